"""Discrete densities. May import what `learners` shares, and `data` and below."""
