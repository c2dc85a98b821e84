"""Benchmarks of accuracy and speed, beside PocketSphinx."""
