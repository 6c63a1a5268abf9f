"""Fitting the multiplicative model by L-BFGS on free loadings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.optimize import minimize

from pyspat.core._base import FloatArray
from pyspat.replicated.bases._basis import UnitBasis
from pyspat.replicated.bases._quadrature import affordable_order
from pyspat.replicated.multiplicative._likelihood import Likelihood

_ROUND = 60  # iterations between renewals of the whitening
_LEAST_VARIANCE = 1e-14


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadingsFit:
    theta: FloatArray  # the log baseline, then each component times its standard deviation
    objective: float  # rho, without the term log m!
    n_iter: int
    converged: bool
    escaped: bool = False  # into peaks between the quadrature's nodes


class Criterion:
    """The penalised mean log-likelihood, rho. It remembers the modes between calls."""

    def __init__(
        self, basis: UnitBasis, sums: FloatArray, p: int, smoothing: tuple[float, ...]
    ) -> None:
        self.basis, self.sums, self.smoothing = basis, sums, smoothing
        self.modes = np.zeros((len(sums), p))
        self.order = 1  # of the Gauss-Hermite rule; one node is Laplace's approximation

    def __call__(self, theta: FloatArray) -> tuple[float, FloatArray]:
        likelihood = Likelihood(self.basis, theta)
        if self.order == 1:
            values, gradient = likelihood.laplace(self.sums, self.modes)
        else:
            values, _, gradient = likelihood.hermite(self.sums, self.order, gradient=True)
        cost, pull = self.penalty(theta)
        return float(values.mean()) - cost, gradient / len(values) - pull

    def penalty(self, theta: FloatArray) -> tuple[float, FloatArray]:
        """The roughness of the baseline and of an orthonormal basis of the loadings' span."""
        bent, loadings = theta @ self.basis.penalty, theta[1:]
        spread = loadings @ self.basis.gram
        variances, axes = np.linalg.eigh(spread @ loadings.T)  # of M
        inverse = (axes / variances.clip(_LEAST_VARIANCE)) @ axes.T
        ratio = inverse @ (bent[1:] @ loadings.T)  # M^-1 N
        first, second = self.smoothing
        pull = np.vstack(
            [first * bent[0], second * (inverse @ bent[1:] - ratio @ inverse @ spread)]
        )
        return float(first * bent[0] @ theta[0] + second * np.trace(ratio)), 2 * pull


def deviations(basis: UnitBasis, theta: FloatArray) -> FloatArray:
    """The standard deviations of the scores, sigma, once ``theta`` is in its final form."""
    variances = (theta[1:] @ basis.gram * theta[1:]).sum(axis=1)
    return np.asarray(np.sqrt(variances.clip(1e-300)))


def final_form(basis: UnitBasis, theta: FloatArray) -> FloatArray:
    """Rotate the loadings to be orthogonal, largest first, each with a positive integral."""
    rooted = theta[1:] @ basis.at_nodes.T * np.sqrt(basis.weights)
    axes, sigmas, _ = np.linalg.svd(rooted, full_matrices=False)
    loadings = axes.T @ theta[1:]
    for loading, sigma in zip(loadings, sigmas, strict=True):
        values, side = basis.at_nodes @ loading, loading @ basis.integrals
        if abs(side) < 1e-4 * sigma:
            side = values[np.abs(values).argmax()]
        loading *= -1 if side < 0 else 1
    return np.vstack([theta[0], loadings])


def information(basis: UnitBasis, log_baseline: FloatArray) -> FloatArray:
    """H_0: the information that one Poisson replicate of the baseline holds on its coefficients."""
    expected = basis.weights * np.exp(np.minimum(basis.at_nodes @ log_baseline, 40.0))
    rooted = np.sqrt(expected)[:, None] * basis.at_nodes
    return np.asarray(rooted.T @ rooted)


def _ridged(matrix: FloatArray) -> FloatArray:
    return np.asarray(matrix + 1e-10 * np.trace(matrix) / len(matrix) * np.eye(len(matrix)))


