"""Gaussian mixtures. May import what `learners` shares, and `data` and below."""
