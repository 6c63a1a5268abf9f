"""Simple estimates of the density of some replicates pooled: kernels of any width, and a spline."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._priors import Prior
from pyspat.replicated._replicates import Replicates
from pyspat.replicated.bases._basis import Basis, UnitBasis
from pyspat.replicated.bases._measure import REPORTING_NODES, Measure, block_sides
from pyspat.replicated.bases._raster import Raster, cell_side
from pyspat.replicated.mean._poisson import information, poisson_fit

_CELLS_PER_POINT = {1: 4, 2: 32}
_MOST_CELLS = 2**18
_NARROWEST = 0.6  # kernel, in cells or steps of rounding. A lattice then shows as a ripple of 0.2%.
_MOST_PROBED = 5000


def spacing_of(distinct: FloatArray) -> float:
    """A small distance between neighbouring points: on a lattice, its step."""
    if len(distinct) < 2:
        return 0.0
    probes = distinct[:: math.ceil(len(distinct) / _MOST_PROBED)]
    return float(np.quantile(KDTree(distinct).query(probes, k=2)[0][:, 1], 0.1))


class Estimates:
    """Each takes the positions of the replicates to use, and gives a density on the raster."""

    def __init__(self, replicates: Replicates, basis: Basis) -> None:
        self.replicates, self.design = replicates, replicates.design.standardised()
        n_cells = min(_CELLS_PER_POINT[basis.dimension] * len(replicates.points), _MOST_CELLS)
        for_points = basis._length / n_cells ** (1 / basis.dimension)
        for_splines = block_sides(basis).min() / REPORTING_NODES[basis.dimension]
        self.raster = Raster(basis.domain, cell_side(basis.domain, min(for_points, for_splines)))
        self.measure = Measure(basis, self.raster, np.ones(len(self.raster)))
        self.cells = self.raster.locate(replicates.points)
        self._blurred_sizes: dict[float, FloatArray] = {}

    @cached_property
    def widths(self) -> list[float]:
        """Of kernels, in cells, each twice the last.

        Rounded coordinates would reward a spike on each value that they can take, so none is much
        narrower than the step between neighbouring values.
        """
        step = spacing_of(np.unique(self.replicates.points, axis=0))
        narrowest = _NARROWEST * max(1.0, step / self.raster.side)
        count = max(math.floor(math.log2(max(self.raster.shape) / 4 / narrowest)), 0) + 1
        return [narrowest * 2**k for k in range(count)]

    @cached_property
    def _parts(self) -> list[tuple[IntArray, FloatArray]]:
        """The cells of each part of the domain, and their sizes in it. The last is the whole."""
        sizes = (self.raster.sizes_in(part) for part in self.design.parts)
        parts: list[tuple[Any, Any]] = [
            (np.flatnonzero(own).astype(np.int32), own[own != 0].astype(np.float32))
            for own in sizes
        ]
        return [*parts, (np.arange(len(self.raster)), self.raster.sizes)]

    def counts(self, rows: IntArray) -> FloatArray:
        repeats = np.bincount(rows, minlength=len(self.replicates))[self.replicates.owners]
        return np.asarray(np.bincount(self.cells, repeats, len(self.raster)), dtype=np.float64)

    def effort(self, rows: IntArray) -> FloatArray:
        """The exposure of each cell, times its size."""
        total = self.weighed(rows, self.design.exposures[rows])
        return np.asarray(total / total.sum())

    def weighed(self, rows: IntArray, weights: FloatArray) -> FloatArray:
        """The size of each cell that each replicate saw, times its weight, summed."""
        part_of, total = self.design.part_of[rows], np.zeros(len(self.raster))
        for part in np.unique(part_of):
            cells, sizes = self._parts[part]
            total[cells] += weights[part_of == part].sum() * sizes
        return total

    def masses_seen(self, rows: IntArray, densities: FloatArray) -> FloatArray:
        """Replicates by densities: the integral over the part in which the replicate was seen."""
        parts, positions = np.unique(self.design.part_of[rows], return_inverse=True)
        own = (self._parts[part] for part in parts)
        return np.array([densities[:, cells] @ sizes for cells, sizes in own])[positions]

    def kernels(self, rows: IntArray, widths: list[float]) -> FloatArray:
        """Smoothed counts over smoothed effort, which corrects for edges and for unseen parts."""
        counts, effort = self.counts(rows), self.effort(rows)
        found = np.empty((len(widths), len(self.raster)))
        for row, width in zip(found, widths, strict=True):
            # Where nothing was seen, the estimate falls back on the overall rate.
            little = 1e-6 * self._blurred_effort(self.raster.sizes, width)
            above = self.raster.blurred(counts, width) / max(counts.sum(), 1) + little
            row[:] = above / (self._blurred_effort(effort, width) + little)
        return np.asarray(found / (found @ self.raster.sizes)[:, None])

    def kernel_errors(self, widths: list[float], mean: FloatArray) -> FloatArray:
        """The standard error of each kernel estimate from all the replicates, given their mean."""
        effort = self.effort(np.arange(len(self.replicates)))
        expected = effort * mean / (effort @ mean) / len(self.cells)
        errors = np.empty((len(widths), len(self.raster)))
        for row, width in zip(errors, widths, strict=True):
            little = 1e-6 * self._blurred_effort(self.raster.sizes, width)
            spread = np.sqrt(self.raster.blurred(expected, width / math.sqrt(2)))
            row[:] = spread * (effort @ mean) / (self._blurred_effort(effort, width) + little)
        return errors

    def _blurred_effort(self, effort: FloatArray, width: float) -> FloatArray:
        if self.design.parts and effort is not self.raster.sizes:
            return self.raster.blurred(effort, width)
        if width not in self._blurred_sizes:
            self._blurred_sizes[width] = self.raster.blurred(self.raster.sizes, width)
        return self._blurred_sizes[width]

    def spline(self, rows: IntArray) -> FloatArray:
        unit, sums = self._spline_data(rows)
        precision, start = self._spline_prior
        curve = poisson_fit(unit, sums, precision, start) if sums.any() else 0 * start
        values = self.measure.at_cells @ curve
        values = np.exp(values - values.max())
        return np.asarray(values / (values @ self.raster.sizes))

    def _spline_data(self, rows: IntArray) -> tuple[UnitBasis, FloatArray]:
        rule = self.measure.fitting
        unit = replace(rule.unit, weights=rule.totals(self.effort(rows)))
        return unit, rule.totals(self.counts(rows)) @ unit.at_nodes

    @cached_property
    def _spline_prior(self) -> tuple[FloatArray, FloatArray]:
        """The penalty that suits all the replicates, and their fit."""
        unit, sums = self._spline_data(np.arange(len(self.replicates)))
        prior = Prior.of(unit, len(self.cells), np.zeros(1, dtype=np.intp))
        prior, curve = replace(prior, tether=1e-3 * prior.tether), None
        for _ in range(12):
            curve = poisson_fit(unit, sums, prior.precision(), curve)
            prior, gain = prior.updated(information(unit, curve), curve[None], [0])
            if gain.sum() < 0.05:
                break
        assert curve is not None
        return prior.precision(), curve
