"""Offhook's offline tools: the command line, training and evaluation. May import `offhook`."""
