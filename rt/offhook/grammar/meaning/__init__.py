"""From a parse to its meaning, by running the tags. It may import rules."""
