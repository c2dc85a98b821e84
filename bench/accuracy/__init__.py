"""How often answers are right, and how soon they come. May import the top of `bench`."""
