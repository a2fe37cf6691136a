"""Suite files, their grids, and the built-in catalogue."""
