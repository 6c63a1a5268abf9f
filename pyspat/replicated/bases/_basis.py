"""What all bases share: values, integrals, the Gram matrix and the roughness penalty."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from pyspat.core._base import FloatArray, Frozen, IntArray, read_only
from pyspat.core._memory import require_memory
from pyspat.core.windows._grid import Grid
from pyspat.replicated._domain import Domain, describe, frame_of, locations, size_of
from pyspat.replicated.bases._measure import REPORTING_NODES, Measure, block_sides, dense
from pyspat.replicated.bases._quadrature import Quadrature, quadrature
from pyspat.replicated.bases._raster import Raster, cell_side

_NEGLIGIBLE = 1e-3  # a function's integral, against the largest
_BLOCK = 2**19  # values held at once when a basis is evaluated at many points
SAVED_BASIS = {
    "domain": "any",
    "quadrature": "Quadrature",
    "resolution": "number",
    "_blocks": "tuple",
    "_targets": "array",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitBasis:
    """A basis on its domain rescaled to size 1, where all fitting is done.

    No tolerance, floor or starting value can then depend on the user's units.
    """

    at_nodes: FloatArray
    weights: FloatArray
    integrals: FloatArray  # a
    gram: FloatArray  # J
    penalty: FloatArray  # Omega
    centroids: FloatArray


class Basis(Frozen):
    """Base of `BSplineBasis`, `TensorSplineBasis` and `RadialBasis`.

    The functions are non-negative and add up to 1. Call a basis to evaluate them. A model that is
    given no basis makes itself a `PooledBasis`.

    Attributes
    ----------
    domain : (float, float) or Window
    quadrature : Quadrature
        The rule behind every integral.
    resolution : int
        Its nodes per knot interval, or per spacing of the centres, along each axis.
    """

    domain: Domain
    quadrature: Quadrature
    resolution: int
    _blocks: tuple[int, ...]  # of the quadrature rule, x first
    _targets: IntArray  # the function that each raw function is part of, or -1 if dropped

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("Build a BSplineBasis, a TensorSplineBasis or a RadialBasis.")

    def _raw_values(self, points: FloatArray) -> Any:
        """A dense or sparse matrix, points by raw functions."""
        raise NotImplementedError

    def _raw_curvatures(self, points: FloatArray) -> list[FloatArray]:
        """The second derivatives, scaled so that their squares add up to the roughness."""
        raise NotImplementedError

    def _set_up(self, domain: Domain, blocks: tuple[int, ...], resolution: int, count: int) -> None:
        require_memory(
            32.0 * count * (count + float(np.prod(blocks)) * resolution ** len(blocks)),
            f"A basis of {count:,} functions",
            "Ask for fewer.",
        )
        rule = quadrature(domain, blocks[::-1], resolution=resolution)  # type: ignore[arg-type]
        self._set(domain=domain, quadrature=rule, resolution=resolution)
        self._set(_blocks=blocks, _targets=np.arange(count))

    def __call__(self, t: Any) -> FloatArray:
        """The value of each function (columns) at each time or location (rows)."""
        return dense(self._values(locations(self.domain, t)))

    @property
    def n_functions(self) -> int:
        """The number of functions."""
        return int(self._targets.max()) + 1

    @property
    def dimension(self) -> int:
        """1 on an interval and 2 on a Window."""
        return len(self._blocks)

    @cached_property
    def integrals(self) -> FloatArray:
        """The integral of each function."""
        return read_only(self.quadrature.weights @ self._at_nodes)

    @cached_property
    def gram(self) -> FloatArray:
        """The integral of each product of two functions."""
        rooted = np.sqrt(self.quadrature.weights)[:, None] * self._at_nodes
        return read_only(rooted.T @ rooted)

    @cached_property
    def penalty(self) -> FloatArray:
        """The matrix for which ``c @ penalty @ c`` is the roughness of ``basis(t) @ c``.

        Roughness is the integral of g''^2, or in the plane of g_xx^2 + 2 g_xy^2 + g_yy^2.
        """
        total = np.zeros((self.n_functions, self.n_functions))
        points, roots = self.quadrature._points, np.sqrt(self.quadrature.weights)[:, None]
        for rows in self._slices(len(points)):
            for curvature in self._raw_curvatures(points[rows]):
                rooted = roots[rows] * self._gathered(curvature)
                total += rooted.T @ rooted
        return read_only(total)

    @cached_property
    def _at_nodes(self) -> FloatArray:
        return dense(self._values(self.quadrature._points))

    @cached_property
    def _finer_unit(self) -> UnitBasis:
        """`_unit` with more nodes, in other places: a fit cannot have adapted itself to these."""
        shape: Any = self._blocks[::-1]
        rule = quadrature(self.domain, shape, resolution=self.resolution * 3 // 2 + 1)
        at_nodes = dense(self._values(rule._points))
        return replace(self._unit, at_nodes=at_nodes, weights=rule.weights / self._size)

    @cached_property
    def _measure(self) -> Measure:
        """For replicates that were seen in parts of the domain."""
        refinement = 4 // self.dimension
        wanted = block_sides(self).min() / (refinement * REPORTING_NODES[self.dimension])
        raster = Raster(self.domain, cell_side(self.domain, wanted))
        return Measure(self, raster, np.ones(len(raster)), refinement)

    # A `PooledBasis` differs in the next five.

    @property
    def _smooth(self) -> Basis:
        """The functions whose coefficients are fitted."""
        return self

    def _padded(self, coefficients: FloatArray, last: float = 0.0) -> FloatArray:
        """Coefficients of `_smooth` as those of this basis."""
        return coefficients

    def _log_density(self, points: FloatArray) -> FloatArray:
        """Of the measure that `_unit` integrates against."""
        return np.zeros(len(points))

    def _log_density_variance(self, points: FloatArray) -> FloatArray:
        return np.zeros(len(points))

    def _pixel_factors(self, grid: Grid, centres: FloatArray) -> FloatArray:
        """The mean of that density over each of some pixels, divided by its value at the centre."""
        return np.ones(len(centres))

    @property
    def _size(self) -> float:
        return size_of(self.domain)

    @property
    def _length(self) -> float:
        return float(self._size ** (1 / self.dimension))

    def _to_unit(self, points: FloatArray) -> FloatArray:
        return np.asarray((points - frame_of(self.domain)[:, 0]) / self._length)

    @cached_property
    def _unit(self) -> UnitBasis:
        weights, integrals = self.quadrature.weights / self._size, self.integrals / self._size
        moments = self._at_nodes.T @ (weights[:, None] * self._to_unit(self.quadrature._points))
        return UnitBasis(
            at_nodes=self._at_nodes,
            weights=weights,
            integrals=integrals,
            gram=self.gram / self._size,
            penalty=self.penalty * self._length**4 / self._size,
            centroids=moments / integrals[:, None],
        )

    def _slices(self, count: int) -> Iterator[slice]:
        step = max(1, _BLOCK // len(self._targets))
        return (slice(start, start + step) for start in range(0, max(count, 1), step))

    def _gathered(self, raw: Any) -> Any:
        if self.n_functions == len(self._targets):
            return raw
        kept = np.flatnonzero(self._targets >= 0)
        if sparse.issparse(raw) and kept.size == len(self._targets):  # repeated columns add up
            parts = raw.data, self._targets[raw.indices], raw.indptr
            return sparse.csr_array(parts, (raw.shape[0], self.n_functions))
        shape = len(self._targets), self.n_functions
        return raw @ sparse.csr_array((np.ones(kept.size), (kept, self._targets[kept])), shape)

    def _values(self, points: FloatArray) -> Any:
        """The values at unchecked points, dense or sparse as the basis has them."""
        if len(points) == 0:
            return np.empty((0, self.n_functions))
        parts = [self._gathered(self._raw_values(points[i])) for i in self._slices(len(points))]
        if len(parts) == 1:
            return parts[0]
        return sparse.vstack(parts, "csr") if sparse.issparse(parts[0]) else np.vstack(parts)

    def _combine(self, points: FloatArray, coefficients: FloatArray) -> FloatArray:
        """``values @ coefficients.T``, without holding all the values."""
        parts = [self._values(points[rows]) @ coefficients.T for rows in self._slices(len(points))]
        return np.concatenate(parts)

    @cached_property
    def _trimmed(self) -> Self:
        """Without the functions that lie almost wholly outside the window."""
        kept = self.integrals >= _NEGLIGIBLE * self.integrals.max()
        return self if kept.all() else self._regrouped(np.where(kept, kept.cumsum() - 1, -1))

    def _merged(self, centres: FloatArray) -> Self:
        """As `_trimmed`, but each such function is added to the nearest of the others.

        The sum stays 1, so a constant stays in the basis and costs no roughness. On the log scale
        that is what makes a fit independent of the units.
        """
        kept = self.integrals >= _NEGLIGIBLE * self.integrals.max()
        if kept.all():
            return self
        distances = np.linalg.norm(centres[:, None] - centres[kept], axis=2)
        # Rounding must not decide between neighbours that are equally near.
        nearest = distances <= distances.min(axis=1, keepdims=True) * (1 + 1e-6)
        return self._regrouped(nearest.argmax(axis=1))

    def _regrouped(self, groups: IntArray) -> Self:
        return self._replace(_targets=np.append(groups, -1)[self._targets])

    def _for_log_scale(self) -> Self:
        """The basis as the multiplicative model uses it."""
        return self

    def __sklearn_clone__(self) -> Self:
        return self  # it is immutable, and its integrals are worth keeping

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.n_functions} functions on {describe(self.domain)}>"
