"""Tallies of views, and the checks that read them."""
