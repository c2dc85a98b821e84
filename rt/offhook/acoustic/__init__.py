"""A frame to the costs of states."""
