"""Targets, feeds, workers and supervision. Nothing here knows a kind of subject."""
