"""Words to pronunciations."""
