"""Recordings to features, alignments and examples. May import `lexicon`, `recipes` and `work`."""
