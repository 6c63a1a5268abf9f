"""Point patterns, their marks and curves, and splitting them."""
