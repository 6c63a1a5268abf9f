"""Finding the coordinates in a table, with their unit and their CRS."""
