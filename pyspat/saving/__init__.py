"""pyspat's own format, in which results are kept. Each class declares its own fields."""

from pyspat.saving._archive import load, save

__all__ = ["load", "save"]
