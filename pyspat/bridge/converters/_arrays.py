"""Vectors with their names, dimensions and other attributes.

================================  =====================================================
R                                 Python
================================  =====================================================
length one                        a scalar; NA is NaN for a double and ``pd.NA`` otherwise
vector, matrix, array             ndarray (or a pandas array, for NA and factors)
named vector                      Series
array with ``dimnames``, table    ``xarray.DataArray``
any other attribute               in ``.attrs`` of the result
================================  =====================================================
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import _sexp
from pyspat.bridge._convert import reads, reads_type, write, writes
from pyspat.bridge._session import session
from pyspat.bridge._sexp import ATOMIC, Unsupported, View
from pyspat.bridge.converters._extras import Attributes, read_all, write_all
from pyspat.bridge.converters._gis import features_to_r
from pyspat.bridge.converters._vectors import (
    is_vector,
    other_attributes,
    vector_from_r,
    vector_to_r,
)
from pyspat.core import NamedList
from pyspat.core._checks import is_geopandas
from pyspat.core.containers._hyperframe import holds_objects


class AnnotatedArray(np.ndarray[Any, Any]):
    """An array that came with R attributes, in ``attrs``. Arrays derived from it are plain."""

    attrs: dict[str, Any]

    def __array_finalize__(self, source: Any) -> None:
        self.attrs = {}

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return _annotated, (np.asarray(self), self.attrs)


def _annotated(values: Any, attrs: dict[str, Any]) -> Any:
    if not attrs:
        return values
    array = values.view(AnnotatedArray)
    array.attrs = attrs
    return array


@reads_type(*ATOMIC)
def array_from_r(view: View) -> Any:
    if not is_vector(view):
        raise Unsupported
    return _array(view, other_attributes(view))


@reads(("table",))
def table_from_r(view: View) -> Any:
    return _array(view, dict(view.attributes))


def _array(view: View, rest: dict[str, View]) -> Any:
    """The values, arranged and annotated by the attributes in ``rest``."""
    values = vector_from_r(view)
    if not rest:
        return _scalar(values) if len(values) == 1 and "factor" not in view.classes else values
    if "dim" not in rest and "names" in rest:
        series = pd.Series(values, index=rest.pop("names").strings())
        series.attrs = {"r": Attributes(read_all(rest))} if rest else {}
        return series
    if not isinstance(values, np.ndarray):  # numpy has no NA but NaN
        if view.classes:
            raise Unsupported
        values = values.to_numpy(dtype=object, na_value=None)
    if "dim" in rest:
        values = values.reshape(rest.pop("dim").array(), order="F")
    if "dimnames" in rest:
        return _labelled(values, rest.pop("dimnames"), read_all(rest, skip=["names"]))
    return _annotated(values, read_all(rest))


def _scalar(values: Any) -> Any:
    if values.dtype.kind in "Mm":
        return pd.Index(values)[0]
    return values.item() if isinstance(values, np.ndarray) else values[0]


def _labelled(values: Any, dimnames: View, attrs: dict[str, Any]) -> Any:
    import xarray

    given = dimnames.names or [""] * values.ndim
    dims = [name or f"dim_{axis}" for axis, name in enumerate(given)]
    if len(set(dims)) != len(dims):
        raise Unsupported
    labels = zip(dims, dimnames.items, strict=True)
    coords = {dim: item.strings() for dim, item in labels if item.type != "NULL"}
    if dimnames.names and not any(given):
        attrs["_blank_dimnames"] = True
    return xarray.DataArray(values, coords, dims, attrs=attrs)


@writes(np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
def array_or_objects_to_r(array: Any, memo: dict[int, Any]) -> Any:
    if is_geopandas(array):
        return features_to_r(array, memo)
    if array.dtype == object and array.ndim == 1 and holds_objects(array):
        return write(NamedList(list(array)), memo)
    return array_to_r(array, memo)


def array_to_r(value: Any, memo: dict[int, Any]) -> Any:
    """A numpy or pandas array, a Series or a DataArray."""
    attrs: dict[str, Any] = {}
    if isinstance(value, pd.Series):
        attrs = write_all(value.attrs.get("r", {}), memo)
        if pd.api.types.infer_dtype(value.index) == "string":
            attrs["names"] = _sexp.strings(value.index)
    elif isinstance(value, AnnotatedArray):
        attrs = write_all(value.attrs, memo)
    elif hasattr(value, "dims"):
        attrs = _dimnames(value, memo)
        value = value.to_numpy()
    if isinstance(value, np.ndarray):
        if value.ndim > 1 or "dimnames" in attrs:
            attrs = {"dim": _sexp.integers(value.shape), **attrs}
        if np.ma.is_masked(value):
            value = np.where(np.ma.getmaskarray(value), None, np.ma.getdata(value))  # type: ignore[call-overload]
        value = np.asarray(value).ravel(order="F")
    vector = vector_to_r(value)[0]
    own = {name: view.sexp for name, view in View(vector).attributes.items()} if attrs else {}
    return _sexp.with_attributes(vector, attrs | own)


def _dimnames(array: Any, memo: dict[int, Any]) -> dict[str, Any]:
    attrs = dict(array.attrs)
    names = ["" if dim == f"dim_{axis}" else dim for axis, dim in enumerate(array.dims)]
    named = attrs.pop("_blank_dimnames", False) or any(names)
    labels = [
        _sexp.strings(array[dim].to_numpy()) if dim in array.coords else session.ri.NULL
        for dim in array.dims
    ]
    dimnames = _sexp.r_list(labels, {"names": _sexp.strings(names)} if named else {})
    return {"dimnames": dimnames, **write_all(attrs, memo)}
