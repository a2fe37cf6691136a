"""Cutting a law into cells, with the error that rounding and its own CDF leave at each edge."""
