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

from pyspat.core._base import FloatArray
from pyspat.core._parallel import Seed
from pyspat.core._warnings import warn
from pyspat.replicated._problems import one_thread
from pyspat.replicated._replicates import Sample
from pyspat.replicated.additive._likelihood import Mixture
from pyspat.replicated.additive._problem import AdditiveProblem
from pyspat.replicated.checks._standard_errors import StandardErrors
from pyspat.replicated.checks._uncertainty import (
    USE_BOOTSTRAP,
    bootstrap,
    errors_from_draws,
    resample,
)

if TYPE_CHECKING:
    from pyspat.replicated.additive._model import AdditiveComponents


def additive_errors(
    model: AdditiveComponents, method: str, n_draws: int, rng: Seed, **work: Any
) -> StandardErrors:
    sample, fitted = Sample.of(model._replicates, model.basis_), model._mixture
    if method == "bootstrap":
        problem = model._problem(model.basis_, sample, np.random.default_rng(0))
        problem = replace(problem, localised=model._localised)
        refit = partial(_refit_additive, problem, fitted, model._unit_smoothing[0])
        draws = bootstrap(refit, n_draws, rng, work)
        curves = np.array([draw.coefficients for draw in draws])
        parameters = np.array([[*draw.means, *draw.shapes, draw.scale] for draw in draws])
    else:
        curves, parameters = _constrained_limit(model, sample, n_draws, np.random.default_rng(rng))
    if model.weakly_identified_:
        warn(
            "The components are weakly identified, so their standard errors are unreliable and "
            "may be far too small."
        )
    numbers = range(1, model.n_components_ + 1)
    names = [*(f"mean_{k}" for k in numbers), *(f"shape_{k}" for k in numbers), "scale"]
    estimates = [*fitted.means, *fitted.shapes, fitted.scale]
    curves = np.pad(curves / model.basis_._size, [(0, 0), (1, 0), (0, 0)])
    return errors_from_draws(model, method, curves, pd.Series(estimates, names), parameters)


def _constrained_limit(
    model: AdditiveComponents, sample: Sample, n_draws: int, stream: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Draws that maximise the local quadratic model of rho, with every coefficient >= 0."""
    basis, fitted, n = model.basis_._unit, model._mixture, len(sample)
    p, q = fitted.coefficients.shape
    if model._localised:
        raise ValueError(
            f"The limit theory is for the converged estimator, not the localised. {USE_BOOTSTRAP}."
        )
    if n <= p * q + 1:
        raise ValueError(
            f"The limit theory needs more replicates than the model has parameters, but there are "
            f"{n} for {p * q + 1}. {USE_BOOTSTRAP}, or fit with a smaller basis."
        )
    posterior = model._posterior(sample)
    by_c = [sample.sums(np.ascontiguousarray(column)) for column in posterior.by_height.T]
    gradients = np.column_stack([*by_c, posterior.by_shape, posterior.by_scale])
    # T: the moves that leave each component's integral at 1.
    free = linalg.block_diag(*[linalg.null_space(basis.integrals[None])] * p, np.eye(p + 1))
    noise = (gradients - gradients.mean(axis=0)) @ free / math.sqrt(n - 1)  # F = noise' noise
    bending = linalg.block_diag(*[basis.penalty] * p, np.zeros((p + 1, p + 1)))
    curvature = noise.T @ noise + 2 * model._unit_smoothing[0] * free.T @ bending @ free
    curvature += np.diag(1e-11 * np.diag(curvature))
    whiten = linalg.solve_triangular(linalg.cholesky(curvature), np.eye(len(curvature)))
    free = free @ whiten
    pushes = stream.standard_normal((n_draws, len(curvature))) @ np.linalg.qr(noise, mode="r")
    walls = -math.sqrt(n) * fitted.coefficients.ravel()
    nearest = [nearest_feasible(push, free[: p * q], walls) for push in pushes @ whiten]
    moves = np.array(nearest) @ free.T / math.sqrt(n)
    curves = (fitted.coefficients + moves[:, : p * q].reshape(-1, p, q)).clip(0)
    by_shape, by_scale = moves[:, p * q : -1], moves[:, -1:]
    by_mean = by_shape * fitted.scale + by_scale * fitted.shapes
    return curves, np.hstack([by_mean, by_shape, by_scale])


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
    problem: AdditiveProblem, fitted: Mixture, smoothing: float, stream: np.random.Generator
) -> tuple[Mixture, bool]:
    part = problem.take(resample(problem.sample.counts, stream))
    # Coefficients that are zero would stay there under EM.
    nudged = 0.99 * fitted.coefficients + 0.01 / problem.basis.integrals.sum()
    start = Mixture(coefficients=nudged, shapes=fitted.shapes, scale=fitted.scale)
    with one_thread():
        fit = part.fit(smoothing, part.starts(len(nudged))[0] if problem.localised else start)
    overlaps = fitted.coefficients @ problem.basis.gram @ fit.model.coefficients.T
    return fit.model.reordered(linear_sum_assignment(overlaps, maximize=True)[1]), fit.converged
