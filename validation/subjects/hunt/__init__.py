"""Looking for the place where a sampler breaks."""
