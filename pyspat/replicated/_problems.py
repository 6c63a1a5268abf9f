"""Each model's data and settings, packed so that any worker can fit it or a part of it."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Protocol, Self

import numpy as np
from scipy.special import gammaln

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._replicates import Sample
from pyspat.replicated.additive._fit import MixtureFit, fit_mixture, starts
from pyspat.replicated.additive._likelihood import Mixture
from pyspat.replicated.additive._plans import evaluate_finely
from pyspat.replicated.bases._basis import UnitBasis
from pyspat.replicated.multiplicative._fit import LoadingsFit, fit_loadings
from pyspat.replicated.multiplicative._influence import influences
from pyspat.replicated.multiplicative._likelihood import Likelihood, hermite_order


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """The matrices are small, so BLAS threads only get in each other's way and vary the sums."""
    return _thread_pools().limit(limits=1)  # type: ignore[no-any-return]


class Problem(Protocol):
    """Smoothing is given for the domain rescaled to size 1, and log-likelihoods come for it."""

    def __len__(self) -> int: ...

    def take(self, rows: IntArray) -> Self: ...

    def held_out(
        self, p: int, smoothing: tuple[float, ...], test: Self | None
    ) -> tuple[FloatArray, bool]:
        """Fit, and give the log-likelihoods of ``test`` and whether the fit converged."""
        ...


@dataclass(frozen=True, kw_only=True, eq=False)
class AdditiveProblem:
    basis: UnitBasis
    sample: Sample
    seeds: list[int]
    localised: bool
    max_iter: int
    tol: float

    def __len__(self) -> int:
        return len(self.sample)

    def take(self, rows: IntArray) -> Self:
        """A part of the data. It gets one start, since there will be many parts."""
        return replace(self, sample=self.sample.take(rows), seeds=self.seeds[:1])

    @cached_property
    def _starts(self) -> dict[int, list[Mixture]]:
        return {}

    def starts(self, p: int) -> list[Mixture]:
        if p not in self._starts:
            self._starts[p] = starts(self.sample, self.basis, p, self.seeds, not self.localised)
        return self._starts[p]

    def fit(self, smoothing: float, start: Mixture) -> MixtureFit:
        options: dict[str, Any] = {"max_iter": self.max_iter, "tol": self.tol}
        with one_thread():
            return fit_mixture(
                self.sample, self.basis, start, smoothing, localised=self.localised, **options
            )

    def held_out(
        self, p: int, smoothing: tuple[float, ...], test: Self | None
    ) -> tuple[FloatArray, bool]:
        assert test is not None
        fit = self.fit(smoothing[0], self.starts(p)[0])
        return evaluate_finely(test.sample, fit.model).log_likelihoods, fit.converged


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
