"""Integrating a basis's curves against a density, or over parts of the domain.

Neither a fine density nor the edge of a part is smooth, so Gauss rules do not suit them. Here the
cells of a raster are gathered into boxes, and each box is a node at its centre of mass.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._domain import frame_of
from pyspat.replicated.bases._raster import Raster

if TYPE_CHECKING:
    from pyspat.replicated.bases._basis import Basis, UnitBasis

# Along each side of a knot interval, by dimension.
FITTING_NODES = {1: 12, 2: 4}
REPORTING_NODES = {1: 48, 2: 8}


def block_sides(basis: Basis) -> FloatArray:
    return np.asarray(np.ptp(frame_of(basis.domain), axis=1) / basis._blocks)


def dense(matrix: Any) -> FloatArray:
    return np.ascontiguousarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


@dataclass(frozen=True, kw_only=True, eq=False)
class BoxRule:
    unit: UnitBasis
    boxes: IntArray  # of each cell

    def totals(self, masses: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self.boxes, masses), dtype=np.float64)


class Measure:
    """A basis with a density on a raster."""

    def __init__(self, basis: Basis, raster: Raster, density: FloatArray, refinement: int = 1):
        self.basis, self.raster, self.density = basis, raster, density
        self.masses, self.refinement = density * raster.sizes, refinement

    @cached_property
    def at_cells(self) -> Any:
        return self.basis._values(self.raster.centroids)

    @cached_property
    def fitting(self) -> BoxRule:
        return self._rule(FITTING_NODES[self.basis.dimension])

    @cached_property
    def reporting(self) -> BoxRule:
        return self._rule(REPORTING_NODES[self.basis.dimension])

    def _rule(self, count: int) -> BoxRule:
        boxes = self.raster.groups(block_sides(self.basis) / (count * self.refinement))[0]
        weights = np.asarray(np.bincount(boxes, self.masses), dtype=np.float64)
        offsets = self.raster.centroids - self.raster.origin
        moments = [np.bincount(boxes, self.masses * along) for along in offsets.T]
        nodes = self.raster.origin + np.column_stack(moments) / weights[:, None]
        at_nodes, integrals = dense(self.basis._values(nodes)), self.masses @ self.at_cells
        unit = replace(self.basis._unit, at_nodes=at_nodes, weights=weights, integrals=integrals)
        return BoxRule(unit=unit, boxes=boxes)

    def rules_for(self, density: FloatArray) -> tuple[UnitBasis, UnitBasis]:
        """The fitting and reporting rules for a similar density, with the nodes where they are."""
        masses = density * self.raster.sizes
        integrals = masses @ self.at_cells
        first, second = (
            replace(rule.unit, weights=rule.totals(masses), integrals=integrals)
            for rule in (self.fitting, self.reporting)
        )
        return first, second

    def seen_of_nodes(self, parts: tuple[Any, ...], rule: BoxRule) -> FloatArray:
        """The share of each node (columns) that lies in each part. A last row is the whole."""
        seen = [rule.totals(self.density * self.raster.sizes_in(part)) for part in parts]
        return np.asarray(np.vstack([*seen, rule.unit.weights]) / rule.unit.weights)

    def seen_of_functions(self, parts: tuple[Any, ...]) -> FloatArray:
        """The same for the integral of each function."""
        seen = [(self.density * self.raster.sizes_in(part)) @ self.at_cells for part in parts]
        whole = (self.masses @ self.at_cells).clip(1e-300)
        return np.asarray(np.vstack([*seen, whole]) / whole)
