"""Benchmarks of accuracy and speed, beside PocketSphinx. May import every package."""
