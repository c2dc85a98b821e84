"""Turn-taking: the timers, and the rules that apply them. May import `search` and below."""
