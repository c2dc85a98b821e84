"""Notice audio that is not in its declared encoding or rate. It may import `g711`."""
