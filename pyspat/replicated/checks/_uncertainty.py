"""What the standard errors of both models share: whole replicates, or blocks, as the units."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._parallel import Seed, run_tasks, spawn_streams
from pyspat.core._warnings import warn
from pyspat.replicated._replicates import rows_of_points
from pyspat.replicated.checks._standard_errors import StandardErrors

if TYPE_CHECKING:
    from pyspat.replicated._fitted import FittedComponents

USE_BOOTSTRAP = "Pass method='bootstrap'"


def resample(counts: IntArray, blocks: IntArray, stream: np.random.Generator) -> IntArray:
    """The positions of blocks drawn with replacement, given that there are points to fit."""
    order, sizes = np.argsort(blocks, kind="stable"), np.bincount(blocks)
    while True:
        rows = order[rows_of_points(sizes, stream.integers(len(sizes), size=len(sizes)))]
        if counts[rows].any():
            return rows


def by_block(values: FloatArray, blocks: IntArray) -> FloatArray:
    totals = np.zeros((blocks.max() + 1, *values.shape[1:]))
    np.add.at(totals, blocks, values)
    return totals


def sandwich_rows(values: FloatArray, blocks: IntArray) -> FloatArray:
    """R, such that R'R is the covariance of the mean of the replicates' centred ``values``.

    Blocks are few, so they get the variance of Student's t.
    """
    totals, n = by_block(values, blocks), len(values)
    lost = 1 if len(totals) == n else 3
    return np.asarray(totals * math.sqrt(len(totals) / (len(totals) - lost)) / n)


def leverages(regressors: FloatArray) -> FloatArray:
    return np.asarray((np.linalg.qr(regressors)[0] ** 2).sum(axis=1).clip(0, 0.9))


def bootstrap(refit: Any, n_draws: int, rng: Seed, work: dict[str, Any]) -> list[Any]:
    results = run_tasks(refit, spawn_streams(rng, n_draws), description="bootstrap", **work)
    if failed := sum(not converged for _, converged in results):
        warn(f"{failed} of {n_draws} bootstrap fits did not converge. Fit with a higher max_iter.")
    return [draw for draw, _ in results]


def errors_from_draws(
    model: FittedComponents,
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
        _n_effects=len(model._replicates.design.names) or None,
    )
