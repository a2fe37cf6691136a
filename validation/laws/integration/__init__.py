"""From a density or a mass function to a CDF, with a bound on its error."""
