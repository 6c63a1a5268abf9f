"""Small equal cells over a domain, each with the exact size of its part."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage, sparse

from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._domain import Domain, frame_of, size_of

_MOST_CELLS = {1: 2**14, 2: 2**19}  # over the whole frame, by dimension
_REACH = 5.0  # of a kernel, in standard deviations
_LEAST_WIDTH = {1: 8.0, 2: 2.0}  # of a kernel on a coarser grid, by dimension


def cell_side(domain: Domain, wanted: float) -> float:
    """About the side that is wanted, if it can be afforded. It divides the frame's longest side."""
    sides = np.ptp(frame_of(domain), axis=1)
    least = max((sides.prod() / _MOST_CELLS[len(sides)]) ** (1 / len(sides)), sides.max() / 2**14)
    return float(sides.max() / math.ceil(sides.max() / max(wanted, least) - 1e-6))


class Raster:
    """The cells that meet a domain. A function on it is an array with a value for each.

    ``sizes`` are shares of the domain, so a density is 1 on average.
    """

    def __init__(self, domain: Domain, side: float) -> None:
        frame = frame_of(domain)
        self.domain, self.side, self.origin = domain, side, frame[:, 0]
        self.shape = tuple(np.ceil(np.ptp(frame, axis=1) / side - 1e-6).clip(1).astype(int))
        if isinstance(domain, Window):
            places, shares, centroids = self._cells_in(domain)
        else:
            places = np.arange(self.shape[0])[:, None]
            shares, centroids = np.ones(len(places)), places.astype(np.float64) + 0.5
        self.places: IntArray = places
        self.keys = np.ravel_multi_index(tuple(places.T), self.shape)
        self.sizes: FloatArray = shares / shares.sum()
        self.centroids: FloatArray = self.origin + side * centroids

    def __len__(self) -> int:
        return len(self.sizes)

    def _cells_in(self, window: Window) -> tuple[IntArray, FloatArray, FloatArray]:
        from pyspat.kernel._cells import cells_of

        cells = cells_of(window, self.origin, self.side)
        kept = ((cells.places >= 0) & (cells.places < self.shape)).all(axis=1)  # else rounding
        return cells.places[kept], cells.shares[kept], cells.centroids[kept]

    @cached_property
    def nearest(self) -> IntArray:
        """For every cell of the frame, the position of the nearest one that meets the domain."""
        positions = np.full(self.shape, -1)
        positions.flat[self.keys] = np.arange(len(self))
        sources = ndimage.distance_transform_edt(
            positions < 0, return_distances=False, return_indices=True
        )
        return np.asarray(positions[tuple(sources)])

    def locate(self, points: FloatArray) -> IntArray:
        return np.asarray(self.nearest[index_of(points, self.origin, self.side, self.shape)])

    def sizes_in(self, part: Any) -> FloatArray:
        """As ``sizes``, of a Window within the domain or of rows of (start, end)."""
        if isinstance(part, Window):
            places, shares, _ = self._cells_in(part)
            found = np.bincount(self.nearest[tuple(places.T)], shares, len(self))
        else:
            ends = (part - self.origin) / self.side
            found = np.diff((ends[:, None] - self.places).clip(0, 1)).sum(axis=0)[:, 0]
        return np.asarray(found * self.side ** len(self.shape) / size_of(self.domain))

    def blurred(self, values: FloatArray, sigma: float) -> FloatArray:
        """The convolution with a Gaussian whose peak is 1 and whose width is given in cells."""
        whole = np.zeros(self.shape)
        whole.ravel()[self.keys] = values
        # A wide kernel is applied on a coarser grid. The way there and back blurs a little too.
        step = max(int(sigma / _LEAST_WIDTH[whole.ndim]), 1)
        own = math.sqrt(sigma**2 - (step**2 - 1) / 3) / step
        reach = math.ceil(_REACH * own)
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / own) ** 2) * sigma / (own * step)
        ways = [_interpolation(count, step) for count in self.shape] if step > 1 else []
        for way in ways:
            whole = (way.T @ whole).T
        for axis in range(whole.ndim):
            whole = ndimage.convolve1d(whole, kernel, axis, mode="constant")
        for way in reversed(ways):
            whole = way @ whole.T
        return np.asarray(whole.ravel()[self.keys])

    def groups(self, sides: FloatArray) -> tuple[IntArray, FloatArray]:
        """The box that each cell is in, of boxes no larger than these, and the boxes' sides."""
        counts = np.floor(sides / self.side + 1e-6).clip(1).astype(np.intp)
        keys = np.ravel_multi_index(tuple((self.places // counts).T), self.shape)
        return np.unique(keys, return_inverse=True)[1], np.asarray(counts * self.side)


def _interpolation(count: int, step: int) -> Any:
    """From values at every ``step``-th cell along an axis to all of them, by straight lines."""
    before, rest = np.divmod(np.arange(count), step)
    weights, columns = np.column_stack([step - rest, rest]) / step, before[:, None] + [0, 1]
    return sparse.csr_array((weights.ravel(), columns.ravel(), 2 * np.arange(count + 1)))


def index_of(
    points: FloatArray, origin: FloatArray, side: float, shape: tuple[int, ...]
) -> tuple[IntArray, ...]:
    """The cell of each point. Rounding does not decide for one that lies on a cell's edge."""
    places = np.floor((points - origin) / side + 1e-6).clip(0, np.array(shape) - 1)
    return tuple(places.astype(np.intp).T)
