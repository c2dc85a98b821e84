"""Token passing and traceback."""
