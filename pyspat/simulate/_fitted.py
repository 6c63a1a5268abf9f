"""A model that was fitted in R, as a null model."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import RObject, r
from pyspat.bridge._calls import call, run_script
from pyspat.bridge._session import session
from pyspat.core import Image, PointPattern
from pyspat.core._checks import check_type
from pyspat.core._warnings import warn
from pyspat.kernel._given import IMAGE_REACH
from pyspat.simulate._base import NullModel, Simulator, marked_like
from pyspat.simulate._offspring import DISC, NORMAL, offspring
from pyspat.simulate._samplers import Sampler, sampler_for

_REFITTABLE = {"ppm", "kppm", "dppm", "slrm"}
_SPREADS = {"Thomas": NORMAL, "MatClust": DISC}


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

    @property
    def _is_fitted(self) -> bool:
        return not _REFITTABLE.isdisjoint(self.model.r_class)

    def _for_two_stages(self, X: PointPattern) -> NullModel:
        data = run_script("model_data", model=self.model)
        own, given = (np.sort(np.reshape(xy, (-1, 2)), axis=0) for xy in (data["xy"], X.xy))
        slack = 1e-9 * max(X.window._sides)
        if own.shape != given.shape or not np.allclose(own, given, rtol=0, atol=slack):
            raise ValueError(
                "The model was fitted to another pattern, so the test needs no second stage. "
                "Leave two_stage out, or fit the model to this pattern."
            )
        types = tuple(data["types"] or ())
        if types and _column_of(set(types), X) is None:
            raise ValueError(f"The model has the types {types}, but no mark of the pattern does.")
        return RefittableModel(self.model, types, _parts_of(self.model, X))


@dataclass(frozen=True, eq=False)
class RefittableModel(FittedModel):
    """R fits it. Poisson, Thomas and Matérn models are simulated natively, from their ``parts``."""

    types: tuple[str, ...]
    parts: dict[str, Any] | None

    @property
    def _is_slow(self) -> bool:
        return self.parts is None

    def _refitted(self, pattern: PointPattern) -> NullModel:
        data = pattern._bare()
        if self.types:
            labels = pattern._table[_column_of(set(self.types), pattern)].astype(str)
            data = data.with_marks(pd.Categorical(labels, categories=self.types))
        model = r.update(self.model, data)
        return RefittableModel(model, self.types, _parts_of(model, pattern))

    def _simulator(self, X: PointPattern) -> Simulator:
        if self.parts is None:
            return super()._simulator(X)
        intensities = self.parts["intensities"]
        if self.parts["clusters"] is not None:
            return partial(_thinned_clusters, X, intensities[0], self.parts["clusters"])
        samplers = [sampler_for(intensity, X.window) for intensity in intensities]
        return partial(_poisson_types, X, samplers, self.types)


def _parts_of(model: RObject, X: PointPattern) -> dict[str, Any] | None:
    from pyspat._neighbours._resolution import is_resolved

    parts: dict[str, Any] | None = run_script("model_parts", model=model)
    if parts is None or is_resolved(X.window):
        return parts
    on_pixels = any(isinstance(intensity, Image) for intensity in parts["intensities"])
    return None if on_pixels else parts


def _poisson_types(
    X: PointPattern, samplers: list[Sampler], types: tuple[str, ...], rng: np.random.Generator
) -> PointPattern:
    points = [sampler.poisson(rng) for sampler in samplers]
    if not types:
        return marked_like(X, points[0], rng, False)
    codes = np.repeat(np.arange(len(types)), list(map(len, points)))
    labels = pd.Series(pd.Categorical.from_codes(codes, pd.Index(types)), name="marks")
    return PointPattern._of(np.vstack(points), X.window, _as_observed(labels, X))


def _thinned_clusters(
    X: PointPattern, intensity: float | Image, clusters: dict[str, Any], rng: np.random.Generator
) -> PointPattern:
    """A stationary process at the peak intensity, thinned to the trend, as kppm defines it."""
    peak = float(np.nanmax(intensity.values)) if isinstance(intensity, Image) else intensity
    spread, kappa = _SPREADS[clusters["kind"]], clusters["kappa"]
    xy = offspring(spread, kappa, clusters["scale"], peak / kappa, X.window, rng)
    if isinstance(intensity, Image):
        xy = xy[rng.random(len(xy)) * peak < intensity.at(xy, reach=IMAGE_REACH)]
    return marked_like(X, xy, rng, False)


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


def _column_of(types: set[str], X: PointPattern) -> Hashable:
    """The first mark whose values are all among these types."""
    name: Hashable
    for name, column in X._table.items():
        if set(map(str, column.unique())) <= types:
            return name
    return None
