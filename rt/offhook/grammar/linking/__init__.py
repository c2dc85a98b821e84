"""Resolve references and compile tags, to one table of rules. It may import all but load."""
