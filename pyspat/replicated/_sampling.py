"""Simulating replicates by thinning a piecewise constant bound on their intensities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._domain import frame_of
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.bases._quadrature import boxes, product

_BLOCK = 2**18  # bounds, or proposed points, held at once
_MOST_POINTS = 2e7  # proposed for one replicate


@dataclass(frozen=True, kw_only=True, eq=False)
class Sampler:
    """Draws Poisson replicates whose intensity, or its log, is ``[1, scores] @ curves``."""

    basis: Basis
    curves: FloatArray
    on_log_scale: bool
    corners: FloatArray  # of the cells that meet the domain
    steps: FloatArray
    lows: FloatArray  # curves by cells
    highs: FloatArray

    @classmethod
    def of(cls, basis: Basis, curves: FloatArray, on_log_scale: bool) -> Sampler:
        frame, domain = frame_of(basis.domain), basis.domain
        counts = np.array(basis._blocks) * (16 if basis.dimension == 1 else 5)
        steps = np.ptp(frame, axis=1) / counts
        corners = frame[:, 0] + steps * product([np.arange(count) for count in counts])
        if isinstance(domain, Window):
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
        )

    def bounds(self, scores: FloatArray) -> FloatArray:
        """Replicates by cells: a value that the intensity does not exceed."""
        tops = (
            self.highs[0] + scores.clip(0) @ self.highs[1:] + scores.clip(None, 0) @ self.lows[1:]
        )
        return self._link(tops)

    def _link(self, values: FloatArray) -> FloatArray:
        return np.exp(np.minimum(values, 600.0)) if self.on_log_scale else values

    def draw(self, scores: FloatArray, stream: np.random.Generator) -> tuple[FloatArray, IntArray]:
        """The points of one replicate per row of ``scores``, and how many each has."""
        if len(scores) > 1 and len(scores) * len(self.corners) > _BLOCK:
            return self._draw_in_halves(scores, stream)
        bounds = self.bounds(scores)
        totals = bounds.sum(axis=1)
        expected = totals * self.steps.prod()
        if not expected.max() < _MOST_POINTS:
            raise ValueError(
                f"Some scores give intensities too extreme to simulate (about {expected.max():.1g} "
                "points). Fit with more smoothing or fewer components, or pass milder scores."
            )
        if len(scores) > 1 and expected.sum() > _BLOCK:
            return self._draw_in_halves(scores, stream)
        owners = np.repeat(np.arange(len(scores)), stream.poisson(expected))
        # Replicate i's cells share out the stretch from i to i + 1.
        edges = (bounds / np.maximum(totals, 1e-300)[:, None]).cumsum(axis=1).clip(None, 1.0)
        edges += np.arange(len(scores))[:, None]
        cells = edges.ravel().searchsorted(owners + stream.random(len(owners)), side="right")
        cells = (cells - owners * len(self.corners)).clip(0, len(self.corners) - 1)
        points = self.corners[cells] + self.steps * stream.random((len(owners), len(self.steps)))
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
        self, scores: FloatArray, stream: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        first, second = (self.draw(half, stream) for half in np.array_split(scores, 2))
        return np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]])
