"""The table of converters, which themselves call back into `_convert` for their parts."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pyspat import core
from pyspat.bridge import _convert, _sexp
from pyspat.bridge._callbacks import callable_to_r
from pyspat.bridge._handle import RObject
from pyspat.bridge._sexp import Unsupported, View
from pyspat.bridge.converters import _collections
from pyspat.bridge.converters._arrays import array_from_r, array_to_r
from pyspat.bridge.converters._curves import curves_to_r, frame_or_curves
from pyspat.bridge.converters._frames import frame_from_r, frame_to_r
from pyspat.bridge.converters._functions import (
    bandwidth_from_r,
    bandwidth_to_r,
    function_from_r,
    function_to_r,
)
from pyspat.bridge.converters._images import image_from_r, image_to_r
from pyspat.bridge.converters._patterns import pattern_from_r, pattern_to_r
from pyspat.bridge.converters._vectors import is_vector
from pyspat.bridge.converters._windows import units_to_r, window_from_r, window_to_r
from pyspat.core.containers._hyperframe import holds_objects

__all__ = ["RObject", "reader_for", "writer_for"]

# Only these exact classes: a subclass, such as an image on a network, means something else.
_READERS: dict[tuple[str, ...], Callable[[View], Any]] = {
    ("owin",): window_from_r,
    ("ppp",): pattern_from_r,
    ("timed", "ppp"): pattern_from_r,  # a simulation that remembers how long it took
    ("im",): image_from_r,
    ("bw.optim",): bandwidth_from_r,
    ("hyperframe", "list"): _collections.hyperframe_from_r,
    ("data.frame",): lambda view: frame_or_curves(frame_from_r(view), view),
    ("tbl_df", "tbl", "data.frame"): frame_from_r,
    ("table",): array_from_r,
}


def reader_for(view: View) -> Callable[[View], Any]:
    if view.type == "NULL":
        return lambda view: None
    if view.classes in _READERS:
        return _READERS[view.classes]
    if view.classes[-2:] == ("fv", "data.frame"):
        return function_from_r
    if view.type == "list" and _collections.LIST_CLASSES.issuperset(view.classes):
        return _collections.list_from_r
    if view.type == "raw" and not view.attributes:
        return View.raw
    if is_vector(view):
        return array_from_r
    raise Unsupported


def _table_to_r(frame: pd.DataFrame, memo: dict[int, Any]) -> Any:
    if hasattr(type(frame), "to_crs"):  # geopandas gives set_geometry to plain frames too
        raise TypeError(
            "spatstat has no use for a GeoDataFrame as it is. Convert it with "
            "PointPattern.from_geodataframe or Window.from_geometry."
        )
    if any(holds_objects(column) for _, column in frame.items()):
        return _convert.write(core.Hyperframe(frame), memo)
    return frame_to_r(frame, memo)


def _array_to_r(array: Any, memo: dict[int, Any]) -> Any:
    if array.dtype == object and array.ndim == 1 and holds_objects(array):
        return _convert.write(core.NamedList(list(array)), memo)
    return array_to_r(array, memo)


_WRITERS: list[tuple[Any, Callable[[Any, dict[int, Any]], Any]]] = [
    (core.Window, window_to_r),
    (core.PointPattern, pattern_to_r),
    (core.FunctionalMarks, curves_to_r),
    (core.Image, image_to_r),
    (core.SummaryFunction, function_to_r),
    (core.Bandwidth, bandwidth_to_r),
    (core.Hyperframe, _collections.hyperframe_to_r),
    (core.NamedList, _collections.named_list_to_r),
    (core.Units, lambda units, memo: units_to_r(units)),
    (RObject, lambda handle, memo: handle._sexp()),
    (
        _collections.RList,
        lambda items, memo: _sexp.r_list([_convert.write(i, memo) for i in items]),
    ),
    (pd.DataFrame, _table_to_r),
    ((np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray), _array_to_r),
]


def writer_for(value: Any) -> Callable[[Any, dict[int, Any]], Any] | None:
    for kind, writer in _WRITERS:
        if isinstance(value, kind):
            return writer
    if "xarray" in sys.modules and isinstance(value, sys.modules["xarray"].DataArray):
        return array_to_r
    return callable_to_r if callable(value) else None
