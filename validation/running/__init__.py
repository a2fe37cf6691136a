"""The budget, shards and workers. Nothing here knows a kind of subject."""
