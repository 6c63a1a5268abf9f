"""Checks of a fit, and tests of the field against the track."""
