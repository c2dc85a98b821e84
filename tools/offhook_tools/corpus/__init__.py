"""Manifests, audio stores, the line simulator and error counts. May import only `offhook`."""
