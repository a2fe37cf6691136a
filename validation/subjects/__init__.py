"""One module or folder for each kind of thing that can be checked."""
