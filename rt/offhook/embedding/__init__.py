"""The C interface: its header, its builder, and the Python that the built library runs.

May import all of `offhook` but the server.
"""
