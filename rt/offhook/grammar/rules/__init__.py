"""Rules as a file writes them, and as the linked tree. It imports no other folder of grammar."""
