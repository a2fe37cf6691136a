"""Looking for the place where a sampler breaks.

`candidates` and `switches` choose where to look, `bench` runs trials there, and `shrink` finds the
border of what fails. Each way of calling a sampler is a file in `probes`.
"""
