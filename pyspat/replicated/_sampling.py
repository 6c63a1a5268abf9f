"""Simulating replicates by thinning a piecewise constant bound on their intensities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._domain import frame_of
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.bases._measure import Measure
from pyspat.replicated.bases._pooled import PooledBasis
from pyspat.replicated.bases._quadrature import boxes, product
from pyspat.replicated.design._design import Design
from pyspat.replicated.design._parts import lies_in

_BLOCK = 2**18  # bounds, or proposed points, held at once
_MOST_POINTS = 2e7  # proposed for one replicate


@dataclass(frozen=True, kw_only=True, eq=False)
class _Density:
    """A pooled density, whose small cells are gathered into those of a `Sampler`."""

    corners: FloatArray  # of the small cells, in order of the large ones
    side: float
    edges: FloatArray  # large cell i shares out the stretch from i to i + 1
    means: FloatArray  # over each large cell

    @classmethod
    def of(cls, measure: Measure, sides: FloatArray) -> tuple[_Density, FloatArray, FloatArray]:
        """With the corners and the sides of the large cells."""
        raster = measure.raster
        owners, steps = raster.groups(sides)
        order, totals = np.argsort(owners, kind="stable"), np.bincount(owners, measure.density)
        owners, places, counts = owners[order], raster.places[order], np.rint(steps / raster.side)
        firsts = owners.searchsorted(np.arange(len(totals)))
        edges = (measure.density[order] / totals[owners]).cumsum()
        edges[np.append(firsts[1:], len(owners)) - 1] = np.arange(1, len(totals) + 1)
        corners, means = raster.origin + raster.side * places, totals / counts.prod()
        density = cls(corners=corners, side=raster.side, edges=edges, means=means)
        return density, raster.origin + steps * (places[firsts] // counts), steps

    def draw(self, cells: IntArray, stream: np.random.Generator) -> FloatArray:
        small = self.edges.searchsorted(cells + stream.random(len(cells)), side="right")
        corners = self.corners[small.clip(0, len(self.edges) - 1)]
        return np.asarray(corners + self.side * stream.random(corners.shape))


@dataclass(frozen=True, kw_only=True, eq=False)
class Sampler:
    """Draws Poisson replicates whose intensity, or its log, is ``[1, scores, x] @ curves``."""

    basis: Basis  # without any pooled density
    curves: FloatArray
    on_log_scale: bool
    corners: FloatArray  # of the cells that meet the domain
    steps: FloatArray
    lows: FloatArray  # curves by cells
    highs: FloatArray
    density: _Density | None

    @classmethod
    def of(cls, basis: Basis, curves: FloatArray, on_log_scale: bool) -> Sampler:
        frame, domain = frame_of(basis.domain), basis.domain
        counts = np.array(basis._blocks) * (16 if basis.dimension == 1 else 5)
        steps = np.ptp(frame, axis=1) / counts
        corners = frame[:, 0] + steps * product([np.arange(count) for count in counts])
        density = None
        if isinstance(basis, PooledBasis):
            density, corners, steps = _Density.of(basis._measure, steps)
            curves = curves[:, : basis.splines.n_functions]
            basis = basis.splines
        elif isinstance(domain, Window):
            corners = corners[shapely.intersects(domain.geometry, boxes(corners, steps))]
        probes = corners[:, None] + steps * product([np.linspace(0, 1, 5)] * basis.dimension)
        values = basis._combine(probes.reshape(-1, basis.dimension), curves)
        values = values.reshape(*probes.shape[:2], len(curves))
        lows, highs = values.min(axis=1).T, values.max(axis=1).T
        # Between probes a parabola rises above them by at most 1/16 of its range over the cell.
        margins = (highs - lows) / 4
        return cls(
            basis=basis,
            curves=curves,
            on_log_scale=on_log_scale,
            corners=corners,
            steps=steps,
            lows=lows - margins,
            highs=highs + margins,
            density=density,
        )

    def bounds(self, scores: FloatArray) -> FloatArray:
        """Replicates by cells: a value that the intensity does not exceed."""
        tops = (
            self.highs[0] + scores.clip(0) @ self.highs[1:] + scores.clip(None, 0) @ self.lows[1:]
        )
        return self._link(tops)

    def _link(self, values: FloatArray) -> FloatArray:
        return np.exp(np.minimum(values, 600.0)) if self.on_log_scale else values

    def draw(
        self, scores: FloatArray, design: Design, stream: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        """The points of one replicate per row of ``scores``, and how many each has."""
        points, counts = self._draw(
            np.hstack([scores, design.covariates]), design.exposures, stream
        )
        owners, seen = np.repeat(np.arange(len(counts)), counts), np.ones(len(points), dtype=bool)
        for position, part in enumerate(design.parts):
            own = design.part_of[owners] == position
            seen[own] = lies_in(part, points[own], self.basis.domain)
        return points[seen], np.bincount(owners[seen], minlength=len(counts))

    def _draw(
        self, scores: FloatArray, exposures: FloatArray, stream: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        """In the whole domain. Here the scores include the covariates."""
        if len(scores) > 1 and len(scores) * len(self.corners) > _BLOCK:
            return self._draw_in_halves(scores, exposures, stream)
        bounds = self.bounds(scores)
        masses = bounds if self.density is None else bounds * self.density.means
        totals = masses.sum(axis=1)
        expected = totals * self.steps.prod() * exposures
        if not expected.max() < _MOST_POINTS:
            raise ValueError(
                f"Some scores give intensities too extreme to simulate (about {expected.max():.1g} "
                "points). Fit with more smoothing or fewer components, or pass milder scores."
            )
        if len(scores) > 1 and expected.sum() > _BLOCK:
            return self._draw_in_halves(scores, exposures, stream)
        owners = np.repeat(np.arange(len(scores)), stream.poisson(expected))
        # Replicate i's cells share out the stretch from i to i + 1.
        edges = (masses / np.maximum(totals, 1e-300)[:, None]).cumsum(axis=1).clip(None, 1.0)
        edges += np.arange(len(scores))[:, None]
        cells = edges.ravel().searchsorted(owners + stream.random(len(owners)), side="right")
        cells = (cells - owners * len(self.corners)).clip(0, len(self.corners) - 1)
        if self.density is None:
            points = self.corners[cells] + self.steps * stream.random((len(cells), len(self.steps)))
        else:
            points = self.density.draw(cells, stream)
        values = self.basis._combine(points, self.curves)
        heights = self._link(values[:, 0] + (values[:, 1:] * scores[owners]).sum(axis=1))
        kept = stream.random(len(owners)) * bounds[owners, cells] < heights
        if isinstance(self.basis.domain, Window):
            kept[kept] = self.basis.domain._covers(points[kept])
        points, owners = points[kept], owners[kept]
        if self.basis.dimension == 1:
            points = points[np.lexsort([points[:, 0], owners])]
        return points, np.bincount(owners, minlength=len(scores))

    def _draw_in_halves(
        self, scores: FloatArray, exposures: FloatArray, stream: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        halves = np.array_split(np.arange(len(scores)), 2)
        first, second = (self._draw(scores[half], exposures[half], stream) for half in halves)
        return np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]])
