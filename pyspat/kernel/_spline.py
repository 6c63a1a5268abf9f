"""A log-intensity that is a tensor cubic spline, fitted by penalised Poisson regression.

The knots are evenly spaced and centred on the frame, and cut it into *tiles* of 5 x 5 cells. The
count in a cell is Poisson, with a mean of its area in the window times the intensity at its
centroid. With c the coefficients, less the log of the mean intensity, the fit minimises

    -log likelihood + (0.01 |second differences of c, along x and y|^2 + 0.001 |c|^2) / 2.

These penalties only keep it finite where there are no points, and across a thin window.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbsv, dpbtrf

from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled_formula, compiled_in_any_order
from pyspat.core._memory import require_memory
from pyspat.kernel._cells import Cells, cells_of

CELLS_PER_KNOT = 5
ROUGHNESS, RIDGE = 0.01, 0.001
_STIFFNESSES = 4.0 ** np.arange(9)  # times the light penalty
_CLOSE_ENOUGH = 1e-3  # in log likelihood, before a last step that squares the error
_MOST_STEPS, _MOST_HALVINGS = 200, 40
_KEPT_BASES = 8  # for each window


@dataclass(frozen=True, eq=False)
class Basis:
    """The B-splines that reach a window, numbered so that their Hessian has a narrow band."""

    cells: Cells
    tile: IntArray  # of each cell
    corners: FloatArray  # of each tile, in cells
    members: IntArray  # the 16 splines of each tile, row by row
    values: FloatArray  # of those 16, at each cell's centroid
    penalty: FloatArray  # row i holds the entries (i, i), (i, i + 1) and so on

    @cached_property
    def cache(self) -> dict[str, Any]:
        """Room for what other modules prepare once for each basis."""
        return {}

    @cached_property
    def _reach(self) -> FloatArray:
        """The integral of each spline over the window."""
        return _totals(self.values, self.tile, self.members, self.cells.shares, len(self.penalty))

    def fit(self, xy: FloatArray) -> Fit:
        """The fit with the light penalty, which follows all that the splines can."""
        return self._newton(self._sums(xy), len(xy), self.penalty)[0]

    def smoothed_fit(self, xy: FloatArray) -> Fit:
        """The fit to simulate from, with a penalty that suits these points.

        The other fit also follows their chance gaps and clumps, so it stands for a rougher
        intensity than the true one. The penalty that makes the points likeliest, by Laplace's
        approximation, gives a smoother one. This takes the step between: a quarter of that penalty.
        """
        found, bends = self._sums(xy), self.penalty.copy()
        bends[:, 0] -= RIDGE
        fits, losses = [], [math.inf]
        for stiffness in _STIFFNESSES:
            penalty = self.penalty + (stiffness - 1) * bends
            fit, loss, factor = self._newton(found, len(xy), penalty)
            losses.append(loss + np.log(factor[0] / dpbtrf(penalty.T, lower=1)[0][0]).sum())
            if losses[-1] > losses[-2]:
                break
            fits.append(fit)
        return fits[max(len(fits) - 2, 0)]

    def _sums(self, xy: FloatArray) -> FloatArray:
        """Of each spline over the points, each moved to the centroid of its cell."""
        cells = self.cells
        counts = np.bincount(cells.locate(cells.scaled(xy)), minlength=len(cells.keys))
        weights = counts.astype(np.float64)
        return _totals(self.values, self.tile, self.members, weights, len(self.penalty))

    def _newton(
        self, found: FloatArray, count: int, penalty: FloatArray
    ) -> tuple[Fit, float, FloatArray]:
        """The fit, its loss, and the Hessian's Cholesky factor as a band.

        It starts from the log of the counts, smoothed by the splines themselves.
        """
        level = count / self.cells.shares.sum()
        coefficients = np.log((found + 0.1) / (level * self._reach + 0.1))
        parts = self.values, self.tile, self.members, level * self.cells.shares, found, penalty
        loss, means = _loss(*parts, coefficients)
        for _ in range(_MOST_STEPS):
            descent, band = _derivatives(*parts[:3], means, found, penalty, coefficients)
            factor, step, _ = dpbsv(band.T, descent, lower=1, overwrite_ab=1)
            is_last = descent @ step < _CLOSE_ENOUGH
            tried, means = _loss(*parts, coefficients + step)
            for _ in range(_MOST_HALVINGS):
                if is_last or tried < loss:
                    break
                step /= 2
                tried, means = _loss(*parts, coefficients + step)
            coefficients, loss = coefficients + step, tried
            if is_last:
                total = means.sum()
                offset = math.log(level / self.cells.size**2 * count / total)
                return Fit(self, coefficients + offset, means / total), loss, factor
        raise RuntimeError("The trend's fit did not converge. Use a larger scale.")


@dataclass(frozen=True, eq=False)
class Fit:
    """An intensity in a window, which integrates to the number of points."""

    basis: Basis
    coefficients: FloatArray
    chances: FloatArray  # that a point falls in each cell

    def __call__(self, x: FloatArray, y: FloatArray) -> FloatArray:
        places = self.basis.cells.scaled(np.column_stack([x, y]))
        return np.exp(self.log_at(places, self.basis.cells.locate(places)))

    def chances_on(self, basis: Basis) -> FloatArray:
        """The chances of the cells of any basis in the same window."""
        if basis is self.basis:
            return self.chances
        cells = basis.cells
        masses = cells.shares * self(*cells.unscaled(cells.centroids).T)
        return np.asarray(masses / masses.sum())

    def log_at(self, places: FloatArray, cell: IntArray) -> FloatArray:
        basis = self.basis
        return _log_at(places, basis.tile[cell], basis.corners, basis.members, self.coefficients)

    def log_bounds(self) -> FloatArray:
        """For each cell, a value that the log-intensity does not exceed in its box.

        That is the largest at the corners, plus the error of interpolating between them. A
        spline's second derivative is at most the largest second difference of its coefficients.
        """
        boxes, each = self.basis.cells.boxes, np.arange(len(self.chances))
        corners = [self.log_at(boxes[:, [i, j]].copy(), each) for i in (0, 2) for j in (1, 3)]
        tiles = self.coefficients[self.basis.members].reshape(-1, 4, 4)
        bends = sum(np.abs(np.diff(tiles, 2, axis)).max(axis=(1, 2)) for axis in (1, 2))
        errors = np.asarray(bends)[self.basis.tile] / (8 * CELLS_PER_KNOT**2)
        return np.asarray(np.max(corners, axis=0) + errors)


def basis_for(window: Window, scale: float) -> Basis:
    known: dict[float, Basis] = window._cache.setdefault("trend bases", {})
    if (basis := known.get(scale)) is None:
        if len(known) >= _KEPT_BASES:
            known.clear()
        basis = known[scale] = _basis(window, scale)
    return basis


def _basis(window: Window, scale: float) -> Basis:
    sides = np.array(window._sides)
    spacing = min(scale, float(sides.max()))  # one tile is a cubic, however large
    counts = np.maximum(np.ceil(sides / spacing - 1e-9), 1)
    origin = window.bounds[:2] - np.maximum(counts * spacing - sides, 0) / 2
    what, cure = f"A trend at scale {scale:.5g}", "Use a larger scale."
    require_memory(600 * window._area * (CELLS_PER_KNOT / spacing) ** 2, what, cure)
    cells = cells_of(window, origin, spacing / CELLS_PER_KNOT)
    own = (cells.places // CELLS_PER_KNOT).clip(0, counts.astype(np.intp) - 1)
    tiles, tile = _distinct(own)
    around = tiles[:, None] + np.array([(i, j) for j in range(4) for i in range(4)])
    members = min(
        (
            _distinct(pairs.reshape(-1, 2))[1].reshape(-1, 16)
            for pairs in (around, around[..., ::-1])
        ),
        key=_bandwidth,
    )
    require_memory(24 * (members.max() + 1) * (_bandwidth(members) + 1), what, cure)
    corners = (tiles * CELLS_PER_KNOT).astype(np.float64)
    values = _values_at(cells.centroids, tile, corners)
    return Basis(cells, tile, corners, members, values, _penalty(members))


def _distinct(pairs: IntArray) -> tuple[IntArray, IntArray]:
    """The distinct pairs in order, and the position of each pair among them."""
    keys = pairs[:, 0] * (pairs[:, 1].max() + 1) + pairs[:, 1]
    _, firsts, positions = np.unique(keys, return_index=True, return_inverse=True)
    return pairs[firsts], positions


def _bandwidth(members: IntArray) -> int:
    return int((members[:, -1] - members[:, 0]).max())


def _penalty(members: IntArray) -> FloatArray:
    size, grids = int(members.max()) + 1, members.reshape(-1, 4, 4)
    lines = np.concatenate([grids, grids.swapaxes(1, 2)]).reshape(-1, 4)
    triples = np.unique(np.vstack([lines[:, :3], lines[:, 1:]]), axis=0)
    entries = np.tile([1.0, -2.0, 1.0], len(triples))
    differences = sparse.csr_array((entries, triples.ravel(), 3 * np.arange(len(triples) + 1)))
    upper = sparse.triu(differences.T @ differences, format="coo")
    band = np.zeros((size, _bandwidth(members) + 1))
    band[upper.row, upper.col - upper.row] = ROUGHNESS * upper.data
    band[:, 0] += RIDGE
    return band


@compiled_formula
def _four(offset: float) -> tuple[float, float, float, float]:
    """The cubic B-splines, this many cells past a knot."""
    t = offset / CELLS_PER_KNOT
    s = 1 - t
    return s**3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t**3 / 6


@compiled_in_any_order
def _values_at(places: FloatArray, tile: IntArray, corners: FloatArray) -> FloatArray:
    values = np.empty((len(places), 16))
    for i in range(len(places)):
        across = _four(places[i, 0] - corners[tile[i], 0])
        up = _four(places[i, 1] - corners[tile[i], 1])
        for k in range(16):
            values[i, k] = up[k // 4] * across[k % 4]
    return values


@compiled_in_any_order
def _log_at(
    places: FloatArray, tile: IntArray, corners: FloatArray, members: IntArray, c: FloatArray
) -> FloatArray:
    logs = np.zeros(len(places))
    for i in range(len(places)):
        across = _four(places[i, 0] - corners[tile[i], 0])
        up = _four(places[i, 1] - corners[tile[i], 1])
        for k in range(16):
            logs[i] += up[k // 4] * across[k % 4] * c[members[tile[i], k]]
    return logs


@compiled_in_any_order
def _totals(
    values: FloatArray, tile: IntArray, members: IntArray, weights: FloatArray, size: int
) -> FloatArray:
    """Each spline's weighted sum over the cells."""
    totals = np.zeros(size)
    for i in range(len(tile)):
        if weights[i] != 0:
            for k in range(16):
                totals[members[tile[i], k]] += weights[i] * values[i, k]
    return totals


