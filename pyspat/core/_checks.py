"""Argument checks whose errors give the value, the cause and the cure."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, Frozen
from pyspat.core._messages import Option, OptionError
from pyspat.core._rows import refuse_reordered
from pyspat.core._warnings import warn
from pyspat.core.measures._axes import is_reversed, unit_in
from pyspat.core.measures._quantities import metres_in

T = TypeVar("T")


def suggestion(word: object, known: Collection[Any]) -> str:
    """A sentence offering the nearest known word, or nothing."""
    by_lower_case = {str(name).lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""


def check_choice(name: str, value: T, choices: Collection[Any]) -> T:
    if not (value is None or isinstance(value, str)) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise OptionError(
            Option(name, value), f" is not one of {listed}.{suggestion(value, choices)}"
        )
    return value


def check_column(name: Any, columns: Collection[Any], owner: str) -> None:
    if name not in columns:
        raise KeyError(
            f"There is no column {name!r} in {owner}; the columns are {list(columns)}."
            + suggestion(name, columns)
        )


def check_positive(name: str, value: Any, *, allow_zero: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not math.isfinite(number) or number < 0 or (number == 0 and not allow_zero):
        bound = "zero or more" if allow_zero else "above zero"
        raise ValueError(f"{name} must be finite and {bound}, not {number}.")
    return number


def check_count(name: str, value: Any, *, minimum: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def check_probability(name: str, value: Any) -> float:
    number = check_positive(name, value)
    if number >= 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {number}.")
    return number


def check_type(name: str, value: Any, expected: type[T], cure: str = "") -> T:
    if not isinstance(value, expected):
        raise TypeError(
            f"{name} must be a {expected.__name__}, not a {type(value).__name__}. {cure}".rstrip()
        )
    return value


def as_floats(name: str, values: Any) -> FloatArray:
    """A fresh float array, with every kind of missing value as NaN."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
        elif isinstance(values, pd.DataFrame | pd.Series):
            values = values.astype(np.float64)
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers only: {error}") from None


def as_xy(xy: Any, name: str = "xy") -> FloatArray:
    """A fresh n x 2 array from rows of (x, y), one such pair, or a PointPattern."""
    if isinstance(xy, pd.DataFrame) and xy.shape[1] == 2:
        xy = xy.iloc[:, ::-1] if is_reversed(*xy.columns) else xy
        stated = filter(None, map(unit_in, xy.columns))
        if len({(times, metres_in(unit)) for times, unit in stated}) > 1:
            warn(
                f"The columns of {name}, {list(xy.columns)}, are in different units, but were "
                "taken to be in one. Convert one of them, and rename it."
            )
    array = as_floats(name, xy.xy if isinstance(xy, Frozen) and hasattr(xy, "xy") else xy)
    if array.shape in ((0,), (2,)):
        return array.reshape(-1, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        raise ValueError(
            f"{name} must have one row per point and two columns, but its shape is {array.shape}. "
            "Join separate coordinates with np.column_stack([x, y])."
        )
    return array


def as_range(name: str, limits: Any) -> tuple[float, float]:
    array = as_floats(name, limits)
    if array.shape != (2,) or not np.isfinite(array).all() or array[0] >= array[1]:
        raise ValueError(f"{name} must be two finite numbers, the smaller first, not {limits!r}.")
    return float(array[0]), float(array[1])


def as_radii(r: Any) -> FloatArray:
    """Distances at which to evaluate a summary function."""
    radii = np.atleast_1d(as_floats("r", r))
    if radii.ndim != 1 or radii.size == 0 or not np.isfinite(radii).all() or radii[0] < 0:
        raise ValueError("r must be a 1-D array of finite distances, zero or more.")
    if (np.diff(radii) <= 0).any():
        raise ValueError("r must be strictly increasing. Pass np.unique(r).")
    return radii


def per_point(name: str, values: Any, labels: pd.Index, *, finite: bool = True) -> FloatArray:
    """One number for each of the points that have these row labels."""
    array = as_floats(name, values)
    if array.shape != (len(labels),):
        raise ValueError(
            f"{name} needs one number for each of the {len(labels)} points, but its shape is "
            f"{array.shape}."
        )
    if isinstance(values, pd.Series):
        refuse_reordered(values.index, labels, name)
    if finite and not np.isfinite(array).all():
        bad = np.flatnonzero(~np.isfinite(array))
        raise ValueError(
            f"{name} is missing or infinite at {bad.size} points (first: row {labels[bad[0]]}). "
            "Fill those in, or leave the points out."
        )
    return array


def is_geopandas(value: Any) -> bool:
    """Without importing it. It gives ``set_geometry`` to plain frames too, but not ``to_crs``."""
    return hasattr(type(value), "to_crs") and hasattr(type(value), "iloc")
