"""Distances to nearest neighbours.

A k-d tree serves any pattern. Simulation loops meet many small ones, where building the tree would
be most of the work, so those are searched in strips, and the pixels of a grid point by point.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from pyspat._neighbours._strips import Strips, build_strips, first_not_below
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled
from pyspat.core._memory import require_memory
from pyspat.core._parallel import run_tasks
from pyspat.core.windows._grid import Grid

_MOST_IN_STRIPS = 4096  # on a vertical line, their search looks at every pair
_BLOCK = 2**16
_VISITS_PER_SEARCH = 200  # to pixels, which take about as long


def nearest(
    xy: FloatArray,
    others: FloatArray | None = None,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> FloatArray:
    """From each point to the nearest of ``others``, or else to the nearest other point."""
    targets = xy if others is None else others
    if len(targets) > _MOST_IN_STRIPS or len(xy) > _BLOCK or n_jobs is not None or progress:
        return kth_nearest(xy, others, np.array([1]), n_jobs=n_jobs, progress=progress)[:, 0]
    strips = build_strips(targets, 2 * _spacing(np.array(targets)))
    return _search_strips(strips, np.array(xy), others is None)


def kth_nearest(
    xy: FloatArray,
    others: FloatArray | None,
    k: IntArray,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> FloatArray:
    """As `nearest`, with a column for each of the ranks ``k``."""
    from scipy.spatial import KDTree

    require_memory(
        32 * len(xy) * len(k), f"A table of {len(xy):,} points by {len(k)} ranks", "Pass fewer k."
    )
    ranks = k + 1 if others is None else k  # a point is its own nearest
    targets = _without_spare_copies(xy if others is None else others, int(ranks.max()))
    tree = KDTree(targets, balanced_tree=False)
    # Points that are close together find the same part of the tree in the processor's cache.
    order = build_strips(xy, 8 * _spacing(np.array(xy))).order
    blocks = [xy[order[start : start + _BLOCK]] for start in range(0, len(xy), _BLOCK)]
    work = partial(_query, tree, ranks)
    parts = run_tasks(
        work, blocks, n_jobs=n_jobs, progress=progress, description="neighbours", threads=True
    )
    distances = np.empty((len(xy), len(k)))
    distances[order] = np.vstack(parts)
    return distances


def _query(tree: Any, ranks: IntArray, xy: FloatArray) -> FloatArray:
    return np.asarray(tree.query(xy, k=ranks)[0])


def _without_spare_copies(xy: FloatArray, most: int) -> FloatArray:
    """At most so many points at each place. A tree cannot split them, and would search them all."""
    places = np.sort(xy[:, 0] + 1j * xy[:, 1])
    spare = np.zeros(len(places), dtype=bool)
    spare[most:] = places[most:] == places[:-most]
    return np.column_stack([places.real[~spare], places.imag[~spare]])


@compiled
def _spacing(xy: FloatArray) -> float:
    """The side of each point's share of their bounding box."""
    x, y = xy[:, 0], xy[:, 1]
    return math.sqrt((x.max() - x.min()) * (y.max() - y.min()) / len(xy))


@compiled
def _search_strips(strips: Strips, xy: FloatArray, among_themselves: bool) -> FloatArray:
    """Look outwards from each point, across strips and along each, while a nearer one can come."""
    xs, ys, order, starts, bottom, height = strips
    distances, n_strips = np.empty(len(xy)), len(starts) - 1
    for i in range(len(xy)):
        x, y, best = xy[i, 0], xy[i, 1], np.inf
        itself = i if among_themselves else -1
        level = y - bottom
        slack = 1e-14 * (abs(y) + abs(bottom))
        own = int(min(max(level / height, 0.0), n_strips - 1.0))
        for step in (1, -1):
            strip = own if step == 1 else own - 1
            while 0 <= strip < n_strips:
                gap = max(strip * height - level, level - (strip + 1) * height, slack) - slack
                if gap * gap >= best:
                    break
                start, stop = starts[strip], starts[strip + 1]
                middle = first_not_below(xs, start, stop, x)
                for along in (1, -1):
                    j = middle if along == 1 else middle - 1
                    while start <= j < stop and (xs[j] - x) ** 2 + gap * gap < best:
                        if order[j] != itself:
                            best = min(best, (xs[j] - x) ** 2 + (ys[j] - y) ** 2)
                        j += along
                strip += step
        distances[i] = math.sqrt(best)
    return distances


def is_quick_on_pixels(grid: Grid, wanted: int, count: int, limit: float) -> bool:
    """Whether `nearest_to_pixels` of ``count`` points beats a search from the pixels wanted."""
    rows, columns = grid.shape
    visits = min(2 * limit / grid.dx + 2, columns) * min(2 * limit / grid.dy + 2, rows)
    return count * visits + 10 * rows * columns <= _VISITS_PER_SEARCH * (wanted + count)


def nearest_to_pixels(grid: Grid, xy: FloatArray, limit: float) -> FloatArray:
    """From each pixel's centre, row by row. Distances above ``limit`` may be given as larger."""
    return _stamp(grid.x, grid.y, grid.dx, grid.dy, np.array(xy), float(limit)).ravel()


@compiled
def _stamp(
    xs: FloatArray, ys: FloatArray, dx: float, dy: float, xy: FloatArray, limit: float
) -> FloatArray:
    """Each point lowers the squared distances of the pixels in a square about it."""
    squared, across = np.full((len(ys), len(xs)), np.inf), np.empty(len(xs))
    for i in range(len(xy)):
        x, y = xy[i, 0], xy[i, 1]
        left, right = _span(x - xs[0], limit, dx, len(xs))
        lowest, highest = _span(y - ys[0], limit, dy, len(ys))
        for column in range(left, right):
            across[column] = (xs[column] - x) ** 2
        for row in range(lowest, highest):
            up = (ys[row] - y) ** 2
            for column in range(left, right):
                new, old = across[column] + up, squared[row, column]
                squared[row, column] = new if new < old else old
    return np.asarray(np.sqrt(squared))


@compiled
def _span(place: float, limit: float, step: float, count: int) -> tuple[Any, Any]:
    """A range that holds the centres within the limit. Unsigned indices let loops use vectors."""
    start = min(max((place - limit) / step, 0.0), count)
    stop = min(max((place + limit) / step + 2, 0.0), count)
    return np.uintp(start), np.uintp(stop)
