"""Turn-taking: who speaks, the timers, and their rules. May import `search` and below."""
