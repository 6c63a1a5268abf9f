"""A track as a table for compiled code."""

from __future__ import annotations

import numpy as np

from pyspat.core._base import FloatArray, IntArray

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
