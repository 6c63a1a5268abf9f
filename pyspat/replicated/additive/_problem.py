"""The additive model's data and settings, as a `Problem`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._problems import one_thread
from pyspat.replicated._replicates import Sample
from pyspat.replicated.additive._fit import MixtureFit, fit_mixture, starts
from pyspat.replicated.additive._likelihood import Mixture
from pyspat.replicated.additive._plans import evaluate_finely
from pyspat.replicated.bases._basis import UnitBasis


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
