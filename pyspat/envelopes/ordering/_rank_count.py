"""The p-value of the extreme rank length test alone, for when there are thousands of tests.

It equals the one from `_ranks.py`, which orders all the curves since a band needs that. Arrays
have a row per argument value and a column per curve.
"""

from __future__ import annotations

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled


@compiled
def _tie_around(ordered: FloatArray, step: int, value: float) -> tuple[int, int]:
    """How many of a sorted row are below the value, and how many are not above it."""
    below, not_above, count = 0, 0, ordered.shape[1]
    while count > 1:
        half = count >> 1
        below += half if ordered[step, np.uintp(below + half - 1)] < value else 0
        not_above += half if ordered[step, np.uintp(not_above + half - 1)] <= value else 0
        count -= half
    below += 1 if ordered[step, below] < value else 0
    not_above += 1 if ordered[step, not_above] <= value else 0
    return below, not_above


@compiled
def _rank(ordered: FloatArray, step: int, value: float, low: bool, high: bool) -> int:
    """Twice the rank from the extreme end, with ties averaged."""
    below, not_above = _tie_around(ordered, step, value)
    top, rank = 2 * ordered.shape[1] + 2, below + not_above + 1
    return min(rank if low else top, top - rank if high else top)


@compiled
def _tails(
    ordered: FloatArray, step: int, limit: int, low: bool, high: bool
) -> tuple[float, float]:
    """The values at or beyond which the doubled rank is at most ``limit``."""
    count, depth = ordered.shape[1], limit // 2
    lower, upper = -np.inf, np.inf
    if low and depth:
        below, not_above = _tie_around(ordered, step, ordered[step, depth - 1])
        last = not_above - 1 if below + not_above + 1 <= limit else below - 1
        lower = ordered[step, last] if last >= 0 else lower
    if high and depth:
        below, not_above = _tie_around(ordered, step, ordered[step, count - depth])
        first = below if 2 * count + 1 - below - not_above <= limit else not_above
        upper = ordered[step, first] if first < count else upper
    return lower, upper


@compiled
def count_as_extreme(
    values: FloatArray, ordered: FloatArray, repeats: IntArray, low: bool, high: bool
) -> int:
    """How many curves are as extreme as the first by extreme rank length, without ordering them.

    ``ordered`` has each row sorted, and a row stands for ``repeats`` radii. A curve that reaches
    a rank beyond the first curve's most extreme one is counted at once, and one that never reaches
    that rank is dismissed. Only the few that just reach it are ranked throughout.
    """
    n_steps, count = values.shape
    own, ranks = np.empty(n_steps, dtype=np.intp), np.empty(n_steps, dtype=np.intp)
    surplus, limit = np.zeros(2 * count + 3, dtype=np.intp), 2 * count + 2
    for step in range(n_steps):
        own[step] = _rank(ordered, step, values[step, 0], low, high)
        surplus[own[step]] -= repeats[step]
        limit = min(limit, own[step])
    reached = np.zeros(count, dtype=np.intp)  # 1 if it reaches the limit, 3 if it goes beyond
    for step in range(n_steps):
        lower, upper = _tails(ordered, step, limit, low, high)
        least, most = _tails(ordered, step, limit - 1, low, high)
        for q in range(count):
            value = values[step, q]
            beyond = (value <= least) | (value >= most)
            reaches = (value <= lower) | (value >= upper)
            reached[q] |= (1 if reaches else 0) | (2 if beyond else 0)
    extreme = 0
    for q in range(count):
        if reached[q] != 1:
            if reached[q] > 1:
                extreme += 1
            continue
        for step in range(n_steps):
            ranks[step] = _rank(ordered, step, values[step, q], low, high)
            surplus[ranks[step]] += repeats[step]
        # The most extreme rank that the two curves hold unequally often decides.
        deciding = len(surplus) - 1
        for step in range(n_steps):
            if surplus[ranks[step]]:
                deciding = min(deciding, ranks[step])
            if surplus[own[step]]:
                deciding = min(deciding, own[step])
        if surplus[deciding] >= 0:
            extreme += 1
        for step in range(n_steps):
            surplus[ranks[step]] -= repeats[step]
    return extreme
