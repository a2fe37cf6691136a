"""The one engine: it counts views in cells, tests them, and reaches the verdict."""
