"""The ``pyspat`` command."""

from pyspat.cli._main import main

__all__ = ["main"]
