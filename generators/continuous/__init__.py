"""Methods for continuous laws and for vectors."""
