"""``data.frame`` and DataFrame.

Unique row labels become R's row names, so that they follow the rows through R code. Whole-number
labels shift by one on the way, as the default ones do: Python's row 0 is R's row 1.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import _sexp
from pyspat.bridge._convert import reads, write, writes
from pyspat.bridge._session import session
from pyspat.bridge._sexp import Unsupported, View
from pyspat.bridge.converters._columns import (
    column_from_r,
    column_to_r,
    index_from_hint,
    index_hint,
)
from pyspat.bridge.converters._extras import (
    HINTS,
    Attributes,
    hints_attribute,
    read_all,
    read_hints,
    write_all,
)
from pyspat.bridge.converters._gis import features_to_r
from pyspat.core import Hyperframe
from pyspat.core._checks import is_geopandas
from pyspat.core.containers._hyperframe import holds_objects


@writes(pd.DataFrame)
def frame_or_objects_to_r(frame: pd.DataFrame, memo: dict[int, Any]) -> Any:
    if is_geopandas(frame):
        return features_to_r(frame, memo)
    if any(holds_objects(column) for _, column in frame.items()):
        return write(Hyperframe(frame), memo)
    return frame_to_r(frame, memo)


def frame_to_r(frame: pd.DataFrame, memo: dict[int, Any]) -> Any:
    names = [str(name) for name in frame.columns]
    if len(set(names)) != len(names):
        raise ValueError(f"R needs distinct column names, not {names}. Rename the repeated ones.")
    vectors, column_hints = {}, {}
    for name, column in frame.items():
        vectors[str(name)], hint = column_to_r(column, name)
        if hint:
            column_hints[str(name)] = _sexp.r_list(hint)
    row_names, hints = _row_names(frame.index)
    if column_hints:
        hints["columns"] = _sexp.r_list(column_hints)
    attrs = {"class": _sexp.strings(["data.frame"]), "row.names": row_names}
    surplus = write_all(frame.attrs.get("r", {}), memo)
    return _sexp.r_list(vectors, attrs | surplus | hints_attribute(hints))


def _row_names(index: pd.Index) -> tuple[Any, dict[str, Any]]:
    automatic = _sexp.integers([_sexp.NA_INTEGER, -len(index)] if len(index) else [])
    if index.name is None and index.equals(pd.RangeIndex(len(index))):
        return automatic, {}
    if index.nlevels == 1 and index.is_unique and not index.hasnans:
        hints = {"index_name": _sexp.strings([index.name])} if isinstance(index.name, str) else {}
        if hints or index.name is None:
            if index.dtype == np.int64 and np.abs(index.to_numpy()).max(initial=0) < 2**31 - 1:
                return _sexp.integers(index.to_numpy() + 1), hints
            if pd.api.types.infer_dtype(index) == "string":
                return _sexp.strings(index), hints
    # Explicit row numbers, which R keeps through subsetting, are positions among other labels.
    return _sexp.integers([_sexp.NA_INTEGER, len(index)] if len(index) else []), index_hint(index)


@reads(("tbl_df", "tbl", "data.frame"))
def frame_from_r(view: View) -> pd.DataFrame:
    if "row.names" not in view.attributes:  # R itself takes this to have no rows
        raise Unsupported
    hints = read_hints(view)
    column_hints = hints["columns"].fields if "columns" in hints else {}
    columns = dict(
        column_from_r(vector, name, column_hints[name].fields if name in column_hints else {})
        for name, vector in view.fields.items()
    )
    index = _index(view, hints)
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(index)), copy=False).set_axis(index)
    known = ["names", "row.names", HINTS]
    if view.classes == ("data.frame",):
        known.append("class")
    if surplus := read_all(view.attributes, skip=known):
        frame.attrs["r"] = Attributes(surplus)
    return frame


def _index(view: View, hints: dict[str, View]) -> pd.Index:
    count = View(session.base(".row_names_info")(view.sexp)).array()[0]
    row_names = view.attributes["row.names"]
    if count <= 0:  # automatic
        index = pd.RangeIndex(-count) if count else index_from_hint(hints, 0)
    elif row_names.type == "character":
        index = pd.Index(row_names.array())
    else:
        index = pd.Index(row_names.array().astype(np.int64) - 1)
        labels = index_from_hint(hints, None)
        if index.min() >= 0 and index.max() < len(labels):
            index = labels[index]
    return index.rename(hints["index_name"].strings()[0]) if "index_name" in hints else index
