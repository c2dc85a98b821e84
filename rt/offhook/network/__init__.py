"""A word graph, a lexicon and speech units to flat arrays. May import `model` and `grammar`."""
