"""Sums over close pairs, and lists of them, without an n x n array."""

from __future__ import annotations

import math
from functools import lru_cache, partial
from typing import Any

import numpy as np

from pyspat._neighbours._boundary import boundary_distance, tie_slack
from pyspat._neighbours._corrections import UNWEIGHTED, weighting_for
from pyspat._neighbours._loops import (
    Centres,
    Search,
    add_pair_moments,
    add_pairs,
    list_pairs,
    room_for,
)
from pyspat._neighbours._rectangle import gaps_and_factors, rectangle_moments, rectangle_sums
from pyspat._neighbours._resolution import for_border
from pyspat._neighbours._strips import build_strips
from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._memory import require_memory
from pyspat.core._parallel import run_tasks

_LEAST_BLOCK, _MOST_BLOCKS = 1024, 128
_GUIDE_CELLS_PER_RADIUS = 2


class PairFinder:
    """The pairs within ``radius`` from ``xy`` to ``others``, or within ``xy`` itself.

    Work is cut into blocks that do not depend on ``n_jobs``, so neither do the sums.
    """

    def __init__(
        self,
        window: Window,
        xy: FloatArray,
        radius: float,
        correction: str,
        others: FloatArray | None = None,
    ) -> None:
        self.slack = tie_slack(window)
        radius += self.slack

        def clearance(points: FloatArray) -> FloatArray:
            if correction in ("isotropic", "border"):
                return boundary_distance(for_border(window), points, radius)
            return np.full(len(points), np.inf)

        self.border = correction == "border"
        self.clearance = clearance(xy)
        strips = build_strips(xy if others is None else others, radius / 3)
        theirs = (self.clearance if others is None else clearance(others))[strips.order]
        self._search = Search(strips, theirs, weighting_for(window, correction), float(radius))
        self._xy = xy
        self._itself = np.full(len(xy), -1)
        if others is None:
            self._itself[strips.order] = np.arange(len(xy))
        # Centres in the neighbours' order find them in the processor's cache.
        self._order = strips.order if others is None else np.arange(len(xy))

    def _centres(self, rows: IntArray) -> Centres:
        x, y = self._xy[rows, 0], self._xy[rows, 1]
        return Centres(x, y, self.clearance[rows], self._itself[rows])

    def radii_counted(self, r: FloatArray) -> IntArray:
        """At how many radii each centre counts: under the border correction, those it clears."""
        if self.border:
            return np.searchsorted(r + self.slack, self.clearance, side="left")
        return np.full(len(self._xy), len(r))

    def sums(
        self,
        r: FloatArray,
        centre_factors: FloatArray | None = None,
        factors: FloatArray | None = None,
        *,
        by_centre: bool = False,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> FloatArray:
        """At each r, the sum over pairs within r of the edge weight times both points' factors."""
        order, count = self._search.strips.order, len(self._xy)
        if by_centre:
            require_memory(
                24 * count * len(r),
                f"A table of {count:,} points by {len(r)} radii",
                "Pass an r with fewer values.",
            )
        factors = np.ones(len(order)) if factors is None else factors[order]
        own = np.ones(count) if centre_factors is None else centre_factors
        stops = self.radii_counted(r)
        blocks = [self._order[rows.start : rows.stop] for rows in _blocks(count)]
        tasks = [(self._centres(rows), own[rows], stops[rows]) for rows in blocks]
        work = partial(_sum_block, self._search, factors, *_bins(r, self.slack), by_centre)
        parts = _run(work, tasks, n_jobs, progress)
        if not by_centre:
            return np.asarray(sum(part[0] for part in parts))
        table = np.empty((count, len(r)))
        for rows, part in zip(blocks, parts, strict=True):
            table[rows] = part
        return table

    def moments(
        self,
        r: FloatArray,
        centre_factors: FloatArray | None = None,
        factors: FloatArray | None = None,
        *,
        over_distance: bool = False,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> FloatArray:
        """The same terms, or those over the distance, as in `pair_moments`."""
        order, count = self._search.strips.order, len(self._xy)
        factors = np.ones(len(order)) if factors is None else factors[order]
        own = np.ones(count) if centre_factors is None else centre_factors
        blocks = [self._order[rows.start : rows.stop] for rows in _blocks(count)]
        tasks = [(self._centres(rows), own[rows]) for rows in blocks]
        work = partial(_moments_of_block, self._search, factors, over_distance, *_bins(r, 0.0))
        return np.asarray(sum(_run(work, tasks, n_jobs, progress)))

    def lists(
        self, *, bytes_per_pair: int = 24, cure: str = "Lower the largest r."
    ) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """Offsets by centre, then each ordered pair's neighbour, distance and edge weight.

        The pairs of centre i are those from ``offsets[i]`` to ``offsets[i + 1]``.
        ``bytes_per_pair`` is what the caller will need in all.
        """
        search, count = self._search, len(self._xy)
        unweighted = search._replace(weighting=search.weighting._replace(method=UNWEIGHTED))
        room, nothing = room_for(search), (np.empty(0, dtype=np.intp), np.empty(0), np.empty(0))
        # A sample first, since even counting the pairs of a hopeless request takes long.
        for rows in (self._order[:: max(1, count // 200)], np.arange(count)):
            counts = np.empty(len(rows), dtype=np.intp)
            list_pairs(unweighted, self._centres(rows), room, counts, *nothing)
            total = round(counts.sum() * count / len(rows))
            require_memory(bytes_per_pair * total, f"A list of {total:,} pairs", cure)
        columns = np.empty(total, dtype=np.intp), np.empty(total), np.empty(total)
        list_pairs(search, self._centres(rows), room, counts, *columns)
        return np.concatenate([[0], counts.cumsum()]), *columns


def _blocks(count: int) -> list[range]:
    size = max(_LEAST_BLOCK, math.ceil(count / _MOST_BLOCKS))
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def _run(
    work: Any, tasks: list[Any], n_jobs: int | None, progress: bool | None
) -> list[FloatArray]:
    if len(tasks) == 1 and n_jobs is None and not progress:  # as in a simulation loop
        return [work(tasks[0])]
    return run_tasks(
        work, tasks, n_jobs=n_jobs, progress=progress, description="pairs", threads=True
    )


def _bins(r: FloatArray, slack: float) -> tuple[FloatArray, IntArray]:
    return _bins_of(r.tobytes(), slack)


@lru_cache(maxsize=4)
def _bins_of(radii: bytes, slack: float) -> tuple[FloatArray, IntArray]:
    r = np.frombuffer(radii) + slack
    cells = min(_GUIDE_CELLS_PER_RADIUS * len(r), 2**16)
    lower_ends = np.arange(cells + 2) * (r[-1] / cells * (1 - 1e-12))
    return np.append(r, np.inf), np.searchsorted(r, lower_ends)


def _sum_block(
    search: Search,
    factors: FloatArray,
    edges: FloatArray,
    guide: IntArray,
    by_centre: bool,
    task: tuple[Centres, FloatArray, IntArray],
) -> FloatArray:
    centres, own, stops = task
    sums = np.zeros((len(own) if by_centre else 1, len(edges) - 1))
    zeros = np.zeros((2, len(edges)))
    add_pairs(search, centres, room_for(search), factors, own, stops, edges, guide, zeros, sums)
    return sums


def _moments_of_block(
    search: Search,
    factors: FloatArray,
    over_distance: bool,
    edges: FloatArray,
    guide: IntArray,
    task: tuple[Centres, FloatArray],
) -> FloatArray:
    centres, own = task
    room, moments = room_for(search), np.zeros((len(edges), 3))
    add_pair_moments(search, centres, room, factors, own, over_distance, edges, guide, moments)
    return moments[:-1]


def _is_plain(window: Window, correction: str, others: FloatArray | None, radius: float) -> bool:
    """Whether the loop of _rectangle.py applies."""
    is_plain = others is None and (window.kind, correction) == ("rectangle", "isotropic")
    return is_plain and 0 < radius <= min(window._sides) / 2


def pair_moments(
    window: Window,
    xy: FloatArray,
    edges: FloatArray,
    correction: str,
    others: FloatArray | None = None,
    intensities: tuple[FloatArray, FloatArray] | None = None,
    *,
    over_distance: bool = False,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> FloatArray:
    """A row for the ordered pairs above the previous edge and up to each: their summed weights,
    and those times the gap from the distance up to the edge, and times its square.
    """
    own, theirs = (None, None) if intensities is None else (1 / intensities[0], 1 / intensities[1])
    if over_distance or not _is_plain(window, correction, others, edges[-1]):
        finder = PairFinder(window, xy, edges[-1], correction, others)
        return finder.moments(
            edges, own, theirs, over_distance=over_distance, n_jobs=n_jobs, progress=progress
        )
    strips, factors = build_strips(xy, edges[-1]), np.ones(len(xy)) if own is None else own
    table = gaps_and_factors(strips, np.array(window.bounds), factors)
    work = partial(rectangle_moments, strips, table, *_bins(edges, 0.0))
    return np.asarray(sum(_run(work, _blocks(len(xy)), n_jobs, progress)))


def ripley_k(
    window: Window,
    xy: FloatArray,
    r: FloatArray,
    correction: str,
    others: FloatArray | None = None,
    intensities: tuple[FloatArray, FloatArray] | None = None,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> FloatArray:
    """K from ``xy`` to ``others`` or to itself. It is homogeneous without ``intensities``."""
    own, theirs = (None, None) if intensities is None else (1 / intensities[0], 1 / intensities[1])
    area, count = window._area, len(xy)
    if _is_plain(window, correction, others, r[-1]):
        strips, factors = build_strips(xy, r[-1]), np.ones(count) if own is None else own
        table = gaps_and_factors(strips, np.array(window.bounds), factors)
        work = partial(rectangle_sums, strips, table, *_bins(r, tie_slack(window)))
        sums: FloatArray = np.asarray(sum(_run(work, _blocks(count), n_jobs, progress)))
    else:
        finder = PairFinder(window, xy, r[-1], correction, others)
        sums = finder.sums(r, own, theirs, n_jobs=n_jobs, progress=progress)
    if correction == "border":
        by_stop = np.bincount(finder.radii_counted(r), own, len(r) + 1)
        cleared = np.cumsum(by_stop[::-1], dtype=np.float64)[-2::-1]
        if intensities is None:
            cleared = cleared * (len(xy if others is None else others) / area)
        return sums / np.where(cleared > 0, cleared, np.nan)
    if intensities is not None:
        return sums / area
    return sums * (area / (count * (count - 1 if others is None else len(others))))
