"""The multiplicative model's standard errors, by its limit theory or the bootstrap."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._parallel import Seed, one_thread
from pyspat.core._warnings import warn
from pyspat.replicated._priors import square_root
from pyspat.replicated.checks._standard_errors import StandardErrors
from pyspat.replicated.checks._uncertainty import (
    USE_BOOTSTRAP,
    bootstrap,
    errors_from_draws,
    leverages,
    resample,
    sandwich_rows,
)
from pyspat.replicated.multiplicative._fit import Criterion, deviations
from pyspat.replicated.multiplicative._influence import influences, through_final_form
from pyspat.replicated.multiplicative._problem import MultiplicativeProblem, TamedProblem
from pyspat.replicated.multiplicative._tamed import TamedCriterion

if TYPE_CHECKING:
    from pyspat.replicated.multiplicative._model import MultiplicativeComponents


def multiplicative_errors(
    model: MultiplicativeComponents,
    method: str,
    n_draws: int,
    blocks: IntArray,
    rng: Seed,
    **work: Any,
) -> StandardErrors:
    (problem, theta, smoothing), p = model._as_fitted(), model.n_components_
    basis, size, own = problem.data.basis, model.basis_._size, slice(1, 1 + p)
    if method == "bootstrap":
        refit = partial(_refit_multiplicative, problem, theta, p, smoothing, blocks)
        draws = np.array(bootstrap(refit, n_draws, rng, work))
        sigmas = np.array([deviations(basis, draw[: 1 + p]) for draw in draws])
        draws[:, own] /= sigmas[:, :, None]
    else:
        top = theta
        if isinstance(problem, TamedProblem):
            top = problem.fit(p, smoothing).theta
            left, _, right = np.linalg.svd(theta[own] @ basis.gram @ top[own].T)
            top[own] = left @ right @ top[own]  # turned to match the fit
        draws = _moves(problem.criterion(p, smoothing), top, blocks)
        draws[:, own], sigmas = through_final_form(basis, theta[: 1 + p], draws[:, : 1 + p])
    draws[:, own] /= math.sqrt(size)
    curves = model.basis_._padded(model._replicates.design.to_raw(p) @ draws)
    sigmas = sigmas * math.sqrt(size)
    close = np.flatnonzero(-np.diff(model.sigma_) < np.diff(sigmas).std(axis=0, ddof=1))
    if close.size:
        warn(
            f"Components {close[0] + 1} and {close[0] + 2} have nearly equal variances. Only the "
            "space that they span is determined, and their separate standard errors are unreliable."
        )
    names = [f"sigma_{k + 1}" for k in range(p)]
    return errors_from_draws(model, method, curves, pd.Series(model.sigma_, names), sigmas)


def _moves(criterion: Criterion, theta: FloatArray, blocks: IntArray) -> FloatArray:
    """Changes of ``theta`` whose covariance is that of its error."""
    moves, root, is_firm = influences(criterion, theta)
    if not is_firm:
        warn(
            "The likelihood is flat in some direction, which the standard errors leave out. "
            f"{USE_BOOTSTRAP}, or fit with fewer components or more smoothing."
        )
    n = len(moves)
    if criterion.setting is not None:
        # A replicate with rare covariates draws the fit to itself, and so hides its own error.
        regressors = np.column_stack([np.ones(n), criterion.setting.covariates])
        moves *= ((1 - 1 / n) / (1 - leverages(regressors)))[:, None, None]
    rows = sandwich_rows(moves.reshape(n, -1), blocks)
    if isinstance(criterion, TamedCriterion):  # the bias of smoothing, if the prior is right
        rows = np.vstack([rows, square_root(criterion.precision(theta)) @ root.T @ root / n])
    rows = np.asarray(np.linalg.qr(rows, mode="r")) * math.sqrt(min(rows.shape) - 0.5)
    return np.vstack([rows, -rows]).reshape(-1, *theta.shape)


def _refit_multiplicative(
    problem: MultiplicativeProblem,
    theta: FloatArray,
    p: int,
    smoothing: tuple[float, ...],
    blocks: IntArray,
    stream: np.random.Generator,
) -> tuple[FloatArray, bool]:
    with one_thread():
        part = problem.take(resample(problem.data.counts, blocks, stream))
        fit = part.fit(p, smoothing, theta=theta)
    found = part.criterion(p, smoothing).unshrunk(fit.theta)
    overlaps = (found @ problem.data.basis.gram * theta).sum(axis=1)
    signs = np.ones(len(theta))
    signs[1 : 1 + p] = np.where(overlaps[1 : 1 + p] < 0, -1.0, 1.0)
    return found * signs[:, None], fit.converged
