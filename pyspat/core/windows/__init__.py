"""Windows and images, and the rings and pixels that they are made of."""
