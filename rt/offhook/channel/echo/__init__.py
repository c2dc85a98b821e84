"""Removing the echo of a prompt from the samples. May import `frontend` and `kernels`."""
