"""A model's dictionary and its letter-to-sound rules. Imports no other part of the trainer."""
