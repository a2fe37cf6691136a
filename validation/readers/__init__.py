"""Draws from files, pipes and programs."""
