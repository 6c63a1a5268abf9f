"""``NULL``, raw vectors, and every Python object whose class has no writer of its own.

==============================  =============================================
Python                          R
==============================  =============================================
None; bytes                     ``NULL``; a raw vector
a scalar or a path              a vector of length one
a list of scalars of one kind   a vector
any other list; a mapping       a list; a named list
anything callable               a function
a result of pyspat              the ``fv`` or ``hyperframe`` that it offers
==============================  =============================================
"""

from __future__ import annotations

import datetime
import os
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import _sexp
from pyspat.bridge._callbacks import callable_to_r
from pyspat.bridge._convert import reads_type, write, writes
from pyspat.bridge._sexp import Unsupported, View
from pyspat.bridge.converters._arrays import array_to_r
from pyspat.core._base import object_array

_SCALARS = (bool, int, float, complex, str, np.generic, datetime.date, datetime.timedelta)


@reads_type("NULL")
def null_from_r(view: View) -> None:
    return None


@reads_type("raw")
def raw_from_r(view: View) -> bytes:
    if view.attributes:
        raise Unsupported
    return view.raw()


@writes(object)
def other_to_r(value: Any, memo: dict[int, Any]) -> Any:
    # To register xarray's class would be to import xarray, which is slow.
    if "xarray" in sys.modules and isinstance(value, sys.modules["xarray"].DataArray):
        return array_to_r(value, memo)
    if callable(value):
        return callable_to_r(value, memo)
    return _plain_to_r(value, memo)


def _is_scalar(value: Any) -> bool:
    return isinstance(value, _SCALARS) or value is pd.NA


def _plain_to_r(value: Any, memo: dict[int, Any]) -> Any:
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
            if pd.api.types.infer_dtype(cells) not in ("mixed", "mixed-integer"):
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
