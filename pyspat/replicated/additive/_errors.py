"""The additive model's standard errors, by its limit theory or the bootstrap."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.optimize import linear_sum_assignment, nnls

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._parallel import Seed, one_thread
from pyspat.core._warnings import warn
from pyspat.replicated._priors import NEARLY_FREE, square_root
from pyspat.replicated.additive._fit import plan_for
from pyspat.replicated.additive._guide import Guide
from pyspat.replicated.additive._likelihood import Mixture, by_coefficients
from pyspat.replicated.additive._plans import evaluate_finely
from pyspat.replicated.additive._problem import AdditiveProblem, SharesProblem
from pyspat.replicated.additive._sample import Sample
from pyspat.replicated.additive._shares import Shares
from pyspat.replicated.bases._pooled import PooledBasis
from pyspat.replicated.checks._standard_errors import StandardErrors
from pyspat.replicated.checks._uncertainty import (
    USE_BOOTSTRAP,
    bootstrap,
    errors_from_draws,
    resample,
    sandwich_rows,
)

if TYPE_CHECKING:
    from pyspat.replicated.additive._model import AdditiveComponents

_STEP = 1e-5  # in whitened variables
_LEAST_CURVATURE = 1e-3  # in the same
_LONGEST_MOVE = 2.5  # of the log mean intensity


def additive_errors(
    model: AdditiveComponents, method: str, n_draws: int, blocks: IntArray, rng: Seed, **work: Any
) -> StandardErrors:
    exposure = float(model._replicates.design.exposures.mean())
    fitted, p = replace(model._mixture, scale=model.scale_ * exposure), model.n_components_
    problem, smoothing = _as_fitted(model, fitted)
    if method == "bootstrap":
        refit = partial(_refit_additive, problem, fitted, smoothing, blocks)
        curves, parameters = _as_arrays(bootstrap(refit, n_draws, rng, work))
    elif model._localised:
        raise ValueError(
            f"The limit theory is for the converged estimator, not the localised. {USE_BOOTSTRAP}."
        )
    elif isinstance(problem, SharesProblem):
        shares, stream = problem.shares(p, smoothing), np.random.default_rng(rng)
        curves, parameters = _as_arrays(_normal_limit(shares, fitted, n_draws, blocks, stream))
    else:
        stream = np.random.default_rng(rng)
        curves, parameters = _constrained_limit(problem, fitted, smoothing, n_draws, blocks, stream)
    if model.weakly_identified_:
        warn(
            "The components are weakly identified, so their standard errors are unreliable and "
            "may be far too small."
        )
    parameters[:, [*range(p), 2 * p]] /= exposure
    names = [f"{name}_{k + 1}" for name in ("mean", "shape") for k in range(p)]
    estimates = pd.Series(_as_arrays([model._mixture])[1][0], [*names, "scale", "total_shape"])
    shown = slice(None if model.common_factor_ else -1)
    curves = np.pad(curves / model.basis_._size, [(0, 0), (1, 0), (0, 0)])
    return errors_from_draws(model, method, curves, estimates[shown], parameters[:, shown])


def _as_fitted(model: AdditiveComponents, fitted: Mixture) -> tuple[AdditiveProblem, float]:
    """The problem that was solved, whatever options were set since, and its smoothing."""
    replicates, smoothing = model._replicates, model._unit_smoothing
    options: dict[str, Any] = {
        "basis": model.basis_._unit,
        "sample": Sample.of(replicates, model.basis_, standardised=True),
        "seeds": np.random.default_rng(0).integers(2**31, size=1).tolist(),
        "localised": model._localised,
        "common_factor": model.common_factor_,
        "max_iter": model.max_iter,
        "tol": model.tol,
    }
    if model._localised or not isinstance(model.basis_, PooledBasis):
        return AdditiveProblem(**options), smoothing[0]
    # The pooled density took up most of the mean, and was as free to do so as this.
    light = min(smoothing[1], NEARLY_FREE * float(replicates.counts.mean()) / 2)
    both, p = np.array([light, smoothing[0]]), model.n_components_
    guide = Guide(model=fitted, smoothing=both, common_factor=model.common_factor_)
    return SharesProblem(**options, guides={p: guide}), smoothing[0] if p > 1 else light


def _as_arrays(draws: list[Mixture]) -> tuple[FloatArray, FloatArray]:
    parameters = [
        [*one.means, *one.shapes, one.scale, one.shapes.sum() / one.spread] for one in draws
    ]
    return np.array([one.coefficients for one in draws]), np.array(parameters)


def _normal_limit(
    shares: Shares, fitted: Mixture, n_draws: int, blocks: IntArray, stream: np.random.Generator
) -> list[Mixture]:
    """Draws on the log scale, from a sandwich to which the prior adds the bias of smoothing."""
    x, plan, n = shares.pack(fitted), plan_for(shares.sample, fitted), len(shares.sample)
    directions, slope = shares.whitener(x, shares.information(fitted, plan)), shares(x, plan)[1]
    changes = [slope - shares(x + _STEP * direction, plan)[1] for direction in directions]
    hessian = np.array(changes) @ directions.T / _STEP
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    root = axes.T @ directions / np.sqrt(np.abs(curvatures).clip(_LEAST_CURVATURE))[:, None]
    gradients = shares.gradients(x, plan, each=True)[1]
    of_prior = np.pad(square_root(shares.prior_at(x)[0].precision()), [(0, 0), (0, 2)]) / n
    rows = np.vstack([sandwich_rows(gradients - gradients.mean(axis=0), blocks), of_prior])
    moves = stream.standard_normal((n_draws, len(rows))) @ rows @ root.T @ root
    # Past the edge of what was seen, a normal law on the log scale would give absurd totals.
    of_mean = moves[:, : fitted.coefficients.shape[1]]
    of_mean.clip(-_LONGEST_MOVE, _LONGEST_MOVE, out=of_mean)
    return [shares.unpack(x + move) for move in moves]


def _constrained_limit(
    problem: AdditiveProblem,
    fitted: Mixture,
    smoothing: float,
    n_draws: int,
    blocks: IntArray,
    stream: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Draws that maximise the local quadratic model of rho, with every coefficient >= 0."""
    basis, sample, n, (p, q) = (
        problem.basis,
        problem.sample,
        len(problem),
        fitted.coefficients.shape,
    )
    if n <= p * q + 1:
        raise ValueError(
            f"The limit theory needs more replicates than the model has parameters, but there are "
            f"{n} for {p * q + 1}. {USE_BOOTSTRAP}, or fit with a smaller basis."
        )
    posterior = evaluate_finely(sample, fitted)
    by_c = by_coefficients(sample, posterior, each=True).reshape(n, -1)
    gradients = np.column_stack([by_c, posterior.by_shape, posterior.by_scale])
    # T: the moves that leave each component's integral at 1.
    free = linalg.block_diag(*[linalg.null_space(basis.integrals[None])] * p, np.eye(p + 1))
    noise = (gradients - gradients.mean(axis=0)) @ free / math.sqrt(n - 1)  # F = noise' noise
    bending = linalg.block_diag(*[basis.penalty] * p, np.zeros((p + 1, p + 1)))
    curvature = noise.T @ noise + 2 * smoothing * free.T @ bending @ free
    curvature += np.diag(1e-11 * np.diag(curvature))
    whiten = linalg.solve_triangular(linalg.cholesky(curvature), np.eye(len(curvature)))
    free = free @ whiten
    pushes = np.linalg.qr(sandwich_rows(noise, blocks) * math.sqrt(n - 1) * math.sqrt(n), mode="r")
    pushes = stream.standard_normal((n_draws, len(pushes))) @ pushes
    walls = -math.sqrt(n) * fitted.coefficients.ravel()
    nearest = [nearest_feasible(push, free[: p * q], walls) for push in pushes @ whiten]
    moves = np.array(nearest) @ free.T / math.sqrt(n)
    curves = (fitted.coefficients + moves[:, : p * q].reshape(-1, p, q)).clip(0)
    by_shape, by_scale = moves[:, p * q : -1], moves[:, -1:]
    by_mean = by_shape * fitted.scale + by_scale * fitted.shapes
    return curves, np.column_stack([by_mean, by_shape, by_scale, by_shape.sum(axis=1)])