@compiled_in_any_order
def _times(band: FloatArray, c: FloatArray) -> FloatArray:
    product = np.zeros(len(c))
    for i in range(len(c)):
        total = band[i, 0] * c[i]
        for k in range(1, min(band.shape[1], len(c) - i)):
            total += band[i, k] * c[i + k]
            product[i + k] += band[i, k] * c[i]
        product[i] += total
    return product


@compiled_in_any_order
def _loss(
    values: FloatArray,
    tile: IntArray,
    members: IntArray,
    exposures: FloatArray,
    found: FloatArray,
    penalty: FloatArray,
    c: FloatArray,
) -> tuple[float, FloatArray]:
    """What the fit minimises, and the mean count in each cell."""
    own, means = np.empty(members.shape), np.empty(len(tile))
    for t in range(len(members)):
        for k in range(16):
            own[t, k] = c[members[t, k]]
    for i in range(len(tile)):
        log, t = 0.0, tile[i]
        for k in range(16):
            log += values[i, k] * own[t, k]
        means[i] = exposures[i] * math.exp(log)
    return means.sum() + (c * (_times(penalty, c) / 2 - found)).sum(), means


@compiled_in_any_order
def _derivatives(
    values: FloatArray,
    tile: IntArray,
    members: IntArray,
    means: FloatArray,
    found: FloatArray,
    penalty: FloatArray,
    c: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The loss's gradient with its sign turned, and its Hessian as a band."""
    blocks = np.zeros((len(members), 16, 16))
    for i in range(len(tile)):
        block, row = blocks[tile[i]], values[i]
        for a in range(16):
            weight = means[i] * row[a]
            for b in range(len(row)):
                block[a, b] += weight * row[b]
    descent, band = found - _times(penalty, c), penalty.copy()
    for t in range(len(members)):
        for a in range(16):
            first = members[t, a]
            for b in range(16):
                descent[first] -= blocks[t, a, b]  # the splines add up to one
                if members[t, b] >= first:
                    band[first, members[t, b] - first] += blocks[t, a, b]
    return descent, band
