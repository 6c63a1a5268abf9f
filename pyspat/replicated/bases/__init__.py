"""Bases of functions on an interval or a window, and integration over them."""
