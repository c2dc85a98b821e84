"""Where jobs run and their results are kept. Imports no other part of the trainer."""
