"""Laws, and their cutting into cells."""
