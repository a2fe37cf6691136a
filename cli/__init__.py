"""The `drawcheck` command: argument parsing and wiring only."""

from .app import main

__all__ = ["main"]
