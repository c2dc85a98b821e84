"""A reader for each format, and `detect`, which picks one. It may import kinds and all below."""
