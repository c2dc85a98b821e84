"""A recipe's settings. Imports no other part of the trainer."""
