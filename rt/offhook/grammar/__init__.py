"""Grammars to word graphs, and words to meanings."""
