"""Processes and ports: `serve`, its workers, and which protocol each port and path leads to.

The top layer. It may import any other part of the server.
"""
