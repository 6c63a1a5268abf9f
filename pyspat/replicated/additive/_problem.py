"""The additive model's data and settings, as a `Problem`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._parallel import one_thread
from pyspat.replicated._smoothing import ADDITIVE_RULE
from pyspat.replicated.additive._fit import MixtureFit, fit_mixture, roughness, starts
from pyspat.replicated.additive._guide import Guide, guide
from pyspat.replicated.additive._likelihood import Mixture
from pyspat.replicated.additive._plans import evaluate_finely, evaluate_quickly
from pyspat.replicated.additive._sample import Sample
from pyspat.replicated.additive._shares import Shares
from pyspat.replicated.bases._basis import UnitBasis


@dataclass(frozen=True, kw_only=True, eq=False)
class AdditiveProblem:
    """The paper's criterion."""

    basis: UnitBasis
    sample: Sample
    seeds: list[int]
    localised: bool
    common_factor: bool | None
    max_iter: int
    tol: float

    def __len__(self) -> int:
        return len(self.sample)

    def take(self, rows: IntArray) -> Self:
        """A part of the data. It gets one start, since there will be many parts."""
        return replace(self, sample=self.sample.take(rows), seeds=self.seeds[:1])

    def under(self, fitting: UnitBasis, reporting: UnitBasis) -> Self:
        return replace(self, basis=fitting, sample=self.sample.moved(self.basis, fitting))

    def guide(self, p: int, smoothing: tuple[float, ...] | None) -> tuple[float, ...]:
        """The localised estimator is no maximum, so it has no evidence and keeps the fixed rule."""
        return smoothing or (ADDITIVE_RULE * float(self.sample.counts.mean()) / (2 * p),)

    @cached_property
    def _starts(self) -> dict[int, list[Mixture]]:
        return {}

    def starts(self, p: int) -> list[Mixture]:
        if p not in self._starts:
            self._starts[p] = starts(self.sample, self.basis, p, self.seeds, not self.localised)
        return self._starts[p]

    def has_factor(self, p: int) -> bool:
        return False

    def fit(self, smoothing: float, start: Mixture) -> MixtureFit:
        options: dict[str, Any] = {"max_iter": self.max_iter, "tol": self.tol}
        with one_thread():
            return fit_mixture(
                self.sample, self.basis, start, smoothing, localised=self.localised, **options
            )

    def penalty(self, smoothing: float, model: Mixture) -> float:
        return smoothing * roughness(model, self.basis)

    def held_out(
        self, p: int, smoothing: tuple[float, ...], test: Self | None
    ) -> tuple[FloatArray, bool]:
        assert test is not None
        fit = self.fit(smoothing[0], self.starts(p)[0])
        return evaluate_finely(test.sample, fit.model).log_likelihoods, fit.converged


@dataclass(frozen=True, kw_only=True, eq=False)
class SharesProblem(AdditiveProblem):
    """The converged estimator on a pooled density. A problem shares its guides with its parts."""

    guides: dict[int, Guide] = field(default_factory=dict)

    def take(self, rows: IntArray) -> Self:
        return replace(super().take(rows), tol=max(self.tol, 1e-6))

    def guide(self, p: int, smoothing: tuple[float, ...] | None) -> tuple[float, ...]:
        firsts, given = super().starts(p), smoothing[0] if smoothing else None
        self.guides[p] = guide(self.sample, self.basis, firsts, given, self.common_factor)
        return (float(self.guides[p].smoothing[_chosen_weight(p)]),)

    def starts(self, p: int) -> list[Mixture]:
        return [self.guides[p].model]

    def has_factor(self, p: int) -> bool:
        return self.guides[p].common_factor

    def shares(self, p: int, smoothing: float) -> Shares:
        both = self.guides[p].smoothing.copy()
        both[_chosen_weight(p)] = smoothing
        return Shares(self.sample, self.basis, p, both, self.has_factor(p))

    def fit(self, smoothing: float, start: Mixture) -> MixtureFit:
        with one_thread():
            return self.shares(len(start.shapes), smoothing).fit(start, self.max_iter, self.tol)

    def penalty(self, smoothing: float, model: Mixture) -> float:
        shares = self.shares(len(model.shapes), smoothing)
        return shares.penalty(shares.pack(model))[0] / len(self)

    def held_out(
        self, p: int, smoothing: tuple[float, ...], test: Self | None
    ) -> tuple[FloatArray, bool]:
        assert test is not None
        fit = self.shares(p, smoothing[0]).fit_roughly(self.starts(p)[0], self.max_iter, self.tol)
        return evaluate_quickly(test.sample, fit.model).log_likelihoods, fit.converged


def _chosen_weight(p: int) -> int:
    """The user's smoothing is that of the sources' log odds, or of the mean if there is one."""
    return int(p > 1)
