"""The multiplicative model's standard errors, by its limit theory or the bootstrap."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray
from pyspat.core._parallel import Seed
from pyspat.core._warnings import warn
from pyspat.replicated._problems import one_thread
from pyspat.replicated._replicates import Sample
from pyspat.replicated.checks._standard_errors import StandardErrors
from pyspat.replicated.checks._uncertainty import (
    USE_BOOTSTRAP,
    bootstrap,
    errors_from_draws,
    resample,
)
from pyspat.replicated.multiplicative._fit import deviations
from pyspat.replicated.multiplicative._influence import influences, through_final_form
from pyspat.replicated.multiplicative._problem import MultiplicativeProblem

if TYPE_CHECKING:
    from pyspat.replicated.multiplicative._model import MultiplicativeComponents


def multiplicative_errors(
    model: MultiplicativeComponents, method: str, n_draws: int, rng: Seed, **work: Any
) -> StandardErrors:
    sample, theta = Sample.of(model._replicates, model.basis_), model._theta
    problem = model._problem(model.basis_, sample, np.random.default_rng(0))
    basis, size = problem.basis, model.basis_._size
    if method == "bootstrap":
        refit = partial(_refit_multiplicative, problem, theta, model._unit_smoothing)
        thetas = np.array(bootstrap(refit, n_draws, rng, work))
        sigmas = np.array([deviations(basis, draw) for draw in thetas])
        baselines, components = thetas[:, :1] - math.log(size), thetas[:, 1:] / sigmas[:, :, None]
    else:
        moves, firm = influences(basis, problem.sums, theta, model._unit_smoothing)
        if not firm:
            warn(
                "The likelihood is flat in some direction, which the standard errors leave out. "
                f"{USE_BOOTSTRAP}, or fit with fewer components or more smoothing."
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
    return errors_from_draws(model, method, curves, pd.Series(model.sigma_, names), sigmas)


def _refit_multiplicative(
    problem: MultiplicativeProblem,
    theta: FloatArray,
    smoothing: tuple[float, ...],
    stream: np.random.Generator,
) -> tuple[FloatArray, bool]:
    with one_thread():
        part = problem.take(resample(problem.counts, stream))
        fit = part.fit(len(theta) - 1, smoothing, theta=theta)
    overlaps = (fit.theta[1:] @ problem.basis.gram * theta[1:]).sum(axis=1)
    return fit.theta * np.append(1.0, np.where(overlaps < 0, -1.0, 1.0))[:, None], fit.converged
