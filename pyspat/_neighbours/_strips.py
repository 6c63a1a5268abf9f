"""Finding the points near a place, in time and memory in line with their number.

Points are sorted into horizontal strips, and by x within each. Unlike a grid of cells, this costs
no more when the points crowd into a small part of a large window.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled_in_place


class Strips(NamedTuple):
    x: FloatArray
    y: FloatArray
    order: IntArray  # the position in the input of each sorted point
    starts: IntArray  # where each strip begins, and where the last one ends
    bottom: float
    height: float


def build_strips(xy: FloatArray, radius: float) -> Strips:
    """Sort at least one point for searches of about this radius."""
    x, y = xy[:, 0], xy[:, 1]
    bottom = float(y.min())
    height = max(radius / 3, (float(y.max()) - bottom) / len(y)) or 1.0
    strip = ((y - bottom) / height).astype(np.intp)
    order = np.argsort(x)
    order = order[np.argsort(strip[order].astype(np.min_scalar_type(strip.max())), kind="stable")]
    starts = np.concatenate([[0], np.bincount(strip).cumsum()])
    return Strips(x[order], y[order], order, starts, bottom, height)


@compiled_in_place
def _first_not_below(values: FloatArray, start: int, stop: int, bound: float) -> int:
    count = stop - start
    if count == 0:
        return start
    while count > 1:
        half = count >> 1
        start += half * (values[np.uintp(start + half - 1)] < bound)
        count -= half
    return int(start + (values[start] < bound))


@compiled_in_place
def find_near(
    strips: Strips,
    x: float,
    y: float,
    radius: float,
    skip: int,
    found: IntArray,
    squared: FloatArray,
) -> int:
    """List the sorted points within ``radius`` but for ``skip``, with their squared distances.

    Returns their number. Some points a little beyond the radius are among them.
    """
    xs, ys, starts, height = strips.x, strips.y, strips.starts, strips.height
    limit = radius * radius * (1 + 1e-14)
    slack = 1e-14 * (abs(x) + abs(y) + abs(strips.bottom) + radius) + 1e-300
    level = y - strips.bottom
    first = int(max((level - radius - slack) / height, 0.0))
    last = int(min((level + radius + slack) / height, len(starts) - 2.0))
    count = 0
    for strip in range(first, last + 1):
        gap = max(strip * height - level, level - (strip + 1) * height, slack) - slack
        reach = math.sqrt(max(limit - gap * gap, 0.0)) + slack
        start = _first_not_below(xs, starts[strip], starts[strip + 1], x - reach)
        stop = _first_not_below(xs, start, starts[strip + 1], x + reach)
        # No test in this loop, so that it runs in vector registers.
        row_x, row_y, row_found, row_squared = (
            xs[start:],
            ys[start:],
            found[count:],
            squared[count:],
        )
        for k in range(stop - start):
            row_found[k], row_squared[k] = start + k, (row_x[k] - x) ** 2 + (row_y[k] - y) ** 2
        count += stop - start
        if start <= skip < stop:
            count -= 1
            row_found[skip - start], row_squared[skip - start] = found[count], squared[count]
    return count
