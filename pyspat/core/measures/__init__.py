"""Units, coordinates, lengths and times, as files and arrays state them."""
