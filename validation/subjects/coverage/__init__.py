"""Interval procedures."""
