"""Where draws come from: callables, built-ins, files, pipes and programs."""
