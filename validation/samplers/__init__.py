"""Calling users' code for draws."""
