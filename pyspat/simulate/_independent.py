"""Null models of independent points, or of independent marks."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core import Bandwidth, PointPattern
from pyspat.core._base import IntArray
from pyspat.core._saved import Saved
from pyspat.kernel import Trend, kernel_intensity
from pyspat.pairs._types import rows_of_type
from pyspat.simulate._base import NullModel, Simulator, marked_like, with_rng
from pyspat.simulate._processes import Surface, relabel
from pyspat.simulate._samplers import Sampler, sampler_for, trend_sampler


@dataclass(frozen=True)
class CompleteRandomness(NullModel):
    """Uniform, independent points: ``null="csr"``, or ``"binomial"`` for a fixed count.

    Marks are drawn from the observed ones. Only with a fixed count is the test exact, since
    otherwise the intensity is an estimate.
    """

    fixed_count: bool = False

    _saved = Saved({"fixed_count": "any"})

    def _simulator(self, X: PointPattern) -> Simulator:
        return partial(
            _independent, X, sampler_for(len(X) / X.window._area, X.window), self.fixed_count
        )

    @property
    def _is_fitted(self) -> bool:
        return not self.fixed_count

    def __str__(self) -> str:
        return _with_count("complete spatial randomness", self.fixed_count)


@dataclass(frozen=True, eq=False)
class InhomogeneousPoisson(NullModel):
    """Independent points from an intensity. Marks are drawn from the observed ones.

    ``intensity`` is an Image, a function of (x, y), or a `Trend`, which is fitted to the observed
    pattern. A Bandwidth or a rule such as ``"cvl"`` stands for its kernel estimate.

    A mapping from type to any of these draws each type from its own, and leaves the points of other
    types where they are. ``mark`` names the column of types, if there are several columns.
    """

    intensity: Surface | Trend | Bandwidth | str | Mapping[Any, Surface | Trend | Bandwidth | str]
    fixed_count: bool = False
    mark: Hashable = None

    _saved = Saved({"intensity": "any", "fixed_count": "any"}, optional={"mark": "any"})

    def __post_init__(self) -> None:
        if self.mark is not None and not isinstance(self.intensity, Mapping):
            raise ValueError("mark says where the types are. Pass a mapping of intensities too.")
        if not self._surfaces:
            raise ValueError("intensity is an empty mapping. Give an intensity for each type.")

    @property
    def _surfaces(self) -> list[Any]:
        given = self.intensity
        return list(given.values()) if isinstance(given, Mapping) else [given]

    @property
    def _is_fitted(self) -> bool:
        return any(isinstance(one, Trend | Bandwidth | str) for one in self._surfaces)

    def _simulator(self, X: PointPattern) -> Simulator:
        if not isinstance(self.intensity, Mapping):
            return partial(_independent, X, _sampler(self.intensity, X), self.fixed_count)
        parts = []
        for name, surface in self.intensity.items():
            rows = rows_of_type(X, name, self.mark, 1, "The null model")
            parts.append((rows, _sampler(surface, PointPattern._of(X.xy[rows], X.window))))
        return partial(_moved_by_type if self.fixed_count else _drawn_by_type, X, parts)

    def __str__(self) -> str:
        model = "an inhomogeneous Poisson process"
        if isinstance(self.intensity, Mapping):
            model += " for each type"
        trends = [one for one in self._surfaces if isinstance(one, Trend)]
        if trends:
            model += " with a trend"
        if scales := dict.fromkeys(f"{trend.scale:.5g}" for trend in trends if trend.scale):
            model += f" at scale {' and '.join(scales)}"
        return _with_count(model, self.fixed_count)


@dataclass(frozen=True)
class RandomLabelling(NullModel):
    """The observed points with their marks shuffled: ``null="labelling"``."""

    _saved = Saved({})

    def _simulator(self, X: PointPattern) -> Simulator:
        return partial(with_rng, relabel, (X,))

    def __str__(self) -> str:
        return "random labelling"


def _with_count(model: str, fixed_count: bool) -> str:
    return f"{model}, fixed count" if fixed_count else model


def _independent(
    X: PointPattern, sampler: Sampler, fixed_count: bool, rng: np.random.Generator
) -> PointPattern:
    return marked_like(
        X, sampler.exactly(len(X), rng) if fixed_count else sampler.poisson(rng), rng, fixed_count
    )


def _sampler(surface: Any, X: PointPattern) -> Sampler:
    if surface is Trend:
        raise TypeError("intensity needs a Trend, not its class: write ps.Trend().")
    if isinstance(surface, Trend):
        return trend_sampler(surface._smoothed_fit(X), X.window)
    if isinstance(surface, str | Bandwidth):
        surface = kernel_intensity(X, surface)
    return sampler_for(surface, X.window)


def _moved_by_type(
    X: PointPattern, parts: list[tuple[IntArray, Sampler]], rng: np.random.Generator
) -> PointPattern:
    xy = X.xy.copy()
    for rows, sampler in parts:
        xy[rows] = sampler.exactly(len(rows), rng)
    return X._replace(xy=xy)


def _drawn_by_type(
    X: PointPattern, parts: list[tuple[IntArray, Sampler]], rng: np.random.Generator
) -> PointPattern:
    others = np.setdiff1d(np.arange(len(X)), np.concatenate([rows for rows, _ in parts]))
    xy, marks_from = [X.xy[others]], [others]
    for rows, sampler in parts:
        xy.append(sampler.poisson(rng))
        marks_from.append(rng.choice(rows, len(xy[-1])))
    drawn = X._take(np.concatenate(marks_from))
    drawn._table.index = pd.RangeIndex(len(drawn))
    return drawn._replace(xy=np.vstack(xy))
