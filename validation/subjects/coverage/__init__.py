"""How often an interval procedure covers a known truth."""
