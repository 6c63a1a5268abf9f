"""Warnings that point at the user's line."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class PyspatWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


_muted = ContextVar("muted", default=False)


@contextmanager
def muted() -> Iterator[None]:
    """Hold back advice about simulated data, which the user did not supply and cannot act on."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)


def warn(message: str, category: type[Warning] = PyspatWarning) -> None:
    """Warn from the innermost frame outside pyspat."""
    if category is PyspatWarning and _muted.get():
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__") in ("contextlib", "functools")
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
