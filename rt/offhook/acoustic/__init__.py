"""The speech units, and the scorers that give their states' costs.

May import `kernels` and `storage`.
"""
