"""The multiplicative model's data and settings, as a `Problem`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.special import gammaln, logsumexp

from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.replicated._problems import summed
from pyspat.replicated._replicates import Replicates
from pyspat.replicated.bases._basis import Basis, UnitBasis
from pyspat.replicated.bases._pooled import PooledBasis
from pyspat.replicated.design._design import Design
from pyspat.replicated.multiplicative._fit import Criterion, LoadingsFit, fit_loadings, start
from pyspat.replicated.multiplicative._influence import influences
from pyspat.replicated.multiplicative._likelihood import Likelihood, Setting, hermite_order
from pyspat.replicated.multiplicative._tamed import Guide, TamedCriterion, guide, with_given


@dataclass(frozen=True, kw_only=True, eq=False)
class Data:
    """Replicates as one quadrature rule sees them."""

    basis: UnitBasis
    sums: FloatArray
    counts: IntArray
    setting: Setting | None

    @classmethod
    def of(cls, basis: Basis, replicates: Replicates, design: Design, fitting: bool) -> Data:
        """``design`` is that of the replicates, standardised or not."""
        unit, log_seen = basis._unit if fitting else basis._finer_unit, None
        if design.parts:
            rule = basis._measure.fitting if fitting else basis._measure.reporting
            seen = basis._measure.seen_of_nodes(design.parts, rule)
            unit, log_seen = rule.unit, np.log(seen.clip(1e-100))
        if fitting and isinstance(basis, PooledBasis):
            # Each point moves to its node, so no peak can hide between the nodes.
            boxes = basis._measure.fitting.boxes[basis._raster.locate(replicates.points)]
            shape, places = (len(replicates), len(unit.weights)), (replicates.owners, boxes)
            sums = sparse.csr_array((np.ones(len(boxes)), places), shape) @ unit.at_nodes
        else:
            sums = summed(basis._smooth._values(replicates.points), replicates.counts)
        setting = Setting(
            covariates=design.covariates,
            log_exposures=np.log(design.exposures),
            part_of=design.part_of,
            log_seen=log_seen,
        )
        own = None if replicates._design is None else setting
        return cls(basis=unit, sums=sums, counts=replicates.counts, setting=own)

    def take(self, rows: Any) -> Data:
        setting = self.setting and self.setting.take(rows)
        return replace(self, sums=self.sums[rows], counts=self.counts[rows], setting=setting)

    def hermite(self, theta: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
        """Log-likelihoods on the domain of size 1, and posterior means of z."""
        values, means, _ = Likelihood(self.basis, theta, self.setting).hermite(self.sums, order)
        return values + self.constants(), means

    def expected_counts(self, theta: FloatArray, p: int) -> FloatArray:
        """Averaged over the scores."""
        log_mean = theta @ self.basis.at_nodes.T
        log_mean = log_mean[0] + (log_mean[1 : 1 + p] ** 2).sum(axis=0) / 2
        logs = log_mean[None] + np.log(self.basis.weights.clip(1e-300))
        offsets = Likelihood(self.basis, theta, self.setting).offsets(slice(None))
        totals = logsumexp(logs if offsets is None else logs + offsets, axis=1)
        return np.broadcast_to(np.exp(np.minimum(totals, 600.0)), len(self.counts))

    def constants(self) -> FloatArray:
        """The terms of the log-likelihood that no parameter touches."""
        exposed = 0.0 if self.setting is None else self.counts * self.setting.log_exposures
        return np.asarray(exposed - gammaln(self.counts + 1))


@dataclass(frozen=True, kw_only=True, eq=False)
class MultiplicativeProblem:
    """The paper's criterion."""

    data: Data
    finer: Data  # for all likelihoods other than the one being maximised
    max_iter: int
    tol: float

    def __len__(self) -> int:
        return len(self.data.sums)

    def take(self, rows: IntArray) -> Self:
        return replace(self, data=self.data.take(rows), finer=self.finer.take(rows))

    def under(self, fitting: UnitBasis, reporting: UnitBasis) -> Self:
        data, finer = replace(self.data, basis=fitting), replace(self.finer, basis=reporting)
        return replace(self, data=data, finer=finer)

    def without(self, effects: BoolArray) -> Self:
        """For fitting only."""
        assert self.data.setting is not None
        setting = replace(self.data.setting, covariates=self.data.setting.covariates[:, ~effects])
        return replace(self, data=replace(self.data, setting=setting))

    def guide(self, p: int, smoothing: tuple[float, ...] | None) -> tuple[float, ...]:
        raise NotImplementedError

    def criterion(self, p: int, smoothing: tuple[float, ...]) -> Criterion:
        return Criterion(self.data.basis, self.data.sums, p, smoothing, self.data.setting)

    def fit(
        self,
        p: int,
        smoothing: tuple[float, ...],
        theta: FloatArray | None = None,
        polish: bool = False,
    ) -> LoadingsFit:
        criterion = self.criterion(p, smoothing)
        theta = start(criterion) if theta is None else theta
        options: dict[str, Any] = {"max_iter": self.max_iter, "tol": self.tol, "polish": polish}
        return fit_loadings(criterion, theta, self.finer.basis, **options)

    def _held_out_order(self, p: int) -> int:
        return hermite_order(p)

    def held_out(
        self, p: int, smoothing: tuple[float, ...], test: Self | None
    ) -> tuple[FloatArray, bool]:
        """Without ``test``, each replicate is left out in turn, by one Newton step."""
        fit, order = self.fit(p, smoothing), self._held_out_order(p)
        if fit.escaped:  # its likelihood cannot be trusted, so it must not win
            return np.full(len(test or self), -np.inf), False
        criterion = self.criterion(p, smoothing)
        if test is not None:
            return test.finer.hermite(criterion.unshrunk(fit.theta), order)[0], fit.converged
        moves = influences(criterion, fit.theta).moves / (len(self) - 1)
        pairs = enumerate(map(criterion.unshrunk, fit.theta - moves))
        values = [self.finer.take([row]).hermite(theta, order)[0] for row, theta in pairs]
        return np.ravel(values), fit.converged


