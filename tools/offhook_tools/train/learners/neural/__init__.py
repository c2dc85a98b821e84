"""Networks, in PyTorch. May import what `learners` shares, and `data` and below."""
