"""Tallies and checks of whole rows: how columns depend on each other, and on earlier rows."""
