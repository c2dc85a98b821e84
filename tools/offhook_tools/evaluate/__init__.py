"""Running a model over transcribed speech. May import `train` and `corpus`."""
