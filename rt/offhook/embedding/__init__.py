"""The C interface: its header, its builder, and the Python that the built library runs."""
