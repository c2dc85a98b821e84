"""Token passing over a network's arrays, traceback and confidence.

May import `acoustic`, `kernels` and `storage`.
"""
