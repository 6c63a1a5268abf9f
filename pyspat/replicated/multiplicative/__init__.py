"""The multiplicative component model."""
