"""A model that was fitted in R, as a null model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pyspat.bridge import RObject, r
from pyspat.bridge._calls import call
from pyspat.bridge._session import session
from pyspat.core import PointPattern
from pyspat.core._checks import check_type
from pyspat.core._warnings import warn
from pyspat.simulate._base import NullModel, Simulator, marked_like


@dataclass(frozen=True, eq=False)
class FittedModel(NullModel):
    model: RObject

    def _simulator(self, X: PointPattern) -> Simulator:
        from pyspat._neighbours._resolution import is_resolved

        if not is_resolved(X.window) and not r.is_stationary(self.model):
            warn(
                "Parts of the window are too small or thin for spatstat's pixels, on which it "
                "simulates a trend, so the simulations have too few points there. "
                "Use a null model from ps.simulate, or analyse a large part by itself."
            )
        return partial(_from_model, X, self.model)

    def __str__(self) -> str:
        return f"a fitted {self.model.r_class[0]}"


def _from_model(X: PointPattern, model: RObject, rng: np.random.Generator) -> PointPattern:
    found = call("simulate_model", lambda: session.helpers["simulate_model"], (model,), {}, rng=rng)
    pattern = check_type("What the model simulates", found, PointPattern)
    if not np.allclose(
        pattern.window.bounds, X.window.bounds, rtol=0, atol=max(X.window._sides) / 100
    ):
        raise ValueError("The model was fitted in another window than the pattern's. Fit it again.")
    # spatstat may answer in a mask of the window, which would change the edge correction.
    inside = pattern[X.window.contains(pattern.xy)]
    if inside.marks is None:
        return marked_like(X, inside.xy, rng, False)
    return PointPattern._of(inside.xy, X.window, _as_observed(inside._table.iloc[:, 0], X))


def _as_observed(types: pd.Series, X: PointPattern) -> pd.DataFrame:
    """R's simulated types under the name, and with the values, of the mark that they stand for."""
    levels = set(types.cat.categories)
    for name, column in X._table.items():
        values = {str(value): value for value in column.dropna().unique()}
        if values and set(values) <= levels and set(types) <= set(values):
            return types.astype(str).map(values).astype(column.dtype).to_frame(name)
    return types.to_frame()
