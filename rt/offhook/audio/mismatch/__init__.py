"""Notice audio that is not as it was declared. It may import `g711` and `samples`."""
