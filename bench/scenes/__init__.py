"""What a phone menu hears, made from recordings. May import `bench.tasks`."""
