"""How many pairs of independent points from fitted trends lie at each distance.

The density of the shift h from one point to another is the correlation of the two intensities over
the window. It is taken as the window's own, which is exact, times a smooth factor: the correlation
of the cells' chances over that of their areas, both interpolated between whole lags. Its mean on
each of a set of rings is then a fixed linear map of the chances' correlation.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pyspat._neighbours._overlap import exact_overlap, shares
from pyspat._neighbours._resolution import thickness
from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled_in_any_order
from pyspat.core._memory import require_memory
from pyspat.kernel._spline import Basis

_RING_GROWTH = 0.05
_FEWEST_ANGLES, _MOST_ANGLES = 48, 2**17
_NO_OVERLAP = 1e-10  # of the window's area: less is rounding


@dataclass(frozen=True, eq=False)
class ShiftDensity:
    """Of the shift between two points, averaged over directions, and linear between rings."""

    rings: FloatArray
    heights: FloatArray

    def at(self, r: FloatArray) -> FloatArray:
        return np.interp(r, self.rings, self.heights)

    def within(self, r: FloatArray) -> FloatArray:
        """The chance that the two points are at most r apart."""
        rings, heights = self.rings, self.heights
        below = np.searchsorted(rings, r, side="right") - 1
        whole = np.zeros(len(rings))
        whole[1:] = _annulus(rings[:-1], rings[1:], heights[:-1], heights[1:]).cumsum()
        return np.asarray(whole[below] + _annulus(rings[below], r, heights[below], self.at(r)))


def _annulus(inner: FloatArray, outer: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """The volume under a height that is linear in the radius."""
    return math.pi / 3 * (outer - inner) * (low * (2 * inner + outer) + high * (inner + 2 * outer))


@dataclass(frozen=True, eq=False)
class _Plan:
    rings: FloatArray
    runs: IntArray  # of cells side by side: the row, first column, length and first position
    lags: tuple[int, int]  # the most rows, and the most columns
    ring_means: sparse.csr_array


def shift_density(
    window: Window, basis: Basis, first: FloatArray, second: FloatArray, rmax: float
) -> ShiftDensity:
    """For one point from each set of chances, of the cells of ``basis``. It holds up to rmax."""
    plan: _Plan | None = basis.cache.get("plan")
    if plan is None or not rmax <= plan.rings[-1] <= 2 * rmax + 2 * basis.cells.size:
        plan = basis.cache["plan"] = _plan(window, basis, rmax)
    correlation = _correlation(plan.runs, first, second, *plan.lags)
    if second is not first:
        correlation = (correlation + _correlation(plan.runs, second, first, *plan.lags)) / 2
    return ShiftDensity(plan.rings, plan.ring_means @ correlation.ravel())


def _plan(window: Window, basis: Basis, rmax: float) -> _Plan:
    cells, width = basis.cells, thickness(window)
    rings = _rings(min(rmax, math.hypot(*window._sides)), cells.size, width)
    up, across = (min(int(rings[-1] / cells.size), n) + 1 for n in np.ptp(cells.places, 0)[::-1])
    what = f"A trend's expected pairs up to r = {rmax:.4g}"
    require_memory(1500 * up * across, what, "Lower rmax, or use a larger scale.")
    runs = _runs(cells.places)
    areas = _correlation(runs, cells.shares, cells.shares, up, across).ravel() * cells.size**4
    rows = []
    for radius in rings:
        count = math.ceil(math.pi * radius / min(cells.size / 2, width / 16))
        count = min(max(count, _FEWEST_ANGLES), _MOST_ANGLES)
        angles = (np.arange(count) + 0.5) * (math.pi / count)
        dx, dy = radius * np.cos(angles), radius * np.sin(angles)
        near = (np.abs(dx) < window._sides[0]) & (dy < window._sides[1])
        overlap = shares(exact_overlap(window), dx[near], dy[near])
        shifts = np.column_stack([dx, dy])[near][overlap > _NO_OVERLAP] / cells.size
        lags, weights = _bilinear(shifts, up, across)
        on_cells = (weights * areas[lags]).sum(axis=1)
        exact = overlap[overlap > _NO_OVERLAP] * window._area
        factors = np.divide(exact, on_cells, out=np.zeros(len(exact)), where=on_cells > 0)
        used, slots = np.unique(lags.ravel(), return_inverse=True)
        means = np.bincount(slots, (weights * factors[:, None]).ravel(), len(used)) / count
        rows.append((means, used))
    ends = np.cumsum([0, *(len(used) for _, used in rows)])
    means, used = map(np.concatenate, zip(*rows, strict=True))
    ring_means = sparse.csr_array((means, used, ends), shape=(len(rings), len(areas)))
    if rings[-1] < rmax:  # which is past the frame's diagonal, where there are no pairs
        rings[-1] = rmax
    return _Plan(rings, runs, (int(up), int(across)), ring_means)


def _rings(rmax: float, size: float, width: float) -> FloatArray:
    """Radii up to rmax and two more. They do not depend on it, so neither does any result."""
    rings = [0.0]
    while len(rings) < 2 or rings[-2] < rmax:
        rings.append(rings[-1] + min(max(_RING_GROWTH * rings[-1], width / 32), size / 3))
    return np.array(rings)


def _runs(places: IntArray) -> IntArray:
    follows = (np.diff(places, axis=0) == (1, 0)).all(axis=1)
    starts = np.flatnonzero(np.append(True, ~follows))
    lengths = np.diff(starts, append=len(places))
    return np.column_stack([places[starts, 1], places[starts, 0], lengths, starts])


def _bilinear(shifts: FloatArray, up: int, across: int) -> tuple[IntArray, FloatArray]:
    """The four lags around each shift, as positions in a correlation, and their weights."""
    low = np.floor(shifts).astype(np.intp).clip((-across, 0), (across - 1, up - 1))
    (u, v), length = (shifts - low).clip(0, 1).T, 2 * across + 1
    lags = (low[:, 1] * length + low[:, 0] + across)[:, None] + (0, 1, length, length + 1)
    return lags, np.column_stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v])


@compiled_in_any_order
def _correlation(
    runs: IntArray, first: FloatArray, second: FloatArray, up: int, across: int
) -> FloatArray:
    """The sums of first times second, from 0 to ``up`` rows up and ``across`` to either side."""
    sums, start = np.zeros((up + 1, 2 * across + 1)), 0
    for a in range(len(runs)):
        row, column, length, own = runs[a, 0], runs[a, 1], runs[a, 2], runs[a, 3]
        while runs[start, 0] < row:
            start += 1
        for b in range(start, len(runs)):
            if runs[b, 0] - row > up:
                break
            lead, span, other = runs[b, 1] - column, runs[b, 2], runs[b, 3]
            for lag in range(max(lead - length + 1, -across), min(lead + span, across + 1)):
                total, offset = 0.0, other + lag - lead
                for i in range(max(lead - lag, 0), min(lead + span - lag, length)):
                    total += first[np.uintp(own + i)] * second[np.uintp(offset + i)]
                sums[runs[b, 0] - row, lag + across] += total
    return sums
