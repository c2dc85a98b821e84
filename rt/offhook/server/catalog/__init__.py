"""Grammars and prompts by name: found, compiled and cached for all calls.

Of the server, it may import only `settings`, `metrics` and `errors`.
"""
