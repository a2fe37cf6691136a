"""Structured draws against a joint law."""
