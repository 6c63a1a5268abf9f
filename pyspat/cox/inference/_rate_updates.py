"""The jump rate's part in the posterior: prod rho(jump) * exp(-sum of weight * rho(node))."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from pyspat.core._base import FloatArray
from pyspat.cox.inference._priors import GammaPrior, NormalPrior, Prior
from pyspat.cox.model._rates import JumpRate, ZernikeRate, rates
from pyspat.cox.model._zernike import design

_FREEDOM = 12  # of the t distribution that proposes Zernike coefficients


class Terms(NamedTuple):
    """The `features` of the jumps and of the nodes, and the nodes' weights."""

    jumps: Any
    nodes: Any
    weights: FloatArray


class Score(NamedTuple):
    """The log of the rate's part, the rate's parameters, and the integral Psi under them."""

    value: float
    values: FloatArray
    total: float = math.nan


class FixedRate:
    """A rate that is not sampled."""

    def __init__(self, rate: JumpRate, origin: float) -> None:
        self.code = rate._code(origin)

    def features(self, sites: FloatArray) -> Any:
        """What the other methods need to know of sites (s, x, y)."""
        return rates(self.code, sites)

    def mean(self, values: FloatArray, nodes: Any) -> float:
        return float(nodes.mean())

    def score(self, values: FloatArray, terms: Terms, current: Score | None = None) -> Score:
        """The score of a state, or of a proposal that would replace ``current``."""
        if not terms.jumps.all():
            return Score(-math.inf, values)
        return Score(float(np.log(terms.jumps).sum() - terms.weights @ terms.nodes), values)

    def draw(self, values: FloatArray, terms: Terms, rng: np.random.Generator) -> FloatArray:
        """New parameters, given all else."""
        return values


class ConjugateRate(FixedRate):
    """A constant or piecewise constant rate, which integrates out under its gamma prior."""

    def __init__(self, rate: JumpRate, origin: float, prior: GammaPrior) -> None:
        self.prior, self.count = prior, rate._values.size
        self.code = rate._code(origin, np.arange(float(self.count)))

    def features(self, sites: FloatArray) -> Any:
        return len(sites) if self.count == 1 else rates(self.code, sites).astype(np.intp)

    def mean(self, values: FloatArray, nodes: Any) -> float:
        return float(values[0] if self.count == 1 else values[nodes].mean())

    def _gamma(self, terms: Terms) -> tuple[Any, Any]:
        if self.count == 1:
            return self.prior.shape + terms.jumps, self.prior.rate + terms.weights.sum()
        return (
            self.prior.shape + np.bincount(terms.jumps, minlength=self.count),
            self.prior.rate + np.bincount(terms.nodes, terms.weights, self.count),
        )

    def score(self, values: FloatArray, terms: Terms, current: Score | None = None) -> Score:
        shape, rate = self._gamma(terms)
        return Score(float((gammaln(shape) - shape * np.log(rate)).sum()), values)

    def draw(self, values: FloatArray, terms: Terms, rng: np.random.Generator) -> FloatArray:
        shape, rate = self._gamma(terms)
        return np.asarray(np.maximum(rng.standard_gamma(shape, self.count) / rate, 1e-300))


class LogLinearRate(FixedRate):
    """A Zernike rate under a normal prior."""

    def __init__(self, rate: ZernikeRate, prior: NormalPrior) -> None:
        self.rate = rate
        self.centre, sigma = prior._arrays(rate._values.size)
        self.precision = sigma**-2.0
        self.mode = np.array(rate._values)

    def features(self, sites: FloatArray) -> Any:
        return np.ascontiguousarray(design(sites[:, 1:3], self.rate._circle, self.rate.degree).T)

    def mean(self, values: FloatArray, nodes: Any) -> float:
        return float(np.exp(values @ nodes).mean())

    def score(self, values: FloatArray, terms: Terms, current: Score | None = None) -> Score:
        total = float(terms.weights @ np.exp(values @ terms.nodes))
        if current is not None:
            # The intercept moves with the proposal so that Psi stays put, or the data would pin
            # down every other parameter. The shift is a shear, whose Jacobian is one.
            values = np.append(values[0] + math.log(current.total / total), values[1:])
            total = current.total
        return Score(self._linear_part(values, terms.jumps.sum(axis=1)) - total, values, total)

    def _linear_part(self, values: FloatArray, sums: FloatArray) -> float:
        return float(values @ sums - 0.5 * self.precision @ (values - self.centre) ** 2)

    def draw(self, values: FloatArray, terms: Terms, rng: np.random.Generator) -> FloatArray:
        """Independence proposals from a t distribution fitted at the mode of the conditional."""
        sums = terms.jumps.sum(axis=1)

        def evaluate(point: FloatArray) -> tuple[float, FloatArray]:
            masses = terms.weights * np.exp(np.minimum(point @ terms.nodes, 500.0))
            return self._linear_part(point, sums) - float(masses.sum()), masses

        # Newton's method runs until it has forgotten its start, the mode of the last sweep.
        mode, (height, masses) = self.mode, evaluate(self.mode)
        for _ in range(200):
            weighted = terms.nodes * masses
            hessian = weighted @ terms.nodes.T + np.diag(self.precision)
            slope = sums - weighted.sum(axis=1) - self.precision * (mode - self.centre)
            step = np.linalg.solve(hessian, slope)
            if slope @ step < 1e-3:
                mode = mode + step
                break
            while not (trial := evaluate(mode + step))[0] >= height:
                step /= 2
            mode, (height, masses) = mode + step, trial
        self.mode, root = mode, np.linalg.cholesky(hessian).T

        def log_weight(point: FloatArray) -> float:
            squared = float(((root @ (point - mode)) ** 2).sum())
            return evaluate(point)[0] + (_FREEDOM + len(mode)) / 2 * math.log1p(squared / _FREEDOM)

        weight = log_weight(values)
        for _ in range(2):
            scale = math.sqrt(_FREEDOM / rng.chisquare(_FREEDOM))
            proposal = mode + scale * np.linalg.solve(root, rng.standard_normal(len(mode)))
            if (proposed := log_weight(proposal)) > weight - rng.standard_exponential():
                values, weight = proposal, proposed
        return values


def rate_update(rate: JumpRate, origin: float, prior: Prior | None) -> FixedRate:
    if isinstance(prior, GammaPrior):
        return ConjugateRate(rate, origin, prior)
    if isinstance(prior, NormalPrior) and isinstance(rate, ZernikeRate):
        return LogLinearRate(rate, prior)
    return FixedRate(rate, origin)
