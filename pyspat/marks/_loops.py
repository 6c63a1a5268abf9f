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
