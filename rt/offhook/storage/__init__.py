"""Files: the container of models and networks, their settings, and text. Imports only `errors`."""
