"""Each point's tuples of neighbours and their weights: all that relabelling leaves unchanged."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyspat._neighbours._sums import PairFinder
from pyspat._neighbours._tuple_weights import translation_weights
from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._memory import require_memory
from pyspat.marks._displacements import Disc, DisplacementSet


class Terms(NamedTuple):
    """One point's tuples, in the order in which they enter its curve."""

    points: IntArray  # the point itself, then its neighbours
    members: IntArray  # a row a tuple: the places in ``points`` of its neighbours
    weights: FloatArray  # edge weight over all the intensities
    steps: IntArray  # the radii, by position, at which tuples enter
    ends: IntArray  # how many tuples have entered by each step


class Neighbourhoods:
    """The close pairs of a pattern, from which one point's tuples are made when they are needed.

    With ``unordered``, the neighbours' places are interchangeable, and one tuple stands for all
    its orderings.
    """

    def __init__(
        self,
        window: Window,
        xy: FloatArray,
        intensity: FloatArray,
        r: FloatArray,
        correction: str,
        sets: tuple[DisplacementSet, ...],
        unordered: bool,
    ) -> None:
        self.window, self.xy, self.reciprocal = window, xy, 1 / intensity
        self.unordered = unordered and len(set(sets)) == 1
        self.shifted = correction == "translation" and len(sets) > 1
        reach, discs = max(item._reach for item in sets), set(sets) == {Disc()}
        radius = r[-1] * reach * (1 if discs else 1 + 1e-12)
        finder = PairFinder(window, xy, radius, "none" if self.shifted else correction)
        self.stops = finder.radii_counted(r * reach)
        lists = finder.lists(bytes_per_pair=(32 if discs else 80) + 8 * len(sets))
        self.offsets, self.neighbours, distance, self.edge_weights = lists
        dx = dy = distance  # which a disc does not look at
        if not discs:
            dx, dy = (z[self.neighbours] - np.repeat(z, np.diff(self.offsets)) for z in xy.T)
        found = {
            item: np.searchsorted(r, item._entry(dx, dy, distance, finder.slack))
            for item in set(sets)
        }
        narrow = np.min_scalar_type(len(r))  # short integers sort in linear time
        self.entries = np.array([found[item] for item in sets], dtype=narrow)

    def terms(self, i: int) -> Terms:
        pairs, stop = slice(self.offsets[i], self.offsets[i + 1]), self.stops[i]
        entries = self.entries[:, pairs]
        earliest = entries[0] if len(entries) == 1 else entries.min(axis=0)
        near = earliest.argsort(kind="stable")[: np.count_nonzero(earliest < stop)]
        neighbours = self.neighbours[pairs][near]
        points = np.concatenate([[i], neighbours])
        if len(entries) == 1:
            members, steps = np.arange(1, len(points))[:, None], earliest[near]
            weights = self.edge_weights[pairs][near] * self.reciprocal[neighbours]
        else:
            members, steps = self._tuples(entries[:, near], stop)
            weights = self.reciprocal[points][members].prod(axis=1)
            weights *= math.factorial(len(entries)) if self.unordered else 1
            if self.shifted and len(members):
                weights *= translation_weights(self.window, self.xy[points] - self.xy[i], members)
        sizes = np.bincount(steps)
        (distinct,) = sizes.nonzero()
        return Terms(
            points, members, weights * self.reciprocal[i], distinct, sizes[distinct].cumsum()
        )

    def _tuples(self, entries: IntArray, stop: int) -> tuple[IntArray, IntArray]:
        size, count = entries.shape
        most = math.comb if self.unordered else math.perm
        largest = max(most(count, length) for length in range(size + 1))
        require_memory(
            (24 * size + 48) * largest,
            f"A point with {count:,} neighbours at order {size + 1}",
            "Lower the largest r, or the order.",
        )
        places = np.arange(count)
        members, steps = np.empty((1, 0), dtype=np.intp), np.zeros(1, dtype=entries.dtype)
        for entry in entries:
            allowed = np.tile(entry < stop, (len(members), 1))
            for taken in members.T:
                allowed &= places < taken[:, None] if self.unordered else places != taken[:, None]
            rows, added = allowed.nonzero()
            members = np.column_stack([members[rows], added])
            steps = np.maximum(steps[rows], entry[added])
        order = steps.argsort(kind="stable")
        return members[order] + 1, steps[order]
