"""The pooled density of a fit and of each of its folds, and the rival beside it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._problems import Problem
from pyspat.replicated._replicates import Replicates
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.bases._pooled import PooledBasis
from pyspat.replicated.mean._estimates import Estimates
from pyspat.replicated.mean._pooled import PooledDensity
from pyspat.replicated.mean._rival import Rival


class Mean:
    def __init__(
        self, replicates: Replicates, splines: Basis, folds: list[tuple[IntArray, IntArray]]
    ) -> None:
        self.replicates, self.splines, self.folds = replicates, splines, folds
        self.estimates = Estimates(replicates, splines)
        self.pooled = PooledDensity(self.estimates, folds)

    @cached_property
    def density(self) -> FloatArray:
        return self.pooled.of(np.arange(len(self.replicates)))

    def basis(self, on_log_scale: bool) -> PooledBasis:
        density, variance = self.density, self.pooled.log_variance(self.density)
        return PooledBasis._of(self.splines, self.estimates.raster, density, variance, on_log_scale)

    def in_fold(
        self, basis: Basis, problem: Problem, train: IntArray
    ) -> tuple[Problem, FloatArray]:
        """The problem under the density of ``train``, and its log summed over each replicate."""
        density = self.pooled.of(train)
        sums = self.replicates.summed(np.log(density[self.estimates.cells]))
        return problem.under(*basis._measure.rules_for(density)), sums

    def rival_in_folds(self) -> FloatArray:
        """The rival's held-out log-likelihoods, one fold after another."""
        rival, take = Rival(self.pooled), self.replicates.take
        return np.concatenate([rival.score(train, take(test)) for train, test in self.folds])

    def rival_on(self, others: Replicates) -> FloatArray:
        return Rival(self.pooled).score(np.arange(len(self.replicates)), others)
