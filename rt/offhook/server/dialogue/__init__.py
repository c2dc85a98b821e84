"""Calls that a handler or webhook steers: questions, prompts and barge-in.

It may import `hearing` and the layers below that, and knows no wire format.
"""
