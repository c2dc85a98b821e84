"""One learner for each kind of scorer. They may import `data` and below, but not each other."""
