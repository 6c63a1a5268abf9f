"""Fitting the multiplicative model by L-BFGS on free loadings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg
from scipy.optimize import minimize

from pyspat.core._base import FloatArray
from pyspat.replicated._priors import ridged
from pyspat.replicated.bases._basis import UnitBasis
from pyspat.replicated.bases._quadrature import affordable_order
from pyspat.replicated.mean._poisson import information, poisson_fit
from pyspat.replicated.multiplicative._likelihood import Likelihood, Setting, n_effects

_ROUND = 60  # iterations between renewals of the whitening
_LEAST_VARIANCE = 1e-14


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadingsFit:
    theta: FloatArray  # the log baseline, each component times its standard deviation, the effects
    objective: float  # rho, without the term log m!
    n_iter: int
    converged: bool
    escaped: bool = False  # into peaks between the quadrature's nodes


class Criterion:
    """The penalised mean log-likelihood, rho. It remembers the modes between calls."""

    def __init__(
        self,
        basis: UnitBasis,
        sums: FloatArray,
        p: int,
        smoothing: tuple[float, ...],
        setting: Setting | None = None,
    ) -> None:
        self.basis, self.sums, self.smoothing, self.setting = basis, sums, smoothing, setting
        self.p, self.modes = p, np.zeros((len(sums), p))
        self.order = 1  # of the Gauss-Hermite rule; one node is Laplace's approximation

    def likelihood(self, theta: FloatArray) -> Likelihood:
        return Likelihood(self.basis, theta, self.setting)

    def __call__(self, theta: FloatArray) -> tuple[float, FloatArray]:
        likelihood = self.likelihood(theta)
        if self.order == 1:
            values, gradient = likelihood.laplace(self.sums, self.modes)
        else:
            values, _, gradient = likelihood.hermite(self.sums, self.order, gradient=True)
        cost, pull = self.penalty(theta)
        return float(values.mean()) - cost, gradient / len(values) - pull

    def penalty(self, theta: FloatArray) -> tuple[float, FloatArray]:
        """The roughness of the baseline, the effects, and an orthonormal basis of the loadings."""
        bent, own = theta @ self.basis.penalty, slice(1, 1 + self.p)
        spread = theta[own] @ self.basis.gram
        variances, axes = np.linalg.eigh(spread @ theta[own].T)  # of M
        inverse = (axes / variances.clip(_LEAST_VARIANCE)) @ axes.T
        ratio = inverse @ (bent[own] @ theta[own].T)  # M^-1 N
        first, second = self.smoothing
        pull = first * bent
        pull[own] = 0.0
        cost = np.vdot(pull, theta) + second * np.trace(ratio)
        pull[own] = second * (inverse @ bent[own] - ratio @ inverse @ spread)
        return float(cost), 2 * pull

    def moved(self, origin: FloatArray, move: FloatArray) -> tuple[FloatArray, Any]:
        """Where a move leads, and the slopes in it of any detour that the baseline takes."""
        return origin + move, 0.0

    def unshrunk(self, theta: FloatArray) -> FloatArray:
        """The estimate, given the top. The paper's penalty does not shrink the variances."""
        return theta

    def whiteners(self, theta: FloatArray) -> FloatArray:
        """Matrices T, for equal runs of the parameters, with about unit curvature along x @ T."""
        noise, weights = information(self.basis, theta[0]), np.full(len(theta), self.smoothing[0])
        variances = (deviations(self.basis, theta[: 1 + self.p]) ** 2).clip(_LEAST_VARIANCE)
        weights[1 : 1 + self.p] = self.smoothing[1] / variances
        curvatures = [ridged(noise + 2 * weight * self.basis.penalty) for weight in weights]
        return np.asarray(np.linalg.inv(np.linalg.cholesky(curvatures)), dtype=np.float64)


def deviations(basis: UnitBasis, theta: FloatArray) -> FloatArray:
    """The standard deviations of the scores, sigma, once ``theta`` is in its final form."""
    variances = (theta[1:] @ basis.gram * theta[1:]).sum(axis=1)
    return np.asarray(np.sqrt(variances.clip(1e-300)))


def final_form(basis: UnitBasis, theta: FloatArray, p: int | None = None) -> FloatArray:
    """Rotate the loadings to be orthogonal, largest first, each with a positive integral."""
    own, theta = slice(1, None if p is None else 1 + p), theta.copy()
    variances, directions = np.linalg.eigh(basis.gram)
    rooted = theta[own] @ directions * np.sqrt(variances.clip(0))
    axes, sigmas, _ = np.linalg.svd(rooted, full_matrices=False)
    theta[own] = axes.T @ theta[own]
    for loading, sigma in zip(theta[own], sigmas, strict=True):
        values, side = basis.at_nodes @ loading, (basis.gram @ loading).sum()
        if abs(side) < 1e-4 * sigma:
            side = values[np.abs(values).argmax()]
        loading *= -1 if side < 0 else 1
    return theta


def leading_loadings(
    residuals: FloatArray, noise: FloatArray, stiffness: FloatArray, mean_count: float, p: int
) -> FloatArray:
    """The directions in which the replicates' sums vary most beyond the Poisson ``noise``."""
    excess, directions = linalg.eigh(np.cov(residuals.T) - noise, ridged(noise + stiffness))
    sizes = np.sqrt(mean_count * np.log1p(excess[::-1][:p].clip(0.05) / mean_count))
    return np.asarray(sizes[:, None] * directions.T[::-1][:p])


