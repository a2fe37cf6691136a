"""The structure of a uniform source, found from its output alone."""
