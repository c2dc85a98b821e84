"""Compensation for the line. May import `frontend`, `kernels` and `storage`."""
