"""Comparing groups of images by permuting whole units."""
