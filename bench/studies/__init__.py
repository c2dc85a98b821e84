"""The papers' comparisons, run again on our data. May import the rest of `bench`."""
