"""The multiplicative model on a pooled density, with Gaussian priors on all its curves.

The paper penalises components of unit norm. That costs a weak, wavy component as much as a strong
one, and rewards putting the norm where there are no points. Here the loadings are penalised.

A flat component and a wavy one need different smoothing, but rotating the loadings must change
nothing. So the weights belong to the axes of the loadings' roughness, the least to the roughest.

The pooled density estimates the mean intensity, and the baseline is the median. So the first curve
that the prior smooths is the log of the mean over that density.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.replicated._priors import NEARLY_FREE, Prior, whitening
from pyspat.replicated.bases._basis import UnitBasis
from pyspat.replicated.multiplicative._fit import (
    Criterion,
    climb,
    final_form,
    pooled_start,
    with_loadings,
)
from pyspat.replicated.multiplicative._likelihood import Setting, n_effects

TYPICAL_SIGMA = 0.3  # on the log scale. A component of this size is penalised as in the paper.
_MOST_ROUNDS = 15
_SETTLED = 0.1  # a gain in log evidence
_FOR_BANDS = 2.0, 2e-5  # a divisor, and then the most weight for each point


@dataclass(frozen=True, kw_only=True, eq=False)
class Guide:
    """A fit to start from."""

    theta: FloatArray
    smoothing: FloatArray  # of each curve
    information: FloatArray | None = None  # of a replicate, on average


class TamedCriterion(Criterion):
    """``smoothing`` has a value for the baseline, each axis of the loadings, and each effect."""

    def __init__(
        self,
        basis: UnitBasis,
        sums: FloatArray,
        p: int,
        smoothing: FloatArray | None,
        setting: Setting | None,
    ) -> None:
        super().__init__(basis, sums, p, (), setting)
        sizes = np.array([1, *[TYPICAL_SIGMA] * p, *[1] * n_effects(setting)])
        seen = None if setting is None or setting.log_seen is None else sums.sum(axis=0)
        self.prior = Prior.of(basis, float(sums.sum()), np.arange(len(sizes)), len(sizes), seen)
        self.per_smoothing = 2 * len(sums) / sizes**2
        if smoothing is not None:
            self.set_weights(smoothing * self.per_smoothing)
        self._information: tuple[FloatArray, FloatArray] | None = None
        self.known_information: FloatArray | None = None  # from a similar fit, to save time

    def set_weights(self, weights: FloatArray) -> None:
        weights = weights.copy()
        weights[1 : 1 + self.p] = np.maximum.accumulate(weights[1 : 1 + self.p])
        self.prior = self.prior.with_weights(weights)

    def _turn(self, theta: FloatArray) -> FloatArray:
        turn, own = np.eye(len(theta)), slice(1, 1 + self.p)
        turn[own, own] = np.linalg.eigh(-theta[own] @ self.prior.roughness @ theta[own].T)[1].T
        return turn

    def _with_mean(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """``theta`` with the log mean for the baseline, and that mean's slopes in the other rows.

        Spline coefficients are near the curve's values, so the mean is taken of each alone.
        """
        curves, slopes = theta.copy(), theta.copy()
        curves[0] += (theta[1 : 1 + self.p] ** 2).sum(axis=0) / 2
        slopes[0] = 0.0
        if self.setting is not None and n_effects(self.setting):
            x = self.setting.covariates
            logs = x @ theta[1 + self.p :] + self.setting.log_exposures[:, None]
            terms = np.exp(logs - logs.max(axis=0))
            curves[0] += logs.max(axis=0) + np.log(terms.mean(axis=0))
            slopes[1 + self.p :] = x.T @ terms / terms.sum(axis=0)
        return curves, slopes

    def moved(self, origin: FloatArray, move: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log mean moves in a straight line, since its prior can be very stiff."""
        theta = origin + move
        (before, slopes), (after, new_slopes) = self._with_mean(origin), self._with_mean(theta)
        theta[0] += before[0] + move[0] + (slopes * move).sum(axis=0) - after[0]
        return theta, slopes - new_slopes

    def _jacobian(self, theta: FloatArray) -> FloatArray:
        """Of the curves that the prior is for."""
        q = theta.shape[1]
        jacobian = np.kron(self._turn(theta), np.eye(q))
        jacobian[:q] += np.hstack([np.diag(row) for row in self._with_mean(theta)[1]])
        return np.asarray(jacobian)

    def penalty(self, theta: FloatArray) -> tuple[float, FloatArray]:
        turn, (curves, slopes) = self._turn(theta), self._with_mean(theta)
        pull = turn.T @ self.prior.pull(turn @ curves) / len(self.sums)
        return float(np.vdot(pull, curves)) / 2, pull + slopes * pull[0]

    def precision(self, theta: FloatArray) -> FloatArray:
        jacobian = self._jacobian(theta)
        return np.asarray(jacobian.T @ self.prior.precision() @ jacobian)

    def information(self, theta: FloatArray) -> FloatArray:
        if self._information is None or self._information[0] is not theta:
            self._information = theta, self.likelihood(theta).information(self.sums, self.modes)
        return self._information[1]

    def whiteners(self, theta: FloatArray) -> FloatArray:
        known, self.known_information = self.known_information, None
        information = self.information(theta) if known is None else known * len(self.sums)
        curvature, q = information + self.precision(theta), theta.shape[1]
        # A weak component has no information, but the likelihood still bends by chance.
        rooted = self.basis.at_nodes * np.sqrt(self.basis.weights)[:, None]
        chance = rooted.T @ rooted * self.prior.n_points / np.sqrt(len(self.sums))
        for k in range(1, 1 + self.p):
            curvature[k * q : (k + 1) * q, k * q : (k + 1) * q] += 0.3 * chance
        return whitening(curvature / len(self.sums))[None]

    def unshrunk(self, theta: FloatArray) -> FloatArray:
        """The top, with the loadings scaled so that the scores' mean square is 1 again.

        A prior that smooths the loadings also shrinks them, and the scores grow to make up for it.
        Integrating over the loadings would not do so. With few replicates it halves the variances.
        """
        own, theta = slice(1, 1 + self.p), theta.copy()
        excess = self.penalty(theta)[1][own] @ theta[own].T
        values, axes = np.linalg.eigh((excess + excess.T) / 2)
        theta[own] = axes * np.sqrt(1 + values.clip(0)) @ axes.T @ theta[own]
        return final_form(self.basis, theta, self.p)

    def improve(self, theta: FloatArray, free: list[int]) -> float:
        """Move some weights towards the greatest evidence, and give about how much that gains."""
        back, old = np.linalg.inv(self._jacobian(theta)), self.prior.weights
        curves = self._turn(theta) @ self._with_mean(theta)[0]
        prior, gains = self.prior.updated(back.T @ self.information(theta) @ back, curves, free)
        self.set_weights(prior.weights)
        return float(gains[~np.isclose(self.prior.weights, old, rtol=0.01, atol=0)].sum())


