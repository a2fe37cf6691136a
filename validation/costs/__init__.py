"""The work that a sampler counts, held to theory."""
