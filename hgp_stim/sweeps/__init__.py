"""Tasks, collection and statistics."""
