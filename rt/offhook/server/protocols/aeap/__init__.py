"""Asterisk's own speech API, by its External Application Protocol. It imports no other."""
