"""Splitting a pattern by a mark or by periods of time."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core.containers._hyperframe import Hyperframe
from pyspat.core.measures._periods import periods_of
from pyspat.core.patterns._own_windows import in_own_windows, warn_of_tiles

if TYPE_CHECKING:
    from pyspat.core.patterns._pattern import PointPattern


def split_pattern(
    pattern: PointPattern, by: Hashable, freq: str | None, start: Any, end: Any, window: Any
) -> Hyperframe:
    column = pattern._mark(by, "by")
    if column.name == "pattern":
        raise ValueError("The result has its own column 'pattern'. Rename the mark first.")
    if column.isna().any():
        raise ValueError(
            f"{column.isna().sum()} of {len(column)} points have no {column.name!r} (first: row "
            f"{column.index[column.isna()][0]}). Fill them in, or leave them out with "
            f"X[X.marks[{column.name!r}].notna()]."
        )
    if freq is not None:
        codes, keys = periods_of(column, freq, start, end)
    elif start is not None or end is not None:
        raise ValueError("start and end apply to periods of time. Pass freq too, such as 'D'.")
    elif isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        keys = pd.Categorical(column.cat.categories, dtype=column.dtype)
    else:
        codes, keys = pd.factorize(column, sort=True)
    order = np.argsort(codes, kind="stable")
    stops = np.searchsorted(codes[order], np.arange(len(keys) + 1))
    patterns = [pattern._take(order[stops[i] : stops[i + 1]]) for i in range(len(keys))]
    if window is not None:
        patterns = in_own_windows(patterns, list(keys), column.name, window)
    elif freq is None:
        warn_of_tiles(column.name, patterns, pattern.window)
    return Hyperframe({column.name: keys, "pattern": patterns})
