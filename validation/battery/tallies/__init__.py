"""Small, mergeable summaries of a stream of draws."""