@dataclass(frozen=True, kw_only=True, eq=False)
class TamedProblem(MultiplicativeProblem):
    """On a pooled density. A problem shares its ``guides`` with its parts."""

    guides: dict[int, Guide] = field(default_factory=dict)

    def take(self, rows: IntArray) -> Self:
        return replace(super().take(rows), tol=max(self.tol, 1e-7))

    def without(self, effects: BoolArray) -> Self:
        guides = {}
        for p, own in self.guides.items():
            kept = np.append(np.ones(1 + p, dtype=bool), ~effects)
            guides[p] = Guide(theta=own.theta[kept], smoothing=own.smoothing[kept])
        return replace(super().without(effects), guides=guides)

    def guide(self, p: int, smoothing: tuple[float, ...] | None) -> tuple[float, ...]:
        self.guides[p] = guide(self.data.basis, self.data.sums, p, smoothing, self.data.setting)
        return tuple(self.guides[p].smoothing[[0, min(p, 1)]].tolist())

    def criterion(self, p: int, smoothing: tuple[float, ...]) -> TamedCriterion:
        every = with_given(self.guides[p].smoothing, p, smoothing)
        return TamedCriterion(self.data.basis, self.data.sums, p, every, self.data.setting)

    def fit(
        self,
        p: int,
        smoothing: tuple[float, ...],
        theta: FloatArray | None = None,
        polish: bool = False,
    ) -> LoadingsFit:
        criterion, theta = (
            self.criterion(p, smoothing),
            self.guides[p].theta if theta is None else theta,
        )
        criterion.known_information = self.guides[p].information
        options: dict[str, Any] = {"max_iter": self.max_iter, "tol": self.tol, "polish": polish}
        return fit_loadings(criterion, theta, None, **options)

    def _held_out_order(self, p: int) -> int:
        """One rule for all, or its error would pass for a difference between their sizes."""
        return min(hermite_order(p), 3)
