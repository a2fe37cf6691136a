"""SciPy's distributions as laws, mended where their CDFs are slow or wrong."""
