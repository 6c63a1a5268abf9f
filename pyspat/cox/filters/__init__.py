"""The intensity given earlier events."""
