"""The statistic of an envelope: a function of a pattern, held to one set of distances."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pyspat.bridge import RError, RObject
from pyspat.core import PointPattern, SummaryFunction
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats
from pyspat.core._intensity_use import intensities_used
from pyspat.envelopes._curves import same_radii
from pyspat.kernel._trend import Trend
from pyspat.simulate._base import NullModel
from pyspat.simulate._independent import CompleteRandomness, InhomogeneousPoisson

Statistic = Callable[..., Any]

# The columns of spatstat's functions, and the corrections that give them.
_R_CORRECTIONS = {"iso": "isotropic", "trans": "translate", "border": "border"}


@dataclass(frozen=True, eq=False)
class Curve:
    """A statistic, fixed at the distances and the correction that it chose for the data."""

    function: Statistic
    options: dict[str, Any]
    observed: SummaryFunction | FloatArray

    @classmethod
    def observe(
        cls, function: Statistic, X: PointPattern, options: dict[str, Any]
    ) -> tuple[Curve, list[Any]]:
        """The curve, and the intensities by which the statistic weighed the points."""
        if _is_in_r(function):
            _refuse_a_trend(keywords_of(function) | options)
        with intensities_used() as intensities:
            curve = cls(function, options, _as_curve(function(X, **options)))
        if isinstance(curve.observed, SummaryFunction) and _takes_r(function):
            curve = curve._at_fixed_radii(X, curve.observed)._with_fixed_correction(X)
        return curve, intensities

    def _at_fixed_radii(self, X: PointPattern, observed: SummaryFunction) -> Curve:
        curve, options, r = self, self.options, observed.r
        if r[-1] > (options.get("rmax") or math.inf) * (1 + 1e-9):
            r = np.linspace(0, options["rmax"], 513)  # some of spatstat's functions ignore rmax
            curve = replace(self, observed=_as_curve(self.function(X, **options | {"r": r})))
        # The default r depends on the number of points. A partial may hold an rmax of its own.
        fixed = {name: value for name, value in options.items() if name != "rmax"}
        if "rmax" in keywords_of(self.function):
            fixed["rmax"] = None
        return replace(curve, options=fixed | {"r": r})

    def _with_fixed_correction(self, X: PointPattern) -> Curve:
        """spatstat chooses its corrections by the number of points, unless one is named."""
        observed = self.observed
        if not _is_in_r(self.function) or not isinstance(observed, SummaryFunction):
            return self
        correction = _R_CORRECTIONS.get(observed._preferred)
        if correction is None or "correction" in keywords_of(self.function) | self.options:
            return self
        fixed = replace(self, options=self.options | {"correction": correction})
        try:
            unchanged = np.allclose(fixed.of(X), self.values, rtol=1e-6, atol=0, equal_nan=True)
        except RError:  # it has no such argument
            return self
        return fixed if unchanged else self

    @property
    def values(self) -> FloatArray:
        return self.observed.values if isinstance(self.observed, SummaryFunction) else self.observed

    def theoretical_under(self, model: NullModel | None) -> FloatArray | None:
        """It holds for a Poisson process, and only if the statistic is given its very intensity."""
        applies = isinstance(model, CompleteRandomness)
        if isinstance(model, InhomogeneousPoisson):
            # Estimating the intensity biases all the curves.
            applies = model.intensity is self.options.get("intensity") and not model._is_fitted
        return getattr(self.observed, "theoretical", None) if applies else None

    def of(self, pattern: PointPattern) -> FloatArray:
        found = _as_curve(self.function(pattern, **self.options))
        if not isinstance(found, SummaryFunction):
            if found.shape == self.values.shape:
                return found
        elif isinstance(self.observed, SummaryFunction) and same_radii(found.r, self.observed.r):
            # Inside a wrapper, spatstat may still choose by the number of points. That choice is
            # part of the statistic, and leaves the test valid.
            column = self.observed._preferred
            return found[column] if column in found._columns else found.values
        raise ValueError(
            "The statistic changed its distances from one pattern to the next. Give it an "
            "argument r, or fix r inside it."
        )


def keywords_of(function: Statistic) -> dict[str, Any]:
    """The options that a ``functools.partial`` holds."""
    return dict(function.keywords) if isinstance(function, partial) else {}


def _is_in_r(function: Statistic) -> bool:
    return isinstance(function.func if isinstance(function, partial) else function, RObject)


def _takes_r(function: Statistic) -> bool:
    return _is_in_r(function) or "r" in inspect.signature(function).parameters


def _as_curve(result: Any) -> SummaryFunction | FloatArray:
    if isinstance(result, SummaryFunction):
        return result
    if isinstance(result, RObject) and "fasp" in result.r_class:
        raise ValueError(
            "The statistic returns several curves, an R fasp. Pick one, as in "
            "lambda X: statistic(X)['fns'][0], or pass a list of such functions for a combined "
            "test."
        )
    cure = "Wrap it in a function that picks one, or pass a list of those for a combined test."
    try:
        values = np.atleast_1d(as_floats("What the statistic returns", result))
    except (TypeError, KeyError):
        kind = result.r_class[0] if isinstance(result, RObject) else type(result).__name__
        raise TypeError(
            f"The statistic must return one curve or number, but it returns a {kind}, which is "
            f"several curves or none. {cure}"
        ) from None
    if values.ndim != 1:
        raise ValueError(
            f"The statistic must return one curve, not several curves in an array of shape "
            f"{values.shape}. {cure}"
        )
    return values


def refuse_values_at_points(options: dict[str, Any]) -> None:
    for name, value in options.items():
        parts = value.values() if isinstance(value, Mapping) else [value]
        if is_intensity_option(name) and any(map(_is_array, parts)):
            raise ValueError(
                "Intensities at the observed points say nothing of simulated ones. Pass an Image, "
                "a function, or ps.Trend() to estimate it from each pattern."
            )


def _refuse_a_trend(options: dict[str, Any]) -> None:
    if any(isinstance(value, Trend) for value in options.values()):
        raise TypeError(
            "R's functions cannot fit a Trend. Pass it as intensity= with ps.l_function, "
            "ps.k_function or ps.pair_correlation, to which engine='r' gives spatstat's pairs."
        )


def is_intensity_option(name: str) -> bool:
    """Ours, or one of spatstat's: ``lambda``, ``lambdaI``, ``reciplambda`` and their kin."""
    return name == "intensity" or "lambda" in name


def _is_array(value: Any) -> bool:
    return not isinstance(value, RObject) and np.ndim(value) > 0
