"""Choosing the converter for an object, in both directions."""

from __future__ import annotations

import datetime
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import _sexp
from pyspat.bridge._session import session
from pyspat.bridge._sexp import Unsupported, View
from pyspat.core._base import Frozen, object_array

_SCALARS = (bool, int, float, complex, str, np.generic, datetime.date, datetime.timedelta)


def to_r(value: Any) -> Any:
    """Convert a Python object to an R object, for use with rpy2.

    `from_r` undoes it. Calls through ``ps.r`` convert by themselves.

    Examples
    --------
    >>> X = ps.PointPattern([[1, 2]], ps.Window.rectangle((0, 4), (0, 3), crs="EPSG:32616"))
    >>> list(ps.to_r(X).rclass), ps.from_r(ps.to_r(X)).equals(X)
    (['ppp'], True)
    """
    with session.open():
        return write(value, {})


def from_r(value: Any) -> Any:
    """Convert an rpy2 object to a Python object that shares no memory with it.

    What has no faithful Python form comes back as an `RObject`.
    """
    if not hasattr(value, "__sexp__"):
        raise TypeError(f"from_r takes an object of rpy2, not a {type(value).__name__}.")
    with session.open():
        # Passing through a list strips robjects' classes, which convert whatever is read.
        return read(View(session.ri.ListSexpVector([value])[0]))


def read(view: View) -> Any:
    """The Python object for an R one. A window that many patterns share is converted once."""
    if view.classes != ("owin",):
        return _read(view)
    if view.sexp.rid not in view.seen:
        view.seen[view.sexp.rid] = _read(view)
    return view.seen[view.sexp.rid]


def _read(view: View) -> Any:
    from pyspat.bridge._registry import RObject, reader_for

    try:
        return reader_for(view)(view)
    except Unsupported:
        return RObject._of(view.sexp)


def write(value: Any, memo: dict[int, Any]) -> Any:
    """The R object for a Python one. ``memo`` holds the pyspat objects converted so far, by id."""
    from pyspat.bridge._registry import writer_for

    if value is None:
        return session.ri.NULL
    if hasattr(type(value), "__sexp__"):
        return value
    if isinstance(value, Frozen) and id(value) in memo:
        return memo[id(value)][1]
    writer: Callable[[Any, dict[int, Any]], Any] = writer_for(value) or _write_plain
    result = writer(value, memo)
    if isinstance(value, Frozen):
        memo[id(value)] = value, result  # holding the value keeps its id from being reused
    return result


def _is_scalar(value: Any) -> bool:
    return isinstance(value, _SCALARS) or value is pd.NA


def _write_plain(value: Any, memo: dict[int, Any]) -> Any:
    if isinstance(value, str | os.PathLike):
        return _sexp.strings([os.fspath(value)])
    if isinstance(value, bytes):
        return _sexp.raw(value)
    if _is_scalar(value):
        value = [value]
    if isinstance(value, Mapping):
        if len(set(map(str, value))) != len(value):
            raise ValueError(f"Two of the keys {list(value)} read the same as text. Rename one.")
        return _sexp.r_list({str(name): write(item, memo) for name, item in value.items()})
    if isinstance(value, list | tuple | range):
        if value and all(_is_scalar(item) or item is None for item in value):
            plain = all(isinstance(item, float | complex) for item in value)
            cells = np.array(value) if plain else object_array(value)
            if not pd.api.types.infer_dtype(cells).endswith(("mixed", "mixed-integer")):
                return write(cells, memo)
        return _sexp.r_list([write(item, memo) for item in value])
    for method in ("to_summary_function", "to_hyperframe"):
        if hasattr(value, method):
            return write(getattr(value, method)(), memo)
    raise TypeError(
        f"A {type(value).__name__} has no counterpart in R. Pass numbers, text, arrays, tables, "
        "lists, dicts, functions or pyspat's objects (see Window.from_geometry and "
        "PointPattern.from_geodataframe)."
    )
