"""The points that a summary function counts from and to, and their intensities."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import RObject
from pyspat.bridge._calls import run_script
from pyspat.bridge._engine import Engine
from pyspat.core import Bandwidth, PointPattern
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import per_point, suggestion
from pyspat.kernel._given import intensity_at_points
from pyspat.kernel._trend import Trend


def rows_of_types(
    X: PointPattern, types: Any, mark: Hashable, purpose: str
) -> list[IntArray | None]:
    """The rows of each distinct type asked for; None stands for all rows.

    ``purpose`` begins the error about too few points, as "The K-function" does.
    """
    check_types(types, mark)
    if types is None:
        return [None]
    names = list(dict.fromkeys(types))
    return [rows_of_type(X, name, mark, 3 - len(names), purpose) for name in names]


def check_types(types: Any, mark: Hashable) -> None:
    if types is None:
        if mark is not None:
            raise ValueError("mark says where the types are. Pass types=(first, second) too.")
    elif isinstance(types, str) or not isinstance(types, Sized) or len(types) != 2:
        raise ValueError(f"types must be a pair (from, to), not {types!r}.")


def rows_of_type(X: PointPattern, name: Any, mark: Hashable, least: int, purpose: str) -> IntArray:
    column = X._mark(mark, "mark")
    if column.isna().any():
        raise ValueError(
            f"{column.isna().sum()} points have no type in {column.name!r}. Fill them in, or leave "
            f"them out with X[X.marks[{column.name!r}].notna()]."
        )
    rows = np.flatnonzero((column == name).to_numpy(dtype=bool))
    if len(rows) < least:
        present = list(pd.unique(column))[:20]
        hint = "" if len(rows) else suggestion(name, present)
        raise ValueError(
            f"{purpose} needs at least {least} of type {name!r}, but the pattern "
            f"has {len(rows)}. Its types include {present}.{hint}"
        )
    return rows


def places_of(X: PointPattern, groups: list[IntArray | None]) -> list[FloatArray]:
    return [X.xy if rows is None else X.xy[rows] for rows in groups]


def intensities_of_types(
    X: PointPattern, groups: list[IntArray | None], given: Any, types: Any, engine: Engine | None
) -> list[FloatArray]:
    """The intensity at the points of each group."""
    return [_intensity(X, rows, given, types, k, engine) for k, rows in enumerate(groups)]


def _intensity(
    X: PointPattern, rows: IntArray | None, given: Any, types: Any, k: int, engine: Engine | None
) -> FloatArray:
    if rows is None:
        if isinstance(given, Mapping):
            raise ValueError("A mapping gives an intensity for each type. Pass types= too.")
        return intensity_at_points(X, given, engine=engine)
    if isinstance(given, Mapping):
        if types[k] not in given:
            raise ValueError(f"intensity has no entry for the type {types[k]!r}.")
        given = given[types[k]]
    elif isinstance(given, RObject) and "function" not in given.r_class:
        points = X._bare()._take(rows)
        given = run_script("model_intensity", model=given, X=points, type=str(types[k]))
    elif not isinstance(given, Trend | str | Bandwidth):
        if callable(given) or np.ndim(given) == 0:
            raise ValueError(
                "Each type has its own intensity. Pass a mapping from type to intensity, one value "
                "per point, a Trend, or a rule for the bandwidth, such as 'cvl'."
            )
        given = per_point("intensity", given, X.index, finite=False)[rows]
    return intensity_at_points(X._take(rows), given, engine=engine)


def renormalising_factor(
    area: float, rho: list[FloatArray] | None, types: Any, renormalise: bool | None
) -> float:
    """The area over the sum of reciprocal intensities, or 1. The default is 1 with types."""
    if renormalise and (rho is None or len(rho) > 1):
        raise ValueError("renormalise applies to the inhomogeneous function of one type only.")
    wanted = types is None if renormalise is None else renormalise
    if rho is None or not wanted:
        return 1.0
    return area / float(np.sum(1 / rho[0]))


def name_of(symbol: str, inhomogeneous: bool, types: Any) -> str:
    """Such as K_inhom_oak_ash."""
    parts = [symbol, "inhom"] if inhomogeneous else [symbol]
    if types is not None:
        parts += map(str, types)
    return "_".join(parts)
