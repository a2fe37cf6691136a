"""Text in rows and columns."""
