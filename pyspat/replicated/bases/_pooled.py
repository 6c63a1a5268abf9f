"""Splines on top of the density of all the replicates pooled."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator

from pyspat.core import Window
from pyspat.core._base import FloatArray, read_only
from pyspat.core._saved import Saved, is_floats
from pyspat.core.windows._grid import Grid
from pyspat.replicated._domain import Domain, describe, frame_of
from pyspat.replicated.bases._basis import Basis, UnitBasis
from pyspat.replicated.bases._measure import Measure
from pyspat.replicated.bases._quadrature import Quadrature, boxes, product
from pyspat.replicated.bases._raster import Raster, index_of


class PooledBasis(Basis):
    """The ``basis_`` of a model that was given none: splines, and the pooled density ``g``.

    ``g`` is constant on small cells, and 1 on average. In the additive model the functions are
    ``g`` times each spline. In the multiplicative model they are the splines and, last, ``log g``.
    So they do not add up to 1, but ``basis(t) @ coefficients`` gives the curves as for any basis.
    `quadrature` has a node in every cell.

    Attributes
    ----------
    splines : BSplineBasis or TensorSplineBasis
    """

    splines: Basis
    _side: float
    _density: FloatArray  # on all the cells of the frame, x first
    _variance: FloatArray  # of its log, from its kernels
    _on_log_scale: bool

    _saved = Saved(
        {
            "splines": "any",
            "_side": "number",
            "_density": "array",
            "_variance": "array",
            "_on_log_scale": "flag",
        },
        check=lambda item: item._is_whole(),
    )

    @classmethod
    def _of(
        cls, splines: Basis, raster: Raster, density: Any, variance: Any, on_log_scale: bool
    ) -> PooledBasis:
        basis = cls._unchecked(
            splines=splines,
            _side=raster.side,
            _density=density[raster.nearest],
            _variance=variance[raster.nearest].astype(np.float32),
            _on_log_scale=on_log_scale,
        )
        basis._set(_raster=raster)
        return basis

    @property
    def domain(self) -> Domain:  # type: ignore[override]
        """That of the splines."""
        return self.splines.domain

    @property
    def resolution(self) -> int:  # type: ignore[override]
        """That of the splines."""
        return self.splines.resolution

    @property
    def n_knots(self) -> Any:
        """That of the splines."""
        return getattr(self.splines, "n_knots")  # noqa: B009

    @property
    def n_functions(self) -> int:
        """The number of functions."""
        return self.splines.n_functions + self._on_log_scale

    @cached_property
    def quadrature(self) -> Quadrature:  # type: ignore[override]
        """A node at the centroid of each cell's part of the domain."""
        raster, domain = self._raster, self.domain
        nodes = raster.centroids.copy()
        if isinstance(domain, Window):
            for cell in np.flatnonzero(~domain._covers(nodes)):
                box = boxes(
                    raster.origin + self._side * raster.places[cell], np.full(2, self._side)
                )
                piece = shapely.intersection(domain.geometry, box)
                inner = shapely.point_on_surface(domain.geometry if piece.is_empty else piece)
                nodes[cell] = shapely.get_coordinates(inner)[0]
        nodes = nodes if isinstance(domain, Window) else nodes.ravel()
        return Quadrature(nodes=read_only(nodes), weights=read_only(raster.sizes * self._size))

    @cached_property
    def penalty(self) -> FloatArray:
        """The roughness matrix of the splines. That of ``g`` does not count."""
        return read_only(np.pad(self.splines.penalty, (0, int(self._on_log_scale))))

    @property
    def _blocks(self) -> tuple[int, ...]:  # type: ignore[override]
        return self.splines._blocks

    @property
    def _targets(self) -> Any:  # type: ignore[override]
        return self.splines._targets

    @property
    def _smooth(self) -> Basis:
        return self.splines

    @cached_property
    def _raster(self) -> Raster:
        return Raster(self.domain, self._side)

    @cached_property
    def _measure(self) -> Measure:
        return Measure(self.splines, self._raster, self._density.ravel()[self._raster.keys])

    @cached_property
    def _unit(self) -> UnitBasis:
        return self._measure.fitting.unit

    @cached_property
    def _finer_unit(self) -> UnitBasis:
        return self._measure.reporting.unit

    def _at(self, values: Any, points: FloatArray) -> FloatArray:
        origin = frame_of(self.domain)[:, 0]
        return np.asarray(values[index_of(points, origin, self._side, values.shape)])

    def _log_density(self, points: FloatArray) -> FloatArray:
        return np.log(self._at(self._density, points))

    def _log_density_variance(self, points: FloatArray) -> FloatArray:
        return self._at(self._variance, points)

    def _pixel_factors(self, grid: Grid, centres: FloatArray) -> FloatArray:
        raster = self._raster
        lines = [
            low + self._side * np.arange(count + 1)
            for low, count in zip(raster.origin, raster.shape, strict=True)
        ]
        signs = product([[-1.0, 1.0]] * 2)
        corners = centres[:, None] + signs * (grid.dx / 2, grid.dy / 2)
        corners = corners.clip(raster.origin, [line[-1] for line in lines])
        totals = []
        for values in (self._measure.masses, raster.sizes):
            whole = np.zeros(raster.shape)
            whole.flat[raster.keys] = values
            running = np.pad(whole.cumsum(axis=0).cumsum(axis=1), (1, 0))
            totals.append(RegularGridInterpolator(lines, running)(corners) @ signs.prod(axis=1))
        is_known = totals[1] > 1e-9
        means = totals[0] / np.where(is_known, totals[1], 1.0)
        return np.where(is_known, means / self._at(self._density, centres), 1.0)

    def _values(self, points: FloatArray) -> Any:
        values = sparse.csr_array(self.splines._values(points))
        if self._on_log_scale:
            return sparse.hstack([values, self._log_density(points)[:, None]], "csr")
        return sparse.csr_array(values * self._at(self._density, points)[:, None])

    def _padded(self, coefficients: FloatArray, last: float = 0.0) -> FloatArray:
        widths = [(0, 0)] * (coefficients.ndim - 1) + [(0, int(self._on_log_scale))]
        return np.pad(coefficients, widths, constant_values=last)

    def _is_whole(self) -> bool:
        if not isinstance(self.splines, Basis) or isinstance(self.splines, PooledBasis):
            return False
        sides = np.ptp(frame_of(self.domain), axis=1)
        if not is_floats(self._density, *[None] * len(sides)) or not self._side > 0:
            return False
        fits = np.abs(sides / self._side - self._density.shape) < 1.001
        return bool(fits.all() and self._variance.shape == self._density.shape)

    def __repr__(self) -> str:
        return (
            f"<PooledBasis: {self.splines.n_functions} splines and the pooled density, on cells "
            f"of {self._side:.3g} in {describe(self.domain)}>"
        )
