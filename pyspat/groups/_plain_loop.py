"""Any statistic, called once for each image and pair of types."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import RObject, r
from pyspat.core import PointPattern, SummaryFunction
from pyspat.core._base import FloatArray, IntArray
from pyspat.envelopes._curves import same_radii
from pyspat.envelopes._statistic import _as_curve
from pyspat.groups._study import count_pairs, count_types

Curve = SummaryFunction | FloatArray
Labelled = tuple[Hashable, Curve]


def arguments_of(function: Callable[..., Any]) -> set[str]:
    """The names that it declares. ``"**"`` stands for any other of a Python function."""
    if isinstance(function, RObject):
        return set(np.atleast_1d(r["names"](r["formals"](function))).tolist())
    parameters = inspect.signature(function).parameters.values()
    return {"**" if one.kind is one.VAR_KEYWORD else one.name for one in parameters}


def takes_r(function: Callable[..., Any], arguments: set[str]) -> bool:
    """R's generic functions, such as ``pcf``, take it among their dots."""
    return bool({"r", "**"} & arguments) or isinstance(function, RObject)


@dataclass(frozen=True, eq=False)
class PlainLoop:
    function: Callable[..., Any]
    options: dict[str, Any]
    arguments: set[str]
    mark: Hashable
    types: tuple[Any, ...]
    pairs: IntArray

    def __post_init__(self) -> None:
        # R would swallow i and j among the dots, and give the same curve for every pair.
        if self.types != (None,) and not self._takes_types and not self._takes_i_and_j:
            raise TypeError(
                "With types, the statistic needs an argument types, as ps.k_function has, or i "
                "and j, as ps.r.Kcross has. Wrap it in a function of (X, r, types), or leave "
                "types out for one curve an image."
            )

    @property
    def _takes_i_and_j(self) -> bool:
        return {"i", "j"} <= self.arguments

    @property
    def _takes_types(self) -> bool:
        return not isinstance(self.function, RObject) and bool({"types", "**"} & self.arguments)

    def __call__(self, image: tuple[Hashable, PointPattern, IntArray]) -> dict[int, Curve]:
        """The curve of each pair that is present, by its position."""
        label, X, codes = image
        present = np.flatnonzero(count_pairs(count_types(codes, len(self.types)), self.pairs))
        if self.types != (None,) and self._takes_i_and_j and len(present):
            column = X._mark(self.mark, "mark")
            if isinstance(self.function, RObject):  # which takes a number for a level's position
                column = column.astype(object).map(str)
            X = X._bare().with_marks(pd.Categorical(column))
        curves = {}
        for position in present.tolist():
            pair = tuple(self.types[code] for code in self.pairs[position])
            try:
                curves[position] = _as_curve(self.function(X, **self.options, **self._naming(pair)))
            except Exception as error:
                which = "" if self.types == (None,) else f", for the types {pair!r}"
                error.add_note(f"This happened in image {label!r}{which}.")
                raise
        return curves

    def _naming(self, pair: tuple[Any, ...]) -> dict[str, Any]:
        if self.types == (None,):
            return {}
        if self._takes_i_and_j:
            names = map(str, pair) if isinstance(self.function, RObject) else pair
            return dict(zip("ij", names, strict=True))
        if {"mark", "**"} & self.arguments:
            return {"types": pair, "mark": self.mark}
        return {"types": pair}


def common_radii(curves: list[Labelled], asked: FloatArray | None) -> FloatArray:
    """The distances of all the curves. ``asked`` are those that were passed, or are wanted."""
    first_label, first = curves[0]
    radii = _radii_of(first, asked) if asked is None else asked
    for label, curve in curves:
        if not same_radii(_radii_of(curve, asked), radii):
            other = "those asked for" if asked is not None else f"in image {first_label!r}"
            raise ValueError(
                f"In image {label!r} the statistic has other distances than {other}. Give it an "
                "argument r and let it return a value for each, or fix r inside it and pass none."
            )
        if (own := _estimate_of(curve)) != (theirs := _estimate_of(first)):
            raise ValueError(
                f"The statistic chose the estimate {theirs!r} in image {first_label!r}, but "
                f"{own!r} in image {label!r}. Name one for all, with correction=."
            )
    return radii


def _radii_of(curve: Curve, asked: FloatArray | None) -> FloatArray:
    if isinstance(curve, SummaryFunction):
        return curve.r
    if asked is not None and len(curve) == len(asked):
        return asked
    return np.arange(len(curve), dtype=np.float64)


def _estimate_of(curve: Curve) -> str | None:
    return curve._preferred if isinstance(curve, SummaryFunction) else None


def common_theoretical(curves: list[Labelled]) -> FloatArray | None:
    """None if it depends on the pattern, as that of G does."""
    first, *others = [getattr(curve, "theoretical", None) for _, curve in curves]
    if first is None or any(other is None for other in others):
        return None
    is_common = all(np.allclose(other, first, rtol=1e-9, atol=0) for other in others)  # type: ignore[arg-type]
    return np.array(first) if is_common else None
