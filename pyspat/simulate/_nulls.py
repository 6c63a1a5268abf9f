"""Null models: what `envelope` simulates in place of the observed pattern."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyspat.bridge import RObject, r
from pyspat.bridge._calls import call
from pyspat.bridge._session import session
from pyspat.core import Bandwidth, PointPattern
from pyspat.core._checks import check_choice, check_type
from pyspat.core._parallel import Seed
from pyspat.core._warnings import warn
from pyspat.kernel import kernel_intensity
from pyspat.simulate._processes import Surface, relabel, thomas
from pyspat.simulate._samplers import Sampler, sampler_for

Simulator: TypeAlias = Callable[[np.random.Generator], PointPattern]


class NullModel:
    """Base of the null models. For one of your own, pass `envelope` a function of ``rng``."""

    def simulate(self, X: PointPattern, *, rng: Seed = None) -> PointPattern:
        """One pattern from the model, in the window of ``X``."""
        return self._simulator(X)(np.random.default_rng(rng))

    def _simulator(self, X: PointPattern) -> Simulator:
        raise NotImplementedError


@dataclass(frozen=True)
class CompleteRandomness(NullModel):
    """Uniform, independent points: ``null="csr"``, or ``"binomial"`` for a fixed count.

    Marks are drawn from the observed ones. Only with a fixed count is the test exact, since
    otherwise the intensity is an estimate.
    """

    fixed_count: bool = False

    def _simulator(self, X: PointPattern) -> Simulator:
        return partial(
            _independent, X, sampler_for(len(X) / X.window._area, X.window), self.fixed_count
        )

    def __str__(self) -> str:
        return "complete spatial randomness" + ", fixed count" * self.fixed_count


@dataclass(frozen=True, eq=False)
class InhomogeneousPoisson(NullModel):
    """Independent points from an intensity. Marks are drawn from the observed ones.

    ``intensity`` is an Image or a function of (x, y). A Bandwidth or a rule such as ``"cvl"``
    stands for the kernel estimate from the observed pattern.
    """

    intensity: Surface | Bandwidth | str
    fixed_count: bool = False

    def _simulator(self, X: PointPattern) -> Simulator:
        surface = self.intensity
        if isinstance(surface, str | Bandwidth):
            surface = kernel_intensity(X, surface)
        return partial(_independent, X, sampler_for(surface, X.window), self.fixed_count)

    def __str__(self) -> str:
        return "an inhomogeneous Poisson process" + ", fixed count" * self.fixed_count


@dataclass(frozen=True)
class RandomLabelling(NullModel):
    """The observed points with their marks shuffled: ``null="labelling"``."""

    def _simulator(self, X: PointPattern) -> Simulator:
        return partial(_with_rng, relabel, (X,))

    def __str__(self) -> str:
        return "random labelling"


@dataclass(frozen=True)
class Thomas(NullModel):
    """The cluster process of `thomas`. Marks are drawn from the observed ones."""

    kappa: float
    scale: float
    mu: float

    def _simulator(self, X: PointPattern) -> Simulator:
        return partial(_clustered, X, (self.kappa, self.scale, self.mu, X.window))

    def __str__(self) -> str:
        return (
            f"a Thomas process (kappa {self.kappa:.4g}, scale {self.scale:.4g}, mu {self.mu:.4g})"
        )


@dataclass(frozen=True, eq=False)
class _FittedModel(NullModel):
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


@dataclass(frozen=True, eq=False)
class UserSimulator(NullModel):
    function: Callable[..., PointPattern]

    def _simulator(self, X: PointPattern) -> Simulator:
        parameters = inspect.signature(self.function).parameters
        required = [name for name, item in parameters.items() if item.default is item.empty]
        required = [name for name in required if parameters[name].kind.name[:4] != "VAR_"]
        if "rng" in parameters and len(set(required) - {"rng"}) < 2:
            return partial(_with_rng, self.function, (X,) * len(set(required) - {"rng"}))
        if len(required) not in (1, 2):
            raise TypeError("A simulator takes (rng) or (X, rng), and returns a PointPattern.")
        return partial(self.function, X) if len(required) == 2 else self.function

    def __str__(self) -> str:
        return "the given simulator"


_BY_NAME = {
    "csr": CompleteRandomness(),
    "binomial": CompleteRandomness(fixed_count=True),
    "labelling": RandomLabelling(),
}


def resolve_null(null: Any) -> NullModel:
    if isinstance(null, str):
        return _BY_NAME[check_choice("null", null, _BY_NAME)]
    if isinstance(null, RObject):
        if "function" in null.r_class:
            raise TypeError(
                "Wrap an R simulator, as in null=lambda rng: ps.r.rSSI(0.05, 40, rng=rng)."
            )
        return _FittedModel(null)
    if isinstance(null, type) and issubclass(null, NullModel):
        raise TypeError(f"null needs a model, not its class: write {null.__name__}(...).")
    if callable(null):
        return UserSimulator(null)
    cure = "Or pass its name, a fitted R model, a function of rng or a list of patterns."
    return check_type("null", null, NullModel, cure)


def _with_rng(function: Any, args: tuple[Any, ...], rng: np.random.Generator) -> Any:
    return function(*args, rng=rng)


def _independent(
    X: PointPattern, sampler: Sampler, fixed_count: bool, rng: np.random.Generator
) -> PointPattern:
    return _marked_like(
        X, sampler.exactly(len(X), rng) if fixed_count else sampler.poisson(rng), rng, fixed_count
    )


def _clustered(X: PointPattern, args: tuple[Any, ...], rng: np.random.Generator) -> PointPattern:
    return _marked_like(X, thomas(*args, rng=rng).xy, rng, False)


def _marked_like(X: PointPattern, xy: Any, rng: np.random.Generator, permute: bool) -> PointPattern:
    if not X._is_marked or len(X) == 0:
        return PointPattern._of(xy, X.window)
    drawn = X._take(rng.permutation(len(X)) if permute else rng.integers(len(X), size=len(xy)))
    drawn._table.index = pd.RangeIndex(len(xy))
    return drawn._replace(xy=xy)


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
        return _marked_like(X, inside.xy, rng, False)
    return PointPattern._of(inside.xy, X.window, _as_observed(inside._table.iloc[:, 0], X))


def _as_observed(types: pd.Series, X: PointPattern) -> pd.DataFrame:
    """R's simulated types under the name, and with the values, of the mark that they stand for."""
    levels = set(types.cat.categories)
    for name, column in X._table.items():
        values = {str(value): value for value in column.dropna().unique()}
        if values and set(values) <= levels and set(types) <= set(values):
            return types.astype(str).map(values).astype(column.dtype).to_frame(name)
    return types.to_frame()
