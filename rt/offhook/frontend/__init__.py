"""A window of samples to its cepstra. May import `kernels` and `storage`."""
