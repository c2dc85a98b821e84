"""The static C library: a model, its networks and the whole recogniser, with no Python.

May import the rest of `prebuild`, and `answers` and all below it.
"""
