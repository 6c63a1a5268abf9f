"""Checks that the parts of a loaded object fit together.

Checksums catch damage. These catch files that other programs wrote wrongly, for the objects whose
arrays go on to compiled loops.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np


def _floats(array: Any, *shape: int | None) -> bool:
    return (
        isinstance(array, np.ndarray)
        and array.dtype == np.float64
        and array.ndim == len(shape)
        and all(size in (None, own) for size, own in zip(shape, array.shape, strict=True))
    )


def _frame(item: Any) -> bool:
    ranges = np.array([item.xrange, item.yrange], dtype=np.float64)
    return ranges.shape == (2, 2) and bool(
        np.isfinite(ranges).all() and (np.diff(ranges) >= 0).all()
    )


def _window(window: Any) -> bool:
    mask = window.mask
    return (
        window.kind in ("rectangle", "polygon", "mask")
        and _frame(window)
        and (mask is not None) == (window.kind == "mask")
        and (mask is None or (mask.dtype == bool and mask.ndim == 2 and mask.size > 0))
        and all(
            _floats(ring, None, 2) and np.isfinite(ring).all() for ring in window._polygon_rings
        )
    )


def _pattern(X: Any) -> bool:
    count = len(X.index)
    fits = _floats(X.xy, count, 2) and bool(np.isfinite(X.xy).all())
    return fits and (X.curves is None or len(X.curves) == count)


def _curves(curves: Any) -> bool:
    last = () if curves.components is None else (len(curves.components),)
    count = None if curves._labels is None else len(curves._labels)
    return _floats(curves.grid, None) and _floats(curves.values, count, len(curves.grid), *last)


def _function(function: Any) -> bool:
    columns = function._columns
    count = len(columns[function._argument])
    return function._preferred in columns and all(_floats(c, count) for c in columns.values())


def _track(track: Any) -> bool:
    count = len(track.t)
    shapes = _floats(track.t, count) and _floats(track.xy, count, 2) and count > 1
    flags = track.observed.dtype == bool and track.observed.shape == (count - 1,)
    return shapes and flags and bool((np.diff(track.t) > 0).all())


def _replicates(replicates: Any) -> bool:
    counts = replicates.counts
    whole = counts.dtype.kind == "i" and counts.shape == (len(replicates.table),)
    return bool(whole and (counts >= 0).all() and _floats(replicates.points, counts.sum(), None))


CHECKS: dict[str, Callable[[Any], bool]] = {
    "Window": _window,
    "PointPattern": _pattern,
    "FunctionalMarks": _curves,
    "Image": lambda image: _floats(image.values, None, None) and _frame(image),
    "SummaryFunction": _function,
    "PointwiseEnvelope": _function,
    "NamedList": lambda items: items.names is None or len(items.names) == len(items),
    "Track": _track,
    "Replicates": _replicates,
}
