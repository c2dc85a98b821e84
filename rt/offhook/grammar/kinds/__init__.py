"""`Grammar`, its kinds and their saved form. It may import graph, meaning and rules."""
