"""The compiled loops. Arrays have a row per point or step of r, and a column per labelling."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled

Labels: TypeAlias = NDArray[np.uint32]
_SPLITTER = 2.0**17 + 1


@compiled
def sum_pairs(
    labels: Labels, weights: FloatArray, ends: IntArray, table: FloatArray, sums: FloatArray
) -> None:
    """Running sums over the neighbours. The first row of ``labels`` is the centre's."""
    count, flat, start = labels.shape[1], table.ravel(), 0
    total, rows = np.zeros(count), np.empty(count, dtype=np.uintp)
    for q in range(count):
        rows[q] = labels[0, q] * np.uintp(len(table))
    for step in range(len(ends)):
        for j in range(start, ends[step]):
            weight, row = weights[j], np.uintp(j + 1)
            for q in range(count):
                total[q] += weight * flat[rows[q] + labels[row, q]]
        start = ends[step]
        for q in range(count):
            sums[step, q] = total[q]


@compiled
def sum_tuples(
    labels: Labels,
    members: IntArray,
    weights: FloatArray,
    ends: IntArray,
    table: FloatArray,
    factors: FloatArray,
    sums: FloatArray,
) -> None:
    """Running sums over tuples of the pairs' sum in ``table``, times each place's factor.

    An empty ``table`` stands for 1, and empty ``factors`` likewise.
    """
    count, size = labels.shape[1], members.shape[1]
    total, term, start = np.zeros(count), np.empty(count), 0
    from_centre = np.empty(labels.shape)
    for i in range(len(labels)):
        for q in range(count):
            from_centre[i, q] = table[labels[0, q], labels[i, q]] if len(table) else 1 / size
    for step in range(len(ends)):
        for row in range(start, ends[step]):
            for q in range(count):
                term[q] = 0.0
            for place in range(size):
                j = np.uintp(members[row, place])
                for q in range(count):
                    term[q] += from_centre[j, q]
                for other in range(place if len(table) else 0):
                    k = np.uintp(members[row, other])
                    for q in range(count):
                        term[q] += table[labels[j, q], labels[k, q]]
            for place in range(len(factors)):
                j = np.uintp(members[row, place - 1] if place else 0)
                for q in range(count):
                    term[q] *= factors[place, labels[j, q]]
            weight = weights[row]
            for q in range(count):
                total[q] += weight * term[q]
        start = ends[step]
        for q in range(count):
            sums[step, q] = total[q]


@compiled
def restore_ties(values: FloatArray, noise: FloatArray) -> None:
    """Round to 36 bits, and to zero below each row's ``noise``.

    Sums that are equal but for the order of their terms then rank as the ties that they are.
    """
    for step in range(len(values)):
        least = noise[step]
        for q in range(values.shape[1]):
            value = values[step, q]
            scaled = value * _SPLITTER
            values[step, q] = 0.0 if abs(value) < least else scaled - (scaled - value)


@compiled
def _tie_around(ordered: FloatArray, step: int, value: float) -> tuple[int, int]:
    """How many of a sorted row are below the value, and how many are not above it."""
    below, not_above, count = 0, 0, ordered.shape[1]
    while count > 1:
        half = count >> 1
        below += half * (ordered[step, np.uintp(below + half - 1)] < value)
        not_above += half * (ordered[step, np.uintp(not_above + half - 1)] <= value)
        count -= half
    return below + (ordered[step, below] < value), not_above + (ordered[step, not_above] <= value)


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
            reached[q] |= ((value <= lower) | (value >= upper)) + 2 * beyond
    extreme = 0
    for q in range(count):
        if reached[q] != 1:
            extreme += reached[q] > 1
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
        extreme += surplus[deciding] >= 0
        for step in range(n_steps):
            surplus[ranks[step]] -= repeats[step]
    return extreme
