"""The bins of the history, from the intervals between events alone, and so in any unit."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray

_RATIO, _FEWEST_BINS, _MOST_BINS = 1.5, 12, 18
_SHORTEST, _LONGEST = 0.01, 0.8  # quantiles of the intervals. The longer ones set the factor 1.


def candidate_edges(events: FloatArray) -> FloatArray:
    """Edges in a geometric series. On a coarse clock they lie midway between its ticks."""
    intervals = np.diff(np.unique(events))
    if len(intervals) < 2:
        return np.empty(0)
    low, median, high, highest = np.quantile(intervals, [_SHORTEST, 0.5, _LONGEST, 0.97])
    low, high = low / _RATIO, max(high, min(highest, 2 * median))  # regular cells need their tail
    count = round(math.log(high / low, _RATIO)) + 1
    edges = np.geomspace(low, high, min(max(count, _FEWEST_BINS), _MOST_BINS))
    # The rate can rise steeply just where the shortest intervals lie, so a narrow bin goes there.
    edges = np.concatenate(
        [edges[:1], edges[1] * (edges[1] / edges[0]) ** np.array([-0.25, 0.35]), edges[2:]]
    )
    if tick := tick_of(events):
        return np.asarray(np.unique(np.floor(edges / tick + 1e-3) + 0.5) * tick)
    return np.asarray(edges)


def tick_of(events: FloatArray) -> float:
    """The step of a clock so coarse that the shortest intervals are a few of them, or else 0."""
    intervals = np.sort(np.diff(np.unique(events)))
    if len(intervals) < 10:
        return 0.0
    shortest = float(np.median(intervals[intervals < 1.02 * intervals[0]]))
    short = intervals[: max(10, np.searchsorted(intervals, 5 * shortest))]
    for tick in shortest / np.arange(1, 7):
        if np.mean(np.abs(short / tick - np.round(short / tick)) < 0.08) >= 0.95:
            return float(tick)
    return 0.0
