"""What kernels are made with and run by: decorators, vector code, the prebuilt core and the JIT.

Imports no other part but the errors.
"""
