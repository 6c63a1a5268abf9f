"""Fitting every part of a model to one cell, or to many, in one call."""
