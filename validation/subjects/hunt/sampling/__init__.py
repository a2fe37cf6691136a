"""Calling the sampler at one point, under supervision, and judging its draws."""
