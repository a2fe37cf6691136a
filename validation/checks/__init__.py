"""The checks of the battery, one idea a file. `battery.py` lists them."""
