"""The checks of the battery, one idea a file. `../judge.py` lists them."""
