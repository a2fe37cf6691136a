"""Checks of the work that a sampler counts against what theory says it should be."""
