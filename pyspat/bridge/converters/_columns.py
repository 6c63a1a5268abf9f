"""The columns and row labels of a table, with the hints that restore them exactly.

A hint is used only while it still fits, since R code may have changed the table meanwhile.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import _convert, _sexp
from pyspat.bridge._sexp import Unsupported, View
from pyspat.bridge.converters._vectors import (
    TEXT_DTYPE,
    factor_to_r,
    is_vector,
    other_attributes,
    vector_from_r,
    vector_to_r,
)


def column_to_r(
    column: Any, name: Hashable, *, as_types: bool = False
) -> tuple[Any, dict[str, Any]]:
    """The R vector of a Series or Index, and its hints. ``as_types`` makes text a factor."""
    hints: dict[str, Any] = {}
    dtype = str(column.dtype)
    inferred = pd.api.types.infer_dtype(column)
    if as_types and inferred == "string":
        codes, levels = _sexp.factorize(column.to_numpy(dtype=object))
        types = pd.Categorical.from_codes(codes, levels).reorder_categories(sorted(levels))
        vector, comes_back = factor_to_r(types.codes, types.categories), "category"
    else:
        vector, comes_back = vector_to_r(column, f"Column {name!r}")
    if dtype != comes_back:
        hints["dtype"] = _sexp.strings(["date" if inferred == "date" else dtype, comes_back])
    if dtype == "category" and str(column.dtype.categories.dtype) != TEXT_DTYPE:
        hints |= _categories_hint(column.dtype.categories)
    if not isinstance(name, str) and pd.api.types.is_scalar(name) and name is not None:
        hints["name"] = _convert.write(name, {})
    return vector, hints


def _categories_hint(categories: pd.Index) -> dict[str, Any]:
    if isinstance(categories, pd.IntervalIndex):
        ends = {"left": categories.left, "right": categories.right}
        frame = pd.DataFrame({**ends, "closed": categories.closed})
    else:
        frame = pd.DataFrame({"value": categories})
    return {"categories": _convert.write(frame, {})} if len(frame) else {}


def column_from_r(view: View, name: str, hints: dict[str, View]) -> tuple[Hashable, pd.Series]:
    if not is_vector(view) or other_attributes(view):
        raise Unsupported
    empty_text = view.type == "character" and len(view.sexp) == 0
    column = pd.Series(vector_from_r(view), dtype=TEXT_DTYPE if empty_text else None, copy=False)
    if "categories" in hints and column.dtype == "category":
        frame = _convert.read(hints["categories"])
        if "value" in frame:
            categories = pd.Index(frame["value"].array, dtype=frame["value"].dtype)
        else:
            categories = pd.IntervalIndex.from_arrays(frame.left, frame.right, frame.closed[0])
        if list(map(str, categories)) == list(column.cat.categories):
            column = column.cat.rename_categories(categories)
    if "dtype" in hints:
        column = _restored(column, *hints["dtype"].strings())
    return _convert.read(hints["name"]) if "name" in hints else name, column


def _restored(column: pd.Series, dtype: str, came_back_as: str) -> pd.Series:
    if str(column.dtype) != came_back_as:
        return column
    if dtype == "date":
        return column.dt.date.where(column.notna(), None)
    if dtype == "object":
        return column.astype(object).where(column.notna(), None)
    try:
        with np.errstate(all="ignore"):
            restored = _cast(column, dtype)
        missing = column.isna()
        same = missing.all() or (restored[~missing].to_numpy() == column[~missing].to_numpy()).all()
    except (TypeError, ValueError):
        return column
    return restored if same else column


def _cast(column: pd.Series, dtype: str) -> pd.Series:
    if isinstance(column.dtype, pd.DatetimeTZDtype):  # R has kept the zone, but not the unit
        unit: Any = dtype.removeprefix("datetime64[").partition(",")[0]
        return column.dt.as_unit(unit)
    return column.astype(dtype)


def index_hint(index: pd.Index) -> dict[str, Any]:
    """Any row labels but the default ones, level by level."""
    if index.name is None and index.equals(pd.RangeIndex(len(index))):
        return {}
    levels = {str(level): index.get_level_values(level) for level in range(index.nlevels)}
    frame = _convert.write(pd.DataFrame(levels), {})
    return {
        "index": frame,
        "index_names": _sexp.r_list([_convert.write(n, {}) for n in index.names]),
    }


def index_from_hint(hints: dict[str, View], count: int | None) -> pd.Index:
    """The hinted labels if there are ``count`` of them (None for any number), else the default."""
    frame = _convert.read(hints["index"]) if "index" in hints else None
    if frame is None or count not in (None, len(frame)):
        return pd.RangeIndex(count or 0)
    names = [_convert.read(name) for name in hints["index_names"].items]
    return frame.set_index(list(frame.columns)).index.set_names(names)
