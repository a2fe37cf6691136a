"""The parameters' ranges, and the values in them that are worth trying."""
