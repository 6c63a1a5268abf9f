"""Atomic vectors and factors, without their names or dimensions.

=============  ===================  ==========================
R              Python               with an NA
=============  ===================  ==========================
double         ``float64``          NaN, which keeps R's bits
integer        ``int64``            ``Int64``
logical        ``bool``             ``boolean``
character      ``object``           ``string``
factor         ``Categorical``      the same
=============  ===================  ==========================

Integers beyond R's 32 bits travel as doubles, and are refused beyond 2**53.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import _sexp
from pyspat.bridge._session import session
from pyspat.bridge._sexp import ATOMIC, NA_INTEGER, NA_REAL, Unsupported, View
from pyspat.bridge.converters._times import TIME_CLASSES, times_from_r, times_to_r

_FACTORS = (("factor",), ("ordered", "factor"))
_OWN_ATTRIBUTES = ("class", "levels", "tzone", "units")
TEXT_DTYPE = str(pd.Series(["text"]).dtype)
_NULLABLE = {"boolean": "boolean", "integer": "Int64", "floating": "Float64", "empty": "boolean"}
_NULLABLE |= {"mixed-integer-float": "Float64", "date": "datetime64[s]"}
_INSTANTS = ("datetime", "datetime64")
_DURATIONS = ("timedelta", "timedelta64")


def is_vector(view: View) -> bool:
    return view.type in ATOMIC and view.classes in ((), *_FACTORS, *TIME_CLASSES)


def other_attributes(view: View) -> dict[str, View]:
    """The attributes that `vector_from_r` does not read."""
    own = _OWN_ATTRIBUTES if view.classes else ()
    return {name: value for name, value in view.attributes.items() if name not in own}


def vector_from_r(view: View) -> Any:
    if view.classes in TIME_CLASSES:
        return times_from_r(view)
    values = view.array()
    if view.classes in _FACTORS:
        levels = view.attributes["levels"].strings()
        if len(set(levels)) != len(levels):
            raise Unsupported
        dtype = pd.CategoricalDtype(levels, ordered="ordered" in view.classes)
        return pd.Categorical.from_codes(np.maximum(values, 0) - 1, dtype=dtype)
    if view.type == "character":
        return pd.array(values, dtype="string") if pd.isna(values).any() else values
    if view.type in ("double", "complex"):
        return values
    plain = values.astype(bool if view.type == "logical" else np.int64)
    if values.min(initial=0) != NA_INTEGER:
        return plain
    masked = pd.arrays.BooleanArray if view.type == "logical" else pd.arrays.IntegerArray
    return masked(plain, values == NA_INTEGER)


def vector_to_r(values: Any, what: str = "The values") -> tuple[Any, str]:
    """The R vector for a 1-D numpy or pandas array, and the dtype in which it would come back."""
    if isinstance(values, pd.Series | pd.Index):
        values = values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    if isinstance(values.dtype, pd.CategoricalDtype):
        return factor_to_r(values.codes, values.categories, values.ordered), "category"
    kind = values.dtype.kind
    if kind in "Mm":
        return times_to_r(values)
    if kind == "c":
        parts = {"real": _sexp.doubles(values.real), "imaginary": _sexp.doubles(values.imag)}
        return session.base("complex")(**parts), "complex128"
    if kind not in "biuf":
        return _objects_to_r(np.asarray(values, dtype=object), what)
    missing = None
    if not isinstance(values, np.ndarray):
        missing = np.asarray(values.isna())
        values = values.to_numpy(dtype=values.dtype.numpy_dtype, na_value=values.dtype.type(0))
        missing = missing if missing.any() else None
    if kind in "iu":
        largest = max(-int(values.min(initial=0)), int(values.max(initial=0)))
        if largest > 2**53:
            raise ValueError(
                f"{what}: R cannot hold a whole number as large as {largest} exactly. "
                "If these are labels, convert them with .astype(str)."
            )
        kind = "i" if largest < 2**31 else "f"
    if kind == "f":
        filled = values if missing is None else np.where(missing, NA_REAL, values)
        return _sexp.doubles(filled), "float64"
    filled = values if missing is None else np.where(missing, np.int32(NA_INTEGER), values)
    if kind == "b":
        return _sexp.logicals(filled), "bool" if missing is None else "boolean"
    return _sexp.integers(filled), "int64" if missing is None else "Int64"


def factor_to_r(codes: Any, categories: Any, ordered: bool = False) -> Any:
    levels = [str(category) for category in categories]
    if len(set(levels)) != len(levels):
        raise ValueError(f"Two of the categories {levels} read the same as text. Rename one.")
    numbers = np.add(codes, 1, dtype=np.int32)
    numbers[numbers == 0] = NA_INTEGER
    classes = ["ordered", "factor"] if ordered else ["factor"]
    attrs = {"levels": _sexp.strings(levels), "class": _sexp.strings(classes)}
    return _sexp.with_attributes(_sexp.integers(numbers), attrs)


def _objects_to_r(values: Any, what: str) -> tuple[Any, str]:
    missing = pd.isna(values)
    inferred = pd.api.types.infer_dtype(values[~missing])
    if inferred == "string" or (inferred == "empty" and not len(values)):
        return _sexp.strings_with_gaps(values), "string" if missing.any() else TEXT_DTYPE
    try:
        if inferred in _NULLABLE:
            return vector_to_r(
                pd.Series(np.where(missing, None, values), dtype=_NULLABLE[inferred])
            )
        if inferred in (*_INSTANTS, *_DURATIONS):
            to_times = pd.to_datetime if inferred in _INSTANTS else pd.to_timedelta
            times = to_times(values)
            in_seconds = all(getattr(value, "unit", "") == "s" for value in values[~missing])
            return times_to_r(times.as_unit("s") if in_seconds else times)  # pandas 2 forgets it
    except (OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{what} cannot go to R ({error}). Try .astype(str).") from None
    kinds = sorted({type(value).__name__ for value in values[~missing]})
    raise TypeError(
        f"{what} cannot go to R, whose vectors hold numbers, text or times of one kind, not "
        f"{', '.join(kinds)}. Convert with .astype(str), or leave them out."
    )
