"""Finding the points near a place, in time and memory in line with their number.

Points are sorted into horizontal strips, and by x within each. Unlike a grid of cells, this costs
no more when the points crowd into a small part of a large window.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled, compiled_formula, compiled_in_place


class Strips(NamedTuple):
    x: FloatArray
    y: FloatArray
    order: IntArray  # the position in the input of each sorted point
    starts: IntArray  # where each strip begins, and where the last one ends
    bottom: float
    height: float


def build_strips(xy: FloatArray, height: float) -> Strips:
    """Sort at least one point into strips of at least this height."""
    by_x = np.argsort(xy[:, 0])
    return Strips(*_into_strips(xy[by_x], by_x, float(height)))


@compiled
def _into_strips(
    xy: FloatArray, by_x: IntArray, height: float
) -> tuple[FloatArray, FloatArray, IntArray, IntArray, float, float]:
    """A counting sort, which keeps the order by x within each strip."""
    count, bottom, top = len(xy), xy[0, 1], xy[0, 1]
    for i in range(count):
        bottom, top = min(bottom, xy[i, 1]), max(top, xy[i, 1])
    height = max(height, (top - bottom) / count, 1e-300)
    starts = np.zeros(int((top - bottom) / height) + 3, dtype=np.intp)
    for i in range(count):
        starts[int((xy[i, 1] - bottom) / height) + 2] += 1
    for strip in range(1, len(starts)):
        starts[strip] += starts[strip - 1]
    x, y, order = np.empty(count), np.empty(count), np.empty(count, dtype=np.intp)
    for i in range(count):
        strip = int((xy[i, 1] - bottom) / height) + 1
        x[starts[strip]], y[starts[strip]], order[starts[strip]] = xy[i, 0], xy[i, 1], by_x[i]
        starts[strip] += 1
    return x, y, order, starts[:-1], bottom, height


@compiled_formula
def slot_of(distance: float, guess: int, edges: FloatArray) -> int:
    """The first edge that is not below the distance, from a guess at or before it."""
    slot = np.uintp(guess)
    slot += np.uintp(distance > edges[slot])  # no branch for the usual step
    while distance > edges[slot]:
        slot += np.uintp(1)
    return slot  # type: ignore[return-value]


@compiled_formula
def add_moments(moments: FloatArray, slot: int, gap: float, weight: float) -> None:
    """Add to a bin's row the weight times 1, the gap up to the bin's edge, and its square."""
    moments[slot, 0] += weight
    moments[slot, 1] += weight * gap
    moments[slot, 2] += weight * gap * gap


@compiled_in_place
def first_not_below(values: FloatArray, start: int, stop: int, bound: float) -> int:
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
        start = first_not_below(xs, starts[strip], starts[strip + 1], x - reach)
        stop = first_not_below(xs, start, starts[strip + 1], x + reach)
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
