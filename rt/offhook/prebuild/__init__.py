"""Compiles the kernels ahead of time, into the core that `kernels/core.py` loads.

May import the model and all below it. Nothing imports it in order to recognise.
"""
