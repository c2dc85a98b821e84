"""The trainer: `trainer.py` is the loop, and its folders are what it draws on.

May import `corpus` and `offhook`.
"""
