"""The multiplicative model's data and settings, as a `Problem`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import gammaln

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated.bases._basis import UnitBasis
from pyspat.replicated.multiplicative._fit import LoadingsFit, fit_loadings
from pyspat.replicated.multiplicative._influence import influences
from pyspat.replicated.multiplicative._likelihood import Likelihood, hermite_order


@dataclass(frozen=True, kw_only=True, eq=False)
class MultiplicativeProblem:
    basis: UnitBasis
    finer: UnitBasis  # for all likelihoods other than the one being maximised
    sums: FloatArray
    counts: IntArray
    max_iter: int
    tol: float

    def __len__(self) -> int:
        return len(self.counts)

    def take(self, rows: IntArray) -> Self:
        return replace(self, sums=self.sums[rows], counts=self.counts[rows])

    def fit(self, p: int, smoothing: tuple[float, ...], **options: Any) -> LoadingsFit:
        options |= {"max_iter": self.max_iter, "tol": self.tol}
        return fit_loadings(self.basis, self.finer, self.sums, p, smoothing, **options)

    def held_out(
        self, p: int, smoothing: tuple[float, ...], test: Self | None
    ) -> tuple[FloatArray, bool]:
        """Without ``test``, each replicate is left out in turn, by one Newton step."""
        fit, order = self.fit(p, smoothing), hermite_order(p)
        counts = self.counts if test is None else test.counts
        if fit.escaped:  # its likelihood cannot be trusted, so it must not win
            return np.full(len(counts), -np.inf), False
        if test is None:
            moves = influences(self.basis, self.sums, fit.theta, smoothing)[0] / (len(self) - 1)
            pairs = zip(fit.theta - moves, self.sums[:, None], strict=True)
            values = np.ravel(
                [Likelihood(self.finer, t).hermite(own, order)[0] for t, own in pairs]
            )
        else:
            values = Likelihood(self.finer, fit.theta).hermite(test.sums, order)[0]
        return np.asarray(values - gammaln(counts + 1)), fit.converged
