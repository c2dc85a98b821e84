"""Plots, reports and exports. May import `evaluate` and below."""
