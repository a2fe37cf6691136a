"""Looking for the place where a sampler breaks.

`ranges` says where to look, `sampling` runs trials there, and `search` maps what comes of them.
Each way of calling a sampler is a file in `probes`.
"""