def with_loadings(fixed: Criterion, theta: FloatArray, stiffness: FloatArray, p: int) -> FloatArray:
    """A start for ``p`` components, from the fit ``theta`` without any."""
    residuals = fixed.sums
    if fixed.setting is not None:
        residuals = fixed.likelihood(theta).laplace(fixed.sums, fixed.modes, each=True)[1][:, 0]
        q = theta.shape[1]
        noise = fixed.likelihood(theta).information(fixed.sums, fixed.modes)[:q, :q] / len(
            residuals
        )
    else:
        noise = information(fixed.basis, theta[0])
    mean_count = float(fixed.sums.sum() / len(fixed.sums))
    loadings = leading_loadings(residuals, noise, stiffness, mean_count, p)
    return np.vstack([theta[0], loadings, theta[1:]])


def pooled_start(fixed: Criterion, precision: FloatArray) -> FloatArray:
    """The Poisson fit to all the points, with no effects."""
    baseline = poisson_fit(fixed.basis, fixed.sums.mean(axis=0), precision)
    return np.vstack([baseline, np.zeros((n_effects(fixed.setting), len(baseline)))])


def start(criterion: Criterion) -> FloatArray:
    """The fit without components, and the directions in which the replicates vary about it."""
    basis, sums, smoothing = criterion.basis, criterion.sums, criterion.smoothing
    fixed = Criterion(basis, sums, 0, smoothing, criterion.setting)
    theta = pooled_start(fixed, 2 * smoothing[0] * basis.penalty)
    if criterion.p == 0:
        return theta
    if criterion.setting is not None:
        theta = climb(fixed, theta, _ROUND, 1e-6).theta
    stiffness = 2 * smoothing[1] * sums.sum() / len(sums) * basis.penalty
    return final_form(basis, with_loadings(fixed, theta, stiffness, criterion.p), criterion.p)


def quadrature_error(basis: UnitBasis, finer: UnitBasis, theta: FloatArray, z: FloatArray) -> float:
    """The largest change from a finer rule in the log expected count of an extreme replicate.

    Tied points reward a sharp peak, and one between the nodes would cost the likelihood nothing.
    """
    extremes = z[np.concatenate([z.argmin(axis=0), z.argmax(axis=0)])]
    curves = theta[0] + np.vstack([np.zeros(z.shape[1]), extremes]) @ theta[1:]
    coarse, fine = curves @ basis.at_nodes.T, curves @ finer.at_nodes.T
    tops = np.maximum(coarse.max(axis=1), fine.max(axis=1))[:, None]
    counts = np.exp(coarse - tops) @ basis.weights, np.exp(fine - tops) @ finer.weights
    return float(np.abs(np.diff(np.log(np.maximum(counts, 1e-300)), axis=0)).max())


def fit_loadings(
    criterion: Criterion,
    theta: FloatArray,
    finer: UnitBasis | None,
    *,
    max_iter: int,
    tol: float,
    polish: bool = False,
) -> LoadingsFit:
    """Go to the top from ``theta``. With a ``finer`` rule, give up on peaks that only it sees."""
    n_iter, p = 0, criterion.p
    for order in (1, affordable_order(9, p, 20_000)) if polish and p else (1,):
        criterion.order = order
        while True:
            fit = climb(criterion, theta, min(_ROUND, max(max_iter - n_iter, 1)), tol, finer)
            theta, n_iter = final_form(criterion.basis, fit.theta, p), n_iter + fit.n_iter
            if fit.converged or fit.escaped or fit.n_iter == 0 or n_iter >= max_iter:
                break
        if not fit.converged:
            break
    return replace(fit, theta=theta, n_iter=n_iter)


def climb(
    criterion: Criterion,
    origin: FloatArray,
    max_iter: int,
    tol: float,
    finer: UnitBasis | None = None,
) -> LoadingsFit:
    maps = criterion.whiteners(origin)

    def follow(x: FloatArray) -> tuple[FloatArray, Any]:
        return criterion.moved(origin, (x.reshape(len(maps), 1, -1) @ maps).reshape(origin.shape))

    def negative(x: FloatArray) -> tuple[float, FloatArray]:
        theta, detour = follow(x)
        value, gradient = criterion(theta)
        gradient = gradient + detour * gradient[0]
        return -value, -(maps @ gradient.reshape(len(maps), -1, 1)).ravel()

    def regressors() -> FloatArray:
        if criterion.setting is None:
            return criterion.modes
        return np.hstack([criterion.modes, criterion.setting.covariates])

    def watch(x: FloatArray) -> None:
        if finer and quadrature_error(criterion.basis, finer, follow(x)[0], regressors()) > 1:
            raise StopIteration

    options = {"maxcor": 30, "ftol": tol, "gtol": 1e-5, "maxiter": max_iter}
    result = minimize(
        negative,
        np.zeros(origin.size),
        jac=True,
        method="L-BFGS-B",
        callback=watch,
        options=options,
    )
    # A line search also fails at the top, once rounding or the quadrature's error is all it sees.
    stalled_at_top = result.status == 2 and np.abs(result.jac).max() < 1e-2
    return LoadingsFit(
        theta=follow(result.x)[0],
        objective=-float(result.fun),
        n_iter=int(result.nit),
        converged=bool(result.status == 0 or stalled_at_top),
        escaped=result.status == 99,  # scipy's code for a stop by the callback
    )
