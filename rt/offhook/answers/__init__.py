"""Paths and keys, read as the results of a question. May import `network` and below."""
