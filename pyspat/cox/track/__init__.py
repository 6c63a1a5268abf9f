"""Tracks, their checks and maps, and examples of them."""
