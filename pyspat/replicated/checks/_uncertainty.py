"""What the standard errors of both models share: a bootstrap of whole replicates."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray
from pyspat.core._parallel import Seed, run_tasks, spawn_streams
from pyspat.core._warnings import warn
from pyspat.replicated.checks._standard_errors import StandardErrors

if TYPE_CHECKING:
    from pyspat.replicated._fitted import FittedComponents

USE_BOOTSTRAP = "Pass method='bootstrap'"


def resample(counts: Any, stream: np.random.Generator) -> Any:
    """Positions drawn with replacement, given that there are points to fit."""
    while not counts[rows := stream.integers(len(counts), size=len(counts))].any():
        continue
    return rows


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
    )
