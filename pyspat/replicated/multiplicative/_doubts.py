"""Signs that a multiplicative fit's components mean nothing, or cannot be integrated."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._messages import InPython, Message, Option
from pyspat.replicated.mean._poisson import information
from pyspat.replicated.multiplicative._fit import deviations, quadrature_error
from pyspat.replicated.multiplicative._problem import MultiplicativeProblem, TamedProblem

_MOST_QUADRATURE_ERROR = 0.02  # in a replicate's log expected count
_MOST_BOX_ERROR = 0.1  # the same on a pooled density, where the points move to the nodes too


def doubts_of(
    problem: MultiplicativeProblem, theta: FloatArray, z: FloatArray, resolution: int
) -> list[str]:
    """``z`` holds the scores, divided by their standard deviations."""
    data, p, doubts = problem.data, z.shape[1], list[str]()
    loadings = theta[1 : 1 + p]
    signals = (loadings @ information(data.basis, theta[0]) * loadings).sum(axis=1)
    # Even all the replicates together could not tell a variance this small from zero.
    unseen = signals * math.sqrt(len(problem)) < 0.01
    flat = np.flatnonzero(unseen & (deviations(data.basis, theta[: 1 + p]) < 0.1))
    if flat.size:
        doubts.append(
            Message(
                f"Component {flat[0] + 1} has practically no variance, so its shape means "
                "nothing. Pass ",
                Option("n_components", p - flat.size),
                ".",
            )
        )
    regressors = z if data.setting is None else np.hstack([z, data.setting.covariates])
    error = quadrature_error(data.basis, problem.finer.basis, theta, regressors)
    is_pooled = isinstance(problem, TamedProblem)
    if not error <= (_MOST_BOX_ERROR if is_pooled else _MOST_QUADRATURE_ERROR):
        doubts.append(
            Message(
                "The fitted intensities are too peaked for the quadrature rule, as when many "
                f"points are tied: a finer rule changes a log expected count by {error:.2g}. "
                "Pass more smoothing",
                InPython("" if is_pooled else f", or a basis with resolution={2 * resolution}"),
                ".",
            )
        )
    return doubts
