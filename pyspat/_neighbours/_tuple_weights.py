"""The translation correction for tuples of more than two points."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyspat._neighbours._isotropic import MAX_WEIGHT
from pyspat._neighbours._resolution import is_resolved, spread_points
from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray

Words: TypeAlias = NDArray[np.uint64]
_TUPLES_AT_ONCE = 2048
_SPREAD_POINTS = 4096  # a whole number of machine words


def translation_weights(window: Window, shifts: FloatArray, members: IntArray) -> FloatArray:
    """The window's area over that of the part in which a whole tuple would fit."""
    shares = _rectangle_shares if window.kind == "rectangle" else _counted_shares
    return np.asarray(1 / np.maximum(shares(window, shifts, members), 1 / MAX_WEIGHT))


def _rectangle_shares(window: Window, shifts: FloatArray, members: IntArray) -> FloatArray:
    share = np.ones(len(members))
    for along, side in zip(shifts.T, window._sides, strict=True):
        low = high = np.zeros(len(members))
        for place in members.T:
            low, high = np.minimum(low, along[place]), np.maximum(high, along[place])
        share *= 1 - (high - low) / side
    return share


def _spread_points_inside(window: Window, shifts: FloatArray) -> Words:
    """Which of the points spread over the window stay in it under each shift."""
    points = spread_points(window, _SPREAD_POINTS)
    return np.array([np.packbits(window._covers(points + shift)) for shift in shifts]).view(
        np.uint64
    )


def _pixels_inside(window: Window, shifts: FloatArray) -> Words:
    """Likewise for the pixels that spatstat uses for pairs."""
    if "padded mask" not in window._cache:
        pixels = np.asarray(window.to_mask().mask)
        window._cache["padded mask"] = np.pad(pixels, [(size, size) for size in pixels.shape])
    padded = window._cache["padded mask"]
    shape = np.array(padded.shape) // 3
    views = sliding_window_view(padded, tuple(shape))
    corners = shape + np.rint(shifts / window._sides * shape[::-1]).astype(np.intp)[:, ::-1]
    words = np.zeros((len(shifts), -(-shape.prod() // 64)), dtype=np.uint64)
    for row, corner in zip(words.view(np.uint8), corners, strict=True):
        bits = np.packbits(views[*corner])
        row[: len(bits)] = bits
    return words


def _counted_shares(window: Window, shifts: FloatArray, members: IntArray) -> FloatArray:
    """By counting the places at which a tuple fits, with 64 of them to a machine word."""
    words = (_pixels_inside if is_resolved(window) else _spread_points_inside)(window, shifts)
    words &= words[0].copy()
    counts = np.empty(len(members))
    for start in range(0, len(members), _TUPLES_AT_ONCE):
        first, *others = members[start : start + _TUPLES_AT_ONCE].T
        common = words[first]
        for place in others:
            common &= words[place]
        counts[start : start + len(first)] = np.bitwise_count(common).sum(axis=1, dtype=np.int32)
    return np.asarray(counts / np.bitwise_count(words[0]).sum())
