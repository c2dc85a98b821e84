"""Compensation for the line."""
