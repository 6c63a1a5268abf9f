"""A window for each part of a set of points: drawn around it, or looked up by its key."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pyspat.core._base import FloatArray
from pyspat.core._checks import check_choice
from pyspat.core._words import listed_briefly
from pyspat.core.measures._units import Units
from pyspat.core.windows._concave import concave_outline
from pyspat.core.windows._window import Window

AROUND_POINTS = ("bounding_box", "convex_hull", "concave_hull")


def spans_an_area(xy: FloatArray) -> bool:
    """Whether the points are further from one line than rounding could have put them."""
    if len(xy) < 3:
        return False
    thinnest = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)[-1] / np.sqrt(len(xy))
    return bool(thinnest > 1e-13 * np.abs(xy).max())


def window_around(xy: FloatArray, rule: str, crs: CRS | None, units: Units) -> Window:
    """The window of one of `AROUND_POINTS`, for points that span an area."""
    if check_choice("window", rule, AROUND_POINTS) == "bounding_box":
        return Window.bounding_box(xy, crs=crs, units=units)
    if rule == "convex_hull":
        return Window._of_valid(shapely.linestrings(xy).convex_hull, crs, units)
    return Window._of_valid(concave_outline(xy), crs, units)


def windows_by_key(window: Any, by: Sequence[Hashable]) -> dict[Any, Any]:
    """The user's windows or shapes. The keys of several columns ``by`` are tuples."""
    if not hasattr(window, "keys"):
        raise TypeError(
            f"window must be one of {', '.join(map(repr, AROUND_POINTS))}, a Window, a "
            f"GeoDataFrame, or a mapping from each value to its Window, not a "
            f"{type(window).__name__}."
        )
    if not hasattr(window, "geometry"):
        return {key: window[key] for key in window.keys()}  # noqa: SIM118 (a Series yields values)
    if isinstance(window, pd.DataFrame) and set(by) <= set(window.columns):
        window = window.set_index(list(by))
    elif isinstance(window.index, pd.RangeIndex):
        raise ValueError(
            f"The window's polygons do not say which part each is for. Give them the columns "
            f"{list(by)}, or pass Window.from_geometry(...) if all parts share their union."
        )
    shapes = window.geometry
    rows: dict[Any, list[int]] = {}
    for position, key in enumerate(shapes.index):
        rows.setdefault(key, []).append(position)
    return {key: shapes.iloc[positions] for key, positions in rows.items()}


def windows_for(keys: Sequence[Any], given: dict[Any, Any]) -> list[Window]:
    """The Window of each key, from `windows_by_key`."""
    if lacking := [key for key in keys if key not in given]:
        raise ValueError(
            f"window has no entry for {listed_briefly(lacking)}. It needs one for every part, and "
            f"has {listed_briefly(list(given)) or 'none'}."
        )
    return [_as_window(key, given[key]) for key in keys]


def _as_window(key: Any, shape: Any) -> Window:
    if isinstance(shape, Window):
        return shape
    if not isinstance(shape, shapely.Geometry) and not hasattr(shape, "geometry"):
        raise TypeError(f"window[{key!r}] must be a Window, not a {type(shape).__name__}.")
    try:
        return Window.from_geometry(shape)
    except ValueError as error:
        error.add_note(f"This is the window of {key!r}. Build it with Window.from_geometry.")
        raise
