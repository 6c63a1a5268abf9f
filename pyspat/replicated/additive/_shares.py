"""The additive model on a pooled density, which its components share out among themselves.

Source k has the coefficients ``exp(b) * softmax(f)[k]``: b corrects the pooled density, and f holds
the sources' log odds. Both have Gaussian priors. The parameters are one vector: b, f, and the logs
of A (the sum of the shapes) and of the total's own shape.

Sources that overlap more and whose shares vary more give nearly the same replicates. So that the
smoothing does not choose between them, the roughness of f is weighed by the variance of the shares.
Without a common factor the counts settle the matter. With one nothing does, and the likelihood
leans towards overlap, which leaves more room for noise. So distinct sources are then preferred.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg
from scipy.optimize import minimize
from scipy.special import softmax

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated._priors import Prior, whitening
from pyspat.replicated.additive._fit import (
    LEAST_SCALE,
    MixtureFit,
    from_parts,
    in_rounds,
    through_parts,
)
from pyspat.replicated.additive._likelihood import (
    Mixture,
    by_coefficients,
    evaluate,
    posterior_scores,
)
from pyspat.replicated.additive._plans import rough_plan
from pyspat.replicated.additive._sample import Sample
from pyspat.replicated.bases._basis import UnitBasis

_TYPICAL_SHAPE = 10.0  # the A at which smoothing has about the paper's meaning
_LEAST_SHAPE = 0.02
_ROUND = 60  # iterations between renewals of the whitening
_MOST_ROUNDS = 12
_SETTLED = 0.1  # a gain in log evidence
_PREFERENCE = 15.0  # in log-likelihood, for sources that do not overlap over ones that are alike


class Shares:
    """The penalised mean log-likelihood."""

    def __init__(
        self,
        sample: Sample,
        basis: UnitBasis,
        p: int,
        smoothing: FloatArray | None,
        common_factor: bool,
    ) -> None:
        self.sample, self.basis, self.p = sample, basis, p
        self.common_factor = common_factor and p > 1
        seen = None if sample.seen is None else sample.exposures @ sample.seen
        prior = Prior.of(basis, len(sample.points), np.array([0, *[1] * p]), 2, seen)
        self.prior = prior if smoothing is None else prior.with_weights(2 * len(sample) * smoothing)
        # Shares that vary far less than their Poisson noise must not free f of all smoothing.
        self.noise = 1 / max(float(sample.counts.mean()), _TYPICAL_SHAPE) / 4
        self.most_shape = float(sample.counts.mean()) / LEAST_SCALE

    def pack(self, model: Mixture) -> FloatArray:
        parts = model.coefficients * model.means[:, None]
        logs, total = np.log(parts.clip(1e-300)), model.shapes.sum()
        theta = np.vstack([np.log(parts.sum(axis=0).clip(1e-300)), logs - logs.mean(axis=0)])
        return np.append(theta, np.log([total, total / model.spread]))

    def curves(self, x: FloatArray) -> FloatArray:
        return x[:-2].reshape(1 + self.p, -1)

    def unpack(self, x: FloatArray) -> Mixture:
        theta = self.curves(x)
        parts = np.exp(theta[0].clip(-60, 60)) * softmax(theta[1:].clip(-30, 30), axis=0)
        shape, own = x[-2:].clip(math.log(_LEAST_SHAPE), math.log(self.most_shape))
        log_scale = math.log(parts.sum(axis=0) @ self.basis.integrals) - shape
        return from_parts(
            parts, log_scale, self.basis, math.exp((shape - own) * self.common_factor)
        )

    def prior_at(self, x: FloatArray) -> tuple[Prior, float]:
        """The prior with the variance of the shares allowed for, and the factor that does so."""
        factor = (_TYPICAL_SHAPE + 1) * (1 / (self.unpack(x).shapes.sum() + 1) + self.noise)
        return self.prior.with_weights(self.prior.weights * [1, factor]), factor

    def gradients(self, x: FloatArray, plan: IntArray, each: bool) -> tuple[FloatArray, FloatArray]:
        """The log-likelihoods, and their gradients (rows), summed into one row unless ``each``."""
        model, sample = self.unpack(x), self.sample
        posterior = evaluate(sample, model, plan)
        by_c = by_coefficients(sample, posterior, each)
        rest = [posterior.by_shape, posterior.by_scale, posterior.by_log_spread]
        if not each:
            by_c, rest = by_c[None], [part.sum(axis=0, keepdims=True) for part in rest]
        by_parts, by_log_scale = through_parts(model, self.basis, by_c, rest[0], rest[1])
        by_parts += by_log_scale[:, None, None] * self.basis.integrals / model.means.sum()
        parts = model.coefficients * model.means[:, None]
        by_logs = by_parts * parts
        by_b = by_logs.sum(axis=1)
        by_f = by_logs - by_b[:, None] * parts / parts.sum(axis=0)
        by_spread = rest[2] * self.common_factor
        by_shapes = np.column_stack([by_spread - by_log_scale, -by_spread]) * self._within(x)
        return posterior.log_likelihoods, np.hstack([by_b, by_f.reshape(len(by_b), -1), by_shapes])

    def _within(self, x: FloatArray) -> FloatArray:
        return np.asarray(
            (x[-2:] >= math.log(_LEAST_SHAPE)) & (x[-2:] <= math.log(self.most_shape))
        )

    def penalty(self, x: FloatArray) -> tuple[float, FloatArray]:
        """For all the replicates together."""
        theta, prior = self.curves(x), self.prior_at(x)[0]
        pull, shape = prior.pull(theta), self.unpack(x).shapes.sum()
        rough = prior.weights[1] * np.vdot(theta[1:] @ prior.roughness, theta[1:]) / 2
        cost, by_shape = (
            np.vdot(pull, theta) / 2,
            -rough * shape / (shape + 1) / (1 + self.noise * (shape + 1)),
        )
        if self.common_factor:
            distinct, by_curves = self.distinctness(theta)
            cost -= _PREFERENCE * distinct
            pull[1:] -= _PREFERENCE * by_curves
        beyond = x[-2:] - x[-2:].clip(math.log(_LEAST_SHAPE), math.log(self.most_shape))
        by_shapes = np.array([by_shape, 0.0]) * self._within(x) + beyond
        return float(cost + beyond @ beyond / 2), np.append(pull, by_shapes)

    def distinctness(self, theta: FloatArray) -> tuple[float, FloatArray]:
        """From 0 if the sources are all alike to 1 if none overlap, and its gradient in f.

        It is the mean squared contingency between a point's source and its place.
        """
        weights = self.basis.integrals / self.basis.integrals.sum()
        shares = softmax(theta[1:].clip(-30, 30), axis=0)
        masses, squares = shares @ weights, shares**2 @ weights
        by_shares = weights * (2 * shares - (squares / masses)[:, None]) / masses[:, None]
        by_f = shares * (by_shares - (shares * by_shares).sum(axis=0))
        return float((squares / masses).sum() - 1) / (self.p - 1), by_f / (self.p - 1)

    def __call__(self, x: FloatArray, plan: IntArray) -> tuple[float, FloatArray]:
        (values, gradient), (cost, pull) = self.gradients(x, plan, False), self.penalty(x)
        return float(values.sum() - cost) / len(values), (gradient[0] - pull) / len(values)

    def information(self, model: Mixture, plan: IntArray) -> FloatArray:
        """About the information on b and f: that of a Poisson regression on the scores."""
        sample, basis, p = self.sample, self.basis, self.p
        scores = posterior_scores(sample, model, evaluate(sample, model, plan))
        scores = scores * sample.exposures[:, None]
        heights = scores @ model.coefficients  # replicates by functions
        seen = 1.0 if sample.seen is None else sample.seen / basis.integrals
        parts = model.coefficients * model.means[:, None]
        moves = scores[:, :, None] * model.coefficients / heights[:, None] - parts / parts.sum(
            axis=0
        )
        moves = np.concatenate([np.ones_like(heights)[:, None], moves], axis=1)
        moves = (moves * np.sqrt(heights * seen)[:, None]).reshape(len(sample), -1)
        rooted = basis.at_nodes * np.sqrt(basis.weights)[:, None]
        total = (moves.T @ moves) * np.tile(rooted.T @ rooted, (1 + p, 1 + p))
        return np.asarray(total)

    def whitener(self, x: FloatArray, information: FloatArray) -> FloatArray:
        n, q = len(self.sample), len(self.basis.integrals)
        curvature = information + self.prior_at(x)[0].precision()
        curvature[q:, q:] += np.kron(np.eye(self.p), np.outer(*[self.basis.integrals] * 2))
        return whitening(linalg.block_diag(curvature, np.eye(2) * n / 10) / n)

    def climb(self, model: Mixture, plan: IntArray, max_iter: int, tol: float) -> MixtureFit:
        origin = self.pack(model)
        root = self.whitener(origin, self.information(self.unpack(origin), plan))

        def negative(y: FloatArray) -> tuple[float, FloatArray]:
            value, gradient = self(origin + y @ root, plan)
            return -value, -(root @ gradient)

        options = {"maxcor": 30, "ftol": tol, "gtol": 1e-5, "maxiter": max_iter}
        result = minimize(negative, 0 * origin, jac=True, method="L-BFGS-B", options=options)
        stalled_at_top = result.status == 2 and np.abs(result.jac).max() < 1e-2
        return MixtureFit(
            model=self.unpack(origin + result.x @ root),
            objective=-float(result.fun),
            n_iter=int(result.nit),
            converged=bool(result.status == 0 or stalled_at_top),
            plan=plan,
        )

    def fit(self, model: Mixture, max_iter: int, tol: float) -> MixtureFit:
        def climb(model: Mixture, plan: IntArray, most: int) -> MixtureFit:
            return self.climb(model, plan, min(most, _ROUND), tol)

        return in_rounds(self.sample, self.unpack(self.pack(model)), climb, max_iter)

    def fit_roughly(self, model: Mixture, max_iter: int, tol: float) -> MixtureFit:
        """From a start that is near the top."""
        for _ in range(math.ceil(max_iter / _ROUND)):
            fit = self.climb(model, rough_plan(self.sample, model), min(max_iter, _ROUND), tol)
            if fit.converged or fit.n_iter == 0:
                break
            model = fit.model
        return fit

    def softened(self, start: Mixture) -> Mixture:
        """A start whose regions have soft edges, and whose sum is the pooled density."""
        x = self.pack(start)
        theta, basis = self.curves(x), self.basis
        smoother = np.linalg.solve(basis.gram + 1e-5 * basis.penalty, basis.gram)
        theta[0], theta[1:] = math.log(start.means.sum()), 0.7 * theta[1:] @ smoother.T
        if self.common_factor:
            x[-2] = max(x[-2], math.log(_TYPICAL_SHAPE))
        return self.unpack(x)

    def without_factor(self, model: Mixture) -> Mixture:
        """A start without a factor, whose counts and shares vary as those of ``model`` do."""
        shape, parts = model.shapes.sum(), model.coefficients * model.means[:, None]
        own = shape / model.spread
        kept = min(math.sqrt((own + 1) / (shape + 1)), 1.0)
        parts = kept * parts + (1 - kept) * np.outer(model.shapes / shape, parts.sum(axis=0))
        return from_parts(parts, math.log(model.means.sum() / own), self.basis)

    def settle(self, model: Mixture, free: list[int]) -> MixtureFit:
        """Fit while the weights ``free`` of the prior move to the greatest evidence."""
        for _ in range(_MOST_ROUNDS):
            fit = self.climb(model, rough_plan(self.sample, model), 20, 1e-7)
            model, x = fit.model, self.pack(fit.model)
            prior, factor = self.prior_at(x)
            prior, gain = prior.updated(self.information(model, fit.plan), self.curves(x), free)
            if gain.sum() < _SETTLED and fit.converged:
                break
            self.prior = prior.with_weights(prior.weights / [1, factor])
        return fit

    @property
    def smoothing(self) -> FloatArray:
        return self.prior.weights / (2 * len(self.sample))
