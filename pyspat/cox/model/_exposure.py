"""The exposure of a jump to a track, by a walk along the table of the track."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled, compiled_in_place
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._weights import Weights, remaining
from pyspat.cox.track._cells import END, LEVELS, REACH, START, X, Y


@compiled
def distance(dx: float, dy: float, disc: bool) -> float:
    return math.sqrt(dx * dx + dy * dy) if disc else max(abs(dx), abs(dy))


@compiled
def first_row(table: FloatArray, time: float) -> int:
    """The first row that ends at or after this time. Even sampling finds it without a search."""
    count = len(table)
    if count == 0 or time <= table[0, END]:
        return 0
    if time > table[count - 1, END]:
        return count
    guess = int((time - table[0, END]) / (table[count - 1, END] - table[0, END]) * (count - 1))
    low, high = max(guess - 1, 0), min(guess + 2, count - 1)
    if table[low, END] >= time:
        low = 0
    if table[high, END] < time:
        high = count - 1
    while high - low > 1:
        middle = (low + high) // 2
        if table[middle, END] < time:
            low = middle
        else:
            high = middle
    return high


@compiled
def block(table: FloatArray, row: int, gap: float, s: float, speed: float, level: int) -> int:
    """The highest level, up to this one, whose 2^level rows are all in a cone or all out of it.

    The first of them, ``row``, is ``gap`` from the jump.
    """
    slack = speed * (table[row, START] - s) - gap
    margin = -1.0
    level += 1
    # One loop with one exit: otherwise numba counts references to the table at every call.
    while margin <= 0:
        level -= 1
        if level == 0:
            margin = 1.0
        elif slack >= 0:
            margin = slack - table[row, REACH + level - 1]
        else:
            end = table[min(row + (1 << level), len(table)) - 1, END]
            margin = gap - speed * (end - s) - table[row, REACH + level - 1]
    return level


@compiled_in_place
def exposure(
    cells: FloatArray, weights: FloatArray, cone: Cone, s: float, x: float, y: float, until: float
) -> float:
    """G, the integral along the track of the cone of a unit jump at (s, x, y), up to ``until``.

    ``weights`` is the `Weights.table` for the cone's decay.
    """
    stop = min(until, s + cone.depth / cone.decay)
    row, total, opened, closed = first_row(cells, s), 0.0, -math.inf, -math.inf
    level = LEVELS
    while row < len(cells) and cells[row, START] < stop:
        gap = distance(cells[row, X] - x, cells[row, Y] - y, cone.disc)
        level = block(cells, row, gap, s, cone.speed, min(level + 1, LEVELS))
        last = row + (1 << level) - 1
        begin = max(cells[row, START], s + gap / cone.speed)
        if begin < min(cells[row, END], stop):
            if begin != closed:  # the track has entered the cone anew
                if closed > opened:
                    total -= remaining(weights, cone.decay, s, closed)
                total += remaining(weights, cone.decay, s, begin)
                opened = begin
            closed = min(cells[last, END], stop)
        row = last + 1
    if closed > opened:
        total -= remaining(weights, cone.decay, s, closed)
    return max(total, 0.0) / cone.decay


@compiled
def _exposures(
    cells: FloatArray, weights: FloatArray, cone: Cone, jumps: FloatArray, out: FloatArray
) -> None:
    for j in range(len(jumps)):
        out[j] = exposure(cells, weights, cone, jumps[j, 0], jumps[j, 1], jumps[j, 2], math.inf)


def exposures(
    cells: FloatArray, cone: Cone, jumps: FloatArray, weights: Weights | None = None
) -> FloatArray:
    """G for each row of ``jumps``, whose first columns are (s, x, y)."""
    out = np.empty(len(jumps))
    table = np.empty((0, 4)) if weights is None else weights.table(cone.decay)
    _exposures(cells, table, cone, jumps, out)
    return out
