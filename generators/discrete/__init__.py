"""Methods for discrete laws."""
