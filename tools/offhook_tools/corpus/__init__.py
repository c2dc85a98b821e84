"""Transcribed speech: manifests, cached audio and simulated lines."""
