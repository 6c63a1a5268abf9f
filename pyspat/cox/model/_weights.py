"""Given the events, the history's factor is a known weight on the exposure of every jump."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled, compiled_in_place
from pyspat.cox.model._history import History, changes
from pyspat.cox.track._cells import at_clock, clock_at
from pyspat.cox.track._track import Track

# A row is a piece of time with one factor, and the last row is only an end. TAIL is the integral
# of factor * exp(-decay * time ahead) from the piece's start on. Row j's BUCKET is the piece that
# holds the j-th of as many evenly spaced times, which spares most of a search.
_START, _FACTOR, _TAIL, _BUCKET = range(4)


class Weights:
    """The factor over a track's span, with time from its origin. Without a history it is 1."""

    def __init__(self, history: History | None, track: Track, events: FloatArray) -> None:
        self.duration = track.duration  # the integral of the factor over the observed time
        self._rows = np.empty((0, 4))
        if history is None:
            return
        since, end = events - track._origin, track.span[1] - track._origin
        knots = np.concatenate([[0.0, end], since, changes(history.edges, since)])
        knots = np.unique(knots.clip(0, end))
        factors = history._at((knots[:-1] + knots[1:]) / 2, since)
        self.duration = float(factors @ np.diff(clock_at(track._cells, knots)))
        buckets = np.searchsorted(knots[:-1], np.linspace(0, end, len(knots)), "right") - 1
        self._rows = np.column_stack([knots, np.append(factors, 0.0), 0 * knots, buckets])

    def table(self, decay: float) -> FloatArray:
        """What compiled code takes, which holds for this decay alone."""
        rows = self._rows.copy()
        if len(rows):
            _fill_tails(rows, decay)
        return rows

    def at(self, times: FloatArray) -> FloatArray:
        if not len(self._rows):
            return np.ones(len(times))
        pieces = np.searchsorted(self._rows[:-1, _START], times, "right") - 1
        return np.asarray(self._rows[pieces, _FACTOR])

    def clock_at(self, times: FloatArray) -> FloatArray:
        """The integral of the factor up to each time, gaps included."""
        if not len(self._rows):
            return times
        knots = self._rows[:, _START]
        totals = np.append(0.0, np.cumsum(np.diff(knots) * self._rows[:-1, _FACTOR]))
        return np.asarray(np.interp(times, knots, totals))

    def at_shares(self, cells: FloatArray, shares: FloatArray) -> FloatArray:
        """Rows of (t, x, y) by which these shares of the weighted time had been observed."""
        if not len(self._rows):
            return at_clock(cells, shares * self.duration)
        clock = clock_at(cells, self._rows[:, _START])
        weighted = np.append(0.0, np.cumsum(np.diff(clock) * self._rows[:-1, _FACTOR]))
        return at_clock(cells, np.interp(shares * weighted[-1], weighted, clock))


@compiled
def _fill_tails(rows: FloatArray, decay: float) -> None:
    for j in range(len(rows) - 2, -1, -1):
        fall = math.expm1(-decay * (rows[j + 1, _START] - rows[j, _START]))
        rows[j, _TAIL] = (1 + fall) * rows[j + 1, _TAIL] - fall * rows[j, _FACTOR]


@compiled_in_place
def remaining(weights: FloatArray, decay: float, s: float, time: float) -> float:
    """Decay times the weighted exposure, from a time on, of a jump at s that is never left."""
    if len(weights) == 0:
        return math.exp(decay * (s - time))
    last = len(weights) - 1
    bucket = min(int(time / weights[last, _START] * last), last - 1)
    low, high = int(weights[bucket, _BUCKET]), int(weights[bucket + 1, _BUCKET]) + 1
    while high - low > 1:
        middle = (low + high) // 2
        if weights[middle, _START] <= time:
            low = middle
        else:
            high = middle
    factor, beyond = weights[low, _FACTOR], math.exp(decay * (s - weights[low + 1, _START]))
    return float(
        factor * math.exp(decay * (s - time)) + (weights[low + 1, _TAIL] - factor) * beyond
    )
