"""Probability laws: adapting them from what users give, and cutting them into cells."""
