"""SciPy's distributions as laws, with replacements for the CDFs that are slow or wrong."""
