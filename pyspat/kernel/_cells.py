"""The square cells that meet a window, each with the exact area and centroid of its part.

Only those cells are listed, so a thin window, or one of distant parts, costs no more than a square.
Places are in cells from the lattice's corner, which keeps their digits in UTM coordinates.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyspat._neighbours._boundary import boundary_of
from pyspat.core import Window
from pyspat.core._base import BoolArray, FloatArray, IntArray

_SLIVER = 1e-11  # of a cell: less is rounding


@dataclass(frozen=True, eq=False)
class Cells:
    """In order of row, and then of column."""

    origin: FloatArray
    size: float
    n_columns: int
    keys: IntArray  # row * n_columns + column
    places: IntArray  # column and row
    shares: FloatArray  # of each cell, that lie in the window
    centroids: FloatArray
    boxes: FloatArray  # around each part: left, bottom, right, top

    def scaled(self, xy: FloatArray) -> FloatArray:
        return (xy - self.origin) / self.size

    def unscaled(self, places: FloatArray) -> FloatArray:
        return places * self.size + self.origin

    def locate(self, places: FloatArray) -> IntArray:
        """The cell of each place, or for one that is just outside them all, the nearest."""
        whole = np.floor(places).astype(np.intp)
        keys = whole[:, 1] * self.n_columns + whole[:, 0].clip(0, self.n_columns - 1)
        found: IntArray = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        lost = self.keys[found] != keys
        if lost.any():
            from scipy.spatial import KDTree

            found[lost] = KDTree(self.places + 0.5).query(places[lost])[1]
        return found


def cells_of(window: Window, origin: FloatArray, size: float) -> Cells:
    """``origin`` is at or below the frame's lower left corner.

    A piece of boundary adds the area below it if the window is below, and else takes it away. That
    is a trapezium in its own cell, and its width in each of the cells further down.
    """
    start, end = _pieces((boundary_of(window).edges[:, :4] - np.tile(origin, 2)) / size)
    corners = np.floor((start + end) / 2)
    top = int(corners[:, 1].max()) + 1
    # Down each column in turn.
    order = corners[:, 0].astype(np.intp) * (top + 2) + (top - corners[:, 1].astype(np.intp))
    _, firsts, cell = np.unique(order, return_index=True, return_inverse=True)
    cut = corners[firsts]
    (x0, y0), (x1, y1) = (start - corners).T, (end - corners).T

    def total(heights: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(cell, (x0 - x1) * heights), dtype=np.float64)

    def from_above(heights: FloatArray) -> FloatArray:
        own = total(heights)
        return np.cumsum(own) - own  # each column adds up to zero

    width = from_above(np.ones(len(cell)))
    shares = total((y0 + y1) / 2) + width
    moment_x = total((2 * x0 * y0 + x0 * y1 + x1 * y0 + 2 * x1 * y1) / 6)
    moment_x += from_above((x0 + x1) / 2)
    moment_y = total((y0 * y0 + y0 * y1 + y1 * y1) / 6) + width / 2

    kept = shares > _SLIVER
    boxes = _boxes(window, origin, size, cut, cell, start, end)[kept]
    centroids = cut[kept] + np.column_stack([moment_x, moment_y])[kept] / shares[kept, None]
    whole = _between(cut, width[1:] > 0.5)
    places = np.vstack([cut[kept], whole]).astype(np.intp)
    n_columns = int(places[:, 0].max()) + 1
    keys = places[:, 1] * n_columns + places[:, 0]
    by_row = np.argsort(keys)
    return Cells(
        origin,
        size,
        n_columns,
        keys[by_row],
        places[by_row],
        np.append(shares[kept], np.ones(len(whole)))[by_row],
        np.vstack([centroids.clip(boxes[:, :2], boxes[:, 2:]), whole + 0.5])[by_row],
        np.vstack([boxes, np.hstack([whole, whole + 1])])[by_row],
    )


def _pieces(edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The two ends of the pieces into which the lattice's lines cut the edges."""
    start, end = edges[:, :2], edges[:, 2:]
    each = np.arange(len(edges))
    owners, times = [each, each], [np.zeros(len(edges)), np.ones(len(edges))]
    for a, b in zip(start.T, end.T, strict=True):
        first = np.floor(np.minimum(a, b)) + 1
        counts = np.maximum(np.ceil(np.maximum(a, b)) - first, 0).astype(np.intp)
        owner, step = _counted(counts)
        owners.append(owner)
        times.append((first[owner] + step - a[owner]) / (b - a)[owner])
    owner, time = np.concatenate(owners), np.concatenate(times)
    order = np.lexsort((time, owner))
    owner, time = owner[order], time[order, None]
    points = np.where(time == 1, end[owner], start[owner] + time * (end - start)[owner])
    joined = owner[1:] == owner[:-1]
    return points[:-1][joined], points[1:][joined]


def _between(cut: FloatArray, inside: BoolArray) -> FloatArray:
    """The whole cells, which lie between one cut cell and the next below it."""
    gaps = np.where(inside, cut[:-1, 1] - cut[1:, 1] - 1, 0).astype(np.intp)
    above, step = _counted(gaps)
    return np.column_stack([cut[above, 0], cut[above, 1] - 1 - step])


def _boxes(
    window: Window,
    origin: FloatArray,
    size: float,
    cut: FloatArray,
    cell: IntArray,
    start: FloatArray,
    end: FloatArray,
) -> FloatArray:
    """Around the pieces of boundary in each cut cell, and those of its corners that are inside."""
    corners = (cut[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]).reshape(-1, 2)
    inside = np.flatnonzero(window.contains(corners * size + origin))
    points, owners = np.vstack([start, end, corners[inside]]), np.r_[cell, cell, inside // 4]
    low, high = cut + 1, cut.copy()
    np.minimum.at(low, owners, points)
    np.maximum.at(high, owners, points)
    return np.hstack([low, high])


def _counted(counts: IntArray) -> tuple[IntArray, IntArray]:
    """Each position as many times as its count, and beside it 0, 1, ... up to that count."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
