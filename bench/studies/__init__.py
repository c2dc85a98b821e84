"""The papers' comparisons, run again on our data."""
