"""Fitting confidence on trials. May import `data` and below."""
