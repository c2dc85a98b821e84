"""The server under load, with its clients. May import the top of `bench`."""