def with_given(smoothing: FloatArray, p: int, given: tuple[float, ...]) -> FloatArray:
    """The user's smoothing is that of the baseline and of the roughest axis of the loadings."""
    count = 1 + min(p, 1)
    return np.append(given[:count], smoothing[count:])


def for_bands(smoothing: FloatArray, p: int, mean_count: float) -> FloatArray:
    """Lighter smoothing, whose errors also cover the bias of the smoothing that was used.

    The evidence often prefers a flat line to a gentle curve, and a band that took it at its
    word would miss the curve. The baseline is nearly free, since the pooled density was.
    """
    most = np.full(len(smoothing), _FOR_BANDS[1])
    most[0], most[1 : 1 + p] = NEARLY_FREE, _FOR_BANDS[1] * TYPICAL_SIGMA**2
    return np.asarray(np.minimum(smoothing / _FOR_BANDS[0], most * mean_count / 2))


def guide(
    basis: UnitBasis,
    sums: FloatArray,
    p: int,
    smoothing: tuple[float, ...] | None,
    setting: Setting | None,
) -> Guide:
    """A fit whose smoothing has the greatest evidence, apart from any that is given."""
    criterion, (n, q) = TamedCriterion(basis, sums, p, None, setting), sums.shape
    first = criterion.prior.weights / criterion.per_smoothing
    if smoothing is not None:
        first = with_given(first, p, smoothing)
        criterion.set_weights(first * criterion.per_smoothing)
    fixed = TamedCriterion(basis, sums, 0, np.delete(first, slice(1, 1 + p)), setting)
    prior = criterion.prior
    theta = pooled_start(fixed, fixed.prior.precision()[:q, :q] / n)
    if p > 0:
        if setting is not None:
            theta = climb(fixed, theta, 30, 1e-6).theta
        # The first directions are found under more smoothing, since noise would lead them astray.
        bending = max(prior.weights[1], 1e-6 * prior.n_points) * prior.roughness
        theta = with_loadings(fixed, theta, (bending + prior.tether) / n, p)
    free = list(range(0 if smoothing is None else 1 + min(p, 1), len(theta)))
    for _ in range(_MOST_ROUNDS):
        theta = climb(criterion, theta, 20, 1e-7).theta
        if not free or criterion.improve(theta, free) < _SETTLED:
            break
    smoothings, theta = (
        criterion.prior.weights / criterion.per_smoothing,
        final_form(basis, theta, p),
    )
    return Guide(theta=theta, smoothing=smoothings, information=criterion.information(theta) / n)
