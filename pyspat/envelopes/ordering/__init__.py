"""Ordering curves from the most extreme to the least, natively, and the bands that follow."""
