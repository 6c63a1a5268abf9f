"""Replicates as the additive model sees them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._problems import summed
from pyspat.replicated._replicates import Replicates, rows_of_points
from pyspat.replicated.bases._basis import Basis, UnitBasis
from pyspat.replicated.bases._measure import dense


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    values: Any  # points by functions, dense or sparse
    points: FloatArray  # in the domain rescaled to size 1
    counts: IntArray
    exposures: FloatArray
    seen: FloatArray | None = None  # each function's integral in each replicate's window

    @classmethod
    def of(cls, replicates: Replicates, basis: Basis, standardised: bool = False) -> Sample:
        values, design = basis._smooth._values(replicates.points), replicates.design
        if values.shape[1] <= 24 and len(replicates.points) <= 20_000:
            values = dense(values)  # quicker than sparse while it stays in the cache
        seen = None
        if design.parts:
            shares = basis._measure.seen_of_functions(design.parts)
            seen = shares[design.part_of] * basis._unit.integrals
        return cls(
            values=values,
            points=basis._to_unit(replicates.points),
            counts=replicates.counts,
            exposures=(design.standardised() if standardised else design).exposures,
            seen=seen,
        )

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def offsets(self) -> IntArray:
        return np.append(0, self.counts.cumsum())

    def sums(self, weights: FloatArray | None = None) -> FloatArray:
        """Replicates by functions: the basis summed over each replicate's points."""
        return summed(self.values, self.counts, weights)

    def take(self, rows: IntArray) -> Sample:
        """The replicates at these positions, which may repeat."""
        picked = rows_of_points(self.counts, rows)
        return Sample(
            values=self.values[picked],
            points=self.points[picked],
            counts=self.counts[rows],
            exposures=self.exposures[rows],
            seen=None if self.seen is None else self.seen[rows],
        )

    def moved(self, old: UnitBasis, new: UnitBasis) -> Sample:
        """For a similar pooled density."""
        if self.seen is None:
            return self
        return replace(self, seen=self.seen * new.integrals / old.integrals)
