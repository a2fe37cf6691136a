"""What every layer shares: the result and its storage, options, errors, words and nulls."""
