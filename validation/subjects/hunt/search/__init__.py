"""Mapping the ranges: where the sampler switches method, and where a fault has its border."""
