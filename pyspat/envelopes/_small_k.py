"""The translation-corrected pair sum of a small pattern in a rectangle, in one compiled call.

The general code spends most of its time on such a pattern in preparing its search.
"""

from __future__ import annotations

import math

import numpy as np

from pyspat._neighbours._isotropic import MAX_WEIGHT
from pyspat._neighbours._strips import slot_of
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled


@compiled
def translation_k(
    xy: FloatArray, width: float, height: float, edges: FloatArray, guide: IntArray
) -> FloatArray:
    """``edges`` and ``guide`` are the bins of `_neighbours._sums`."""
    count, radius, order = len(xy), edges[-2], np.argsort(xy[:, 0])
    xs, ys, bins = xy[:, 0][order], xy[:, 1][order], np.zeros(len(edges))
    scale = (len(guide) - 2) / radius
    for i in range(count):
        for j in range(i + 1, count):
            dx, dy = xs[j] - xs[i], abs(ys[j] - ys[i])
            if dx > radius:
                break
            if dy > radius:
                continue
            distance = math.sqrt(dx * dx + dy * dy)
            if distance <= radius:
                share = max((1 - dx / width) * (1 - dy / height), 1 / MAX_WEIGHT)
                bins[slot_of(distance, guide[int(distance * scale)], edges)] += 2 / share
    return np.cumsum(bins[:-1]) * (width * height / (count * (count - 1)))
