"""The one engine: tallies of a stream of single values, and the checks that read them."""
