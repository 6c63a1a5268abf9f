"""Telling formats apart, and reading and writing those of GIS and of R."""
