"""Finding out whether a statistic allows for a varying intensity.

`envelope` must know this to choose its null model, and a statistic may be any function, wrapped in
any way. So the estimators report what they were given, and `envelope` listens.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_reported: ContextVar[list[Any] | None] = ContextVar("reported_intensities", default=None)


@contextmanager
def intensities_used() -> Iterator[list[Any]]:
    """A list that fills with the intensities reported inside this block."""
    found: list[Any] = []
    token = _reported.set(found)
    try:
        yield found
    finally:
        _reported.reset(token)


def report_intensity(intensity: Any) -> None:
    """Say that a statistic is weighted by this, or return a curve that R weighted by its own."""
    found = _reported.get()
    if found is not None:
        found.append(intensity)
