"""Pointwise ranks of curves. Arrays here have a row per argument value and a column per curve."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled, compiled_formula


def doubled_ranks(values: FloatArray, alternative: str) -> NDArray[np.int32]:
    """Twice the rank from the extreme end, so that averaged ties stay whole numbers."""
    ranks = np.empty(values.shape, dtype=np.int32)
    _fill_doubled(values, np.argsort(values, axis=1), ranks)
    return _from_extreme(ranks, 2 * (values.shape[1] + 1), alternative)


def continuous_ranks(values: FloatArray, alternative: str) -> FloatArray:
    ranks = np.empty(values.shape)
    _fill_continuous(values, np.argsort(values, axis=1), ranks)
    return _from_extreme(ranks, values.shape[1], alternative)


def _from_extreme(ranks: NDArray[Any], top: int, alternative: str) -> NDArray[Any]:
    if alternative == "two-sided":
        return np.asarray(np.minimum(ranks, top - ranks, out=ranks))
    return ranks if alternative == "less" else top - ranks


def lexical_ranks(ranks: NDArray[np.int32]) -> FloatArray:
    """Each curve's rank when curves are ordered by their sorted ranks, ties averaged."""
    rows = np.ascontiguousarray(ranks.T)
    rows.sort(axis=1)
    # Big-endian bytes compare as the numbers do.
    keys = rows.astype(">u4").view(f"V{4 * rows.shape[1]}").ravel()
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(sizes) - (sizes - 1) / 2)[group])


@compiled_formula
def _end_of_tie(values: FloatArray, order: IntArray, start: int) -> int:
    stop = start + 1
    while stop < len(order) and values[order[stop]] == values[order[start]]:
        stop += 1
    return stop


@compiled
def _fill_doubled(values: FloatArray, order: IntArray, ranks: NDArray[np.int32]) -> None:
    for row in range(len(values)):
        y, by_size, out, start = values[row], order[row], ranks[row], 0
        while start < len(y):
            stop = _end_of_tie(y, by_size, start)
            for place in range(start, stop):
                out[by_size[place]] = start + stop + 1
            start = stop


@compiled
def _fill_continuous(values: FloatArray, order: IntArray, ranks: FloatArray) -> None:
    for row in range(len(values)):
        y, by_size, count, start = values[row], order[row], values.shape[1], 0
        while start < count:
            stop = _end_of_tie(y, by_size, start)
            below, here = y[by_size[max(start - 1, 0)]], y[by_size[start]]
            above = y[by_size[min(stop, count - 1)]]
            if stop - start > 1:
                rank = (start + stop) / 2
            elif start == 0:
                rank = math.exp(-(above - here) / (y[by_size[-1]] - above))
            elif stop == count:
                rank = count - math.exp(-(here - below) / (below - y[by_size[0]]))
            else:
                rank = start + (here - below) / (above - below)
            for place in range(start, stop):
                ranks[row, by_size[place]] = rank
            start = stop
