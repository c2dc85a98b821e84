"""Compiles the kernels ahead of time, into the core that `kernels/core.py` loads.

May import `answers` and all below it. Nothing imports it in order to recognise.
"""
