"""Epanechnikov sums over pairs, exactly, from three numbers a bin.

The kernel about r is a quadratic between r - h and r + h. With all those ends as the edges of bins,
its sum over a bin follows from the bin's weight and its first two moments. They are taken about
the bin's own edge, so nothing large is subtracted, and a range without pairs gives exactly zero.
"""

from __future__ import annotations

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled


def kernel_edges(r: FloatArray, half_width: float) -> FloatArray:
    """The bins' upper edges, in order. Some may be equal, or negative."""
    return np.sort(np.concatenate([r - half_width, r + half_width]))


@compiled
def kernel_sums(
    moments: FloatArray, edges: FloatArray, r: FloatArray, half_width: float
) -> FloatArray:
    """At each r, the pairs' weights times the kernel. ``moments`` are those of `pair_moments`."""
    sums, first, stop = np.empty(len(r)), 0, 0
    for k in range(len(r)):
        while first < len(edges) and edges[first] <= r[k] - half_width:
            first += 1
        while stop < len(edges) and edges[stop] <= r[k] + half_width:
            stop += 1
        total = 0.0
        for slot in range(np.uintp(first), np.uintp(stop)):
            lead = edges[slot] - r[k]  # a pair is at r + lead - gap
            total += (half_width - lead) * (half_width + lead) * moments[slot, 0]
            total += 2 * lead * moments[slot, 1] - moments[slot, 2]
        if total < 0:  # by rounding, for a pair at the kernel's very end
            total = 0.0
        sums[k] = 0.75 * total / half_width**3
    return sums
