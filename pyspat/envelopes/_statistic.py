"""The statistic of an envelope: a function of a pattern, held to one set of distances."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyspat.bridge import RObject
from pyspat.core import Bandwidth, PointPattern, SummaryFunction
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats
from pyspat.envelopes._curves import same_radii
from pyspat.simulate._nulls import (
    CompleteRandomness,
    InhomogeneousPoisson,
    NullModel,
)

Statistic = Callable[..., Any]


@dataclass(frozen=True, eq=False)
class Curve:
    """A statistic, fixed at the distances that it chose for the observed pattern."""

    function: Statistic
    options: dict[str, Any]
    observed: SummaryFunction | FloatArray

    @classmethod
    def observe(cls, function: Statistic, X: PointPattern, options: dict[str, Any]) -> Curve:
        curve = cls(function, options, _as_curve(function(X, **options)))
        if not isinstance(curve.observed, SummaryFunction) or not _takes_r(function):
            return curve
        if curve.observed.r[-1] > (options.get("rmax") or math.inf) * (1 + 1e-9):
            r = np.linspace(0, options["rmax"], 513)  # some of spatstat's functions ignore rmax
            curve = replace(curve, observed=_as_curve(function(X, **options | {"r": r})))
        # The default r depends on the number of points. A partial may hold an rmax of its own.
        fixed = {name: value for name, value in options.items() if name != "rmax"}
        fixed |= {"rmax": None} if "rmax" in getattr(function, "keywords", ()) else {}
        return replace(curve, options=fixed | {"r": getattr(curve.observed, "r", None)})

    @property
    def values(self) -> FloatArray:
        return self.observed.values if isinstance(self.observed, SummaryFunction) else self.observed

    @property
    def is_inhomogeneous(self) -> bool:
        return (
            re.search(r"(?<![a-z])inhom(?![a-z])", getattr(self.observed, "name", "")) is not None
        )

    def theoretical_under(self, model: NullModel | None) -> FloatArray | None:
        """It holds for a Poisson process, and only if the statistic is given its very intensity."""
        applies = isinstance(model, CompleteRandomness)
        if isinstance(model, InhomogeneousPoisson):
            estimated = isinstance(model.intensity, str | Bandwidth)  # that biases all the curves
            applies = model.intensity is self.options.get("intensity") and not estimated
        return getattr(self.observed, "theoretical", None) if applies else None

    def of(self, pattern: PointPattern) -> FloatArray:
        found = _as_curve(self.function(pattern, **self.options))
        if not isinstance(found, SummaryFunction):
            if found.shape == self.values.shape:
                return found
        elif isinstance(self.observed, SummaryFunction) and same_radii(found.r, self.observed.r):
            # spatstat may prefer another correction for another number of points.
            return found[self.observed._preferred]
        raise ValueError(
            "The statistic changed its distances from one pattern to the next. Give it an "
            "argument r, or fix r inside it."
        )


def _as_curve(result: Any) -> SummaryFunction | FloatArray:
    if isinstance(result, SummaryFunction):
        return result
    values = np.atleast_1d(as_floats("What the statistic returns", result))
    if values.ndim != 1:
        raise ValueError(
            f"The statistic must return one curve, not an array of shape {values.shape}."
        )
    return values


def _takes_r(function: Statistic) -> bool:
    return isinstance(function, RObject) or "r" in inspect.signature(function).parameters


def refuse_values_at_points(options: dict[str, Any]) -> None:
    for name, value in options.items():
        parts = value.values() if isinstance(value, Mapping) else [value]
        is_intensity = name == "intensity" or "lambda" in name
        if is_intensity and any(not isinstance(p, RObject) and np.ndim(p) > 0 for p in parts):
            raise ValueError(
                "Intensities at the observed points say nothing of simulated ones. Pass an Image, "
                "a function, a Bandwidth or a rule such as 'cvl'."
            )
