"""Working out standard errors: each model's limit theory, or a bootstrap of whole replicates."""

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
from pyspat.core._parallel import Seed, run_tasks, spawn_streams
from pyspat.core._warnings import warn
from pyspat.replicated._problems import AdditiveProblem, MultiplicativeProblem, one_thread
from pyspat.replicated._replicates import Sample
from pyspat.replicated.additive._likelihood import Mixture
from pyspat.replicated.checks._standard_errors import StandardErrors
from pyspat.replicated.multiplicative._fit import deviations
from pyspat.replicated.multiplicative._influence import influences, through_final_form

if TYPE_CHECKING:
    from pyspat.replicated.additive._model import AdditiveComponents
    from pyspat.replicated.multiplicative._model import MultiplicativeComponents

_USE_BOOTSTRAP = "Pass method='bootstrap'"


def additive_errors(
    model: AdditiveComponents, method: str, n_draws: int, rng: Seed, **work: Any
) -> StandardErrors:
    sample, fitted = Sample.of(model._replicates, model.basis_), model._mixture
    if method == "bootstrap":
        problem = model._problem(model.basis_, sample, np.random.default_rng(0))
        problem = replace(problem, localised=model._localised)
        refit = partial(_refit_additive, problem, fitted, model._unit_smoothing[0])
        draws = _bootstrap(refit, n_draws, rng, work)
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
    return _result(model, method, curves, pd.Series(estimates, names), parameters)


def _constrained_limit(
    model: AdditiveComponents, sample: Sample, n_draws: int, stream: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Draws that maximise the local quadratic model of rho, with every coefficient >= 0."""
    basis, fitted, n = model.basis_._unit, model._mixture, len(sample)
    p, q = fitted.coefficients.shape
    if model._localised:
        raise ValueError(
            f"The limit theory is for the converged estimator, not the localised. {_USE_BOOTSTRAP}."
        )
    if n <= p * q + 1:
        raise ValueError(
            f"The limit theory needs more replicates than the model has parameters, but there are "
            f"{n} for {p * q + 1}. {_USE_BOOTSTRAP}, or fit with a smaller basis."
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
    part = problem.take(_resample(problem.sample.counts, stream))
    # Coefficients that are zero would stay there under EM.
    nudged = 0.99 * fitted.coefficients + 0.01 / problem.basis.integrals.sum()
    start = Mixture(coefficients=nudged, shapes=fitted.shapes, scale=fitted.scale)
    with one_thread():
        fit = part.fit(smoothing, part.starts(len(nudged))[0] if problem.localised else start)
    overlaps = fitted.coefficients @ problem.basis.gram @ fit.model.coefficients.T
    return fit.model.reordered(linear_sum_assignment(overlaps, maximize=True)[1]), fit.converged


def multiplicative_errors(
    model: MultiplicativeComponents, method: str, n_draws: int, rng: Seed, **work: Any
) -> StandardErrors:
    sample, theta = Sample.of(model._replicates, model.basis_), model._theta
    problem = model._problem(model.basis_, sample, np.random.default_rng(0))
    basis, size = problem.basis, model.basis_._size
    if method == "bootstrap":
        refit = partial(_refit_multiplicative, problem, theta, model._unit_smoothing)
        thetas = np.array(_bootstrap(refit, n_draws, rng, work))
        sigmas = np.array([deviations(basis, draw) for draw in thetas])
        baselines, components = thetas[:, :1] - math.log(size), thetas[:, 1:] / sigmas[:, :, None]
    else:
        moves, firm = influences(basis, problem.sums, theta, model._unit_smoothing)
        if not firm:
            warn(
                "The likelihood is flat in some direction, which the standard errors leave out. "
                f"{_USE_BOOTSTRAP}, or fit with fewer components or more smoothing."
            )
        moves /= math.sqrt(len(moves))
        baselines, (components, sigmas) = moves[:, :1], through_final_form(basis, theta, moves)
    curves = np.concatenate([baselines, components / math.sqrt(size)], axis=1)
    sigmas = sigmas * math.sqrt(size)
    close = np.flatnonzero(-np.diff(model.sigma_) < np.diff(sigmas).std(axis=0, ddof=1))
    if close.size:
        warn(
            f"Components {close[0] + 1} and {close[0] + 2} have nearly equal variances. Only the "
            "space that they span is determined, and their separate standard errors are unreliable."
        )
    names = [f"sigma_{k + 1}" for k in range(model.n_components_)]
    return _result(model, method, curves, pd.Series(model.sigma_, names), sigmas)


def _refit_multiplicative(
    problem: MultiplicativeProblem,
    theta: FloatArray,
    smoothing: tuple[float, ...],
    stream: np.random.Generator,
) -> tuple[FloatArray, bool]:
    with one_thread():
        part = problem.take(_resample(problem.counts, stream))
        fit = part.fit(len(theta) - 1, smoothing, theta=theta)
    overlaps = (fit.theta[1:] @ problem.basis.gram * theta[1:]).sum(axis=1)
    return fit.theta * np.append(1.0, np.where(overlaps < 0, -1.0, 1.0))[:, None], fit.converged


def _resample(counts: Any, stream: np.random.Generator) -> Any:
    """Positions drawn with replacement, given that there are points to fit."""
    while not counts[rows := stream.integers(len(counts), size=len(counts))].any():
        continue
    return rows


def _bootstrap(refit: Any, n_draws: int, rng: Seed, work: dict[str, Any]) -> list[Any]:
    results = run_tasks(refit, spawn_streams(rng, n_draws), description="bootstrap", **work)
    if failed := sum(not converged for _, converged in results):
        warn(f"{failed} of {n_draws} bootstrap fits did not converge. Fit with a higher max_iter.")
    return [draw for draw, _ in results]


def _result(
    model: AdditiveComponents | MultiplicativeComponents,
    method: str,
    curves: FloatArray,
    estimates: pd.Series,
    parameters: FloatArray,
) -> StandardErrors:
    return StandardErrors(
        parameters=pd.DataFrame(
            {"estimate": estimates, "std_error": parameters.std(axis=0, ddof=1)}
        ),
        method=method,
        _basis=model.basis_,
        _curves=model._curves,
        _draws=curves,
        _on_log_scale=model._on_log_scale,
    )
