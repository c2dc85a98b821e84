"""Choosing the states that a stage trains. May import `data` and below."""
