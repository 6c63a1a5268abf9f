"""One module for each kind of object that crosses between R and Python."""
