"""A streaming speech recogniser for telephone lines."""