def nearest_feasible(point: FloatArray, normals: FloatArray, walls: FloatArray) -> FloatArray:
    """The nearest x with ``normals @ x >= walls``, by Lawson and Hanson's reduction to NNLS."""
    lengths = np.linalg.norm(normals, axis=1)
    shortfalls = (walls - normals @ point) / lengths
    if (shortfalls <= 0).all():
        return point
    system, target = np.vstack([normals.T / lengths, shortfalls]), np.zeros(len(point) + 1)
    target[-1] = 1.0
    residual = system @ nnls(system, target, maxiter=50 * len(walls))[0] - target
    return np.asarray(point - residual[:-1] / residual[-1])


def _refit_additive(
    problem: AdditiveProblem,
    fitted: Mixture,
    smoothing: float,
    blocks: IntArray,
    stream: np.random.Generator,
) -> tuple[Mixture, bool]:
    part = problem.take(resample(problem.sample.counts, blocks, stream))
    # Coefficients that are zero would stay there under EM.
    nudged = 0.99 * fitted.coefficients + 0.01 / problem.basis.integrals.sum()
    start = fitted if isinstance(part, SharesProblem) else replace(fitted, coefficients=nudged)
    with one_thread():
        fit = part.fit(smoothing, part.starts(len(nudged))[0] if problem.localised else start)
    overlaps = fitted.coefficients @ problem.basis.gram @ fit.model.coefficients.T
    return fit.model.reordered(linear_sum_assignment(overlaps, maximize=True)[1]), fit.converged
