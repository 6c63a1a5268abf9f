"""Real data sets."""

from pyspat.datasets._spatstat import spatstat, spatstat_names

__all__ = ["spatstat", "spatstat_names"]
