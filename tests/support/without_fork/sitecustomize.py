"""With this folder on PYTHONPATH, no Python process has fork, as on Windows."""

import os

vars(os).pop("fork", None)
