"""Numbers from text, as people and their tools write it."""