def _poisson_fit(basis: UnitBasis, mean_sums: FloatArray, smoothing: float) -> FloatArray:
    def height(c: FloatArray) -> tuple[float, FloatArray]:
        expected = basis.weights * np.exp(np.minimum(basis.at_nodes @ c, 40.0))
        bent = smoothing * basis.penalty @ c
        slope = mean_sums - expected @ basis.at_nodes - 2 * bent
        return float((mean_sums - bent) @ c - expected.sum()), slope

    c = np.full(len(mean_sums), np.log(mean_sums.sum()))
    value, slope = height(c)
    for _ in range(30):
        step = np.linalg.solve(
            _ridged(information(basis, c) + 2 * smoothing * basis.penalty), slope
        )
        if step @ slope < 1e-8:
            break
        while (trial := height(c + step))[0] < value and np.abs(step).max() > 1e-10:
            step /= 2
        c, (value, slope) = c + step, trial
    return c


def start(basis: UnitBasis, sums: FloatArray, p: int, smoothing: tuple[float, ...]) -> FloatArray:
    """The pooled Poisson fit, and the directions in which the replicates vary most beyond it."""
    mean_count = float(sums.sum() / len(sums))
    baseline = _poisson_fit(basis, sums.mean(axis=0), smoothing[0])
    if p == 0:
        return baseline[None]
    noise = information(basis, baseline)
    metric = _ridged(noise + 2 * smoothing[1] * mean_count * basis.penalty)
    excess, directions = linalg.eigh(np.cov(sums.T) - noise, metric)
    sizes = np.sqrt(mean_count * np.log1p(excess[::-1][:p].clip(0.05) / mean_count))
    return np.vstack([baseline, sizes[:, None] * directions.T[::-1][:p]])


def whiteners(basis: UnitBasis, theta: FloatArray, smoothing: tuple[float, ...]) -> FloatArray:
    """For each row of ``theta``, a matrix T such that rho has about unit curvature along x @ T."""
    noise = information(basis, theta[0])
    variances = (deviations(basis, theta) ** 2).clip(_LEAST_VARIANCE)
    weights = [smoothing[0], *(smoothing[1] / variances)]
    curvatures = np.array([_ridged(noise + 2 * weight * basis.penalty) for weight in weights])
    return np.asarray(np.linalg.inv(np.linalg.cholesky(curvatures)), dtype=np.float64)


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
    basis: UnitBasis,
    finer: UnitBasis,
    sums: FloatArray,
    p: int,
    smoothing: tuple[float, ...],
    *,
    max_iter: int,
    tol: float,
    polish: bool = False,
    theta: FloatArray | None = None,
) -> LoadingsFit:
    criterion = Criterion(basis, sums, p, smoothing)
    theta = final_form(basis, start(basis, sums, p, smoothing)) if theta is None else theta
    n_iter = 0
    for order in (1, affordable_order(9, p, 20_000)) if polish and p else (1,):
        criterion.order = order
        while True:
            fit = _climb(criterion, finer, theta, min(_ROUND, max(max_iter - n_iter, 1)), tol)
            theta, n_iter = final_form(basis, fit.theta), n_iter + fit.n_iter
            if fit.converged or fit.escaped or fit.n_iter == 0 or n_iter >= max_iter:
                break
        if not fit.converged:
            break
    return replace(fit, theta=theta, n_iter=n_iter)


def _climb(
    criterion: Criterion, finer: UnitBasis, origin: FloatArray, max_iter: int, tol: float
) -> LoadingsFit:
    maps = whiteners(criterion.basis, origin, criterion.smoothing)

    def unpack(x: FloatArray) -> FloatArray:
        return np.asarray(origin + (x.reshape(len(origin), 1, -1) @ maps)[:, 0])

    def negative(x: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = criterion(unpack(x))
        return -value, -(maps @ gradient[:, :, None]).ravel()

    def watch(x: FloatArray) -> None:
        if quadrature_error(criterion.basis, finer, unpack(x), criterion.modes) > 1:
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
        theta=unpack(result.x),
        objective=-float(result.fun),
        n_iter=int(result.nit),
        converged=bool(result.status == 0 or stalled_at_top),
        escaped=result.status == 99,  # scipy's code for a stop by the callback
    )
