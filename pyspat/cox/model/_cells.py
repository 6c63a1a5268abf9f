"""A track as a table for compiled code, and the exposure of a jump to it."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled
from pyspat.cox.model._cones import Cone

# A row is an interval of time with its position. CLOCK is the observed time before it. Column
# REACH + l bounds how far the track strays within the 2^(l+1) rows from here, and is infinite
# across a gap. It lets a walk along the track pass whole blocks that are in or out of a cone.
START, END, X, Y, CLOCK, REACH = range(6)
LEVELS = 9


def cell_table(start: FloatArray, end: FloatArray, xy: FloatArray) -> FloatArray:
    """The table of these disjoint intervals, which are in order of time."""
    return _table(start, end, xy, joined=start[1:] == end[:-1])


def point_table(times: FloatArray, xy: FloatArray) -> FloatArray:
    """The table of single moments, in order, at which a field is wanted."""
    return _table(times, times, xy, joined=True)


def _table(start: FloatArray, end: FloatArray, xy: FloatArray, joined: object) -> FloatArray:
    columns = np.full((REACH + LEVELS, len(start)), np.inf)
    columns[START], columns[END], columns[X : Y + 1] = start, end, xy.T
    columns[CLOCK] = np.cumsum(end - start) - (end - start)
    low = high = position = columns[X : Y + 1]
    stretch = np.zeros(len(start), dtype=np.intp)
    stretch[1:] = np.cumsum(~np.broadcast_to(np.asarray(joined), stretch[1:].shape))
    for level in range(LEVELS):
        half = 2**level
        low = np.minimum(low[:, :-half], low[:, half:])
        high = np.maximum(high[:, :-half], high[:, half:])
        count = low.shape[1]
        corner = np.maximum(high - position[:, :count], position[:, :count] - low)
        unbroken = stretch[:count] == stretch[2 * half - 1 :]
        columns[REACH + level, :count] = np.where(unbroken, np.sqrt((corner**2).sum(0)), np.inf)
    return np.ascontiguousarray(columns.T)


def observed_time(cells: FloatArray) -> float:
    return float(cells[-1, CLOCK] + cells[-1, END] - cells[-1, START]) if len(cells) else 0.0


def clock_at(cells: FloatArray, times: FloatArray) -> FloatArray:
    """How much time was observed before each of these moments."""
    rows = np.maximum(np.searchsorted(cells[:, START], times, "right") - 1, 0)
    start = cells[rows, START]
    return np.asarray(cells[rows, CLOCK] + np.clip(times - start, 0, cells[rows, END] - start))


def at_clock(cells: FloatArray, clock: FloatArray) -> FloatArray:
    """Rows of (t, x, y) at which so much time had been observed."""
    rows = np.maximum(np.searchsorted(cells[:, CLOCK], clock, "right") - 1, 0)
    times = cells[rows, START] + (clock - cells[rows, CLOCK])
    return np.column_stack([times, cells[rows, X], cells[rows, Y]])


def rows_at(cells: FloatArray, times: FloatArray) -> IntArray:
    """The row that holds each time, or -1."""
    rows = np.searchsorted(cells[:, START], times, "right") - 1
    return np.where(times < cells[rows, END], rows, -1)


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


@compiled
def exposure(cells: FloatArray, cone: Cone, s: float, x: float, y: float, until: float) -> float:
    """G, the integral along the track of the cone of a unit jump at (s, x, y), up to ``until``."""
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
                    total -= math.exp(cone.decay * (s - closed))
                total += math.exp(cone.decay * (s - begin))
                opened = begin
            closed = min(cells[last, END], stop)
        row = last + 1
    if closed > opened:
        total -= math.exp(cone.decay * (s - closed))
    return max(total, 0.0) / cone.decay


@compiled
def _exposures(cells: FloatArray, cone: Cone, jumps: FloatArray, out: FloatArray) -> None:
    for j in range(len(jumps)):
        out[j] = exposure(cells, cone, jumps[j, 0], jumps[j, 1], jumps[j, 2], math.inf)


def exposures(cells: FloatArray, cone: Cone, jumps: FloatArray) -> FloatArray:
    """G for each row of ``jumps``, whose first columns are (s, x, y)."""
    out = np.empty(len(jumps))
    _exposures(cells, cone, jumps, out)
    return out
