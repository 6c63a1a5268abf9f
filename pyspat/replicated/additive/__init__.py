"""The additive component model."""
