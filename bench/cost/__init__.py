"""CPU time, start-up and memory. May import `accuracy`, and the top of `bench`."""
