"""Checking what a PointPattern is built from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pyspat.core._base import FloatArray
from pyspat.core._checks import check_type
from pyspat.core._rows import refuse_reordered
from pyspat.core.patterns._functional_marks import FunctionalMarks
from pyspat.core.windows._near_miss import near_miss
from pyspat.core.windows._window import Window


def require_window(window: Any) -> Window:
    if window is None:
        raise ValueError(
            "A point pattern needs the window in which points were looked for. If it is unknown, "
            "choose Window.bounding_box(points) or Window.convex_hull(points); both understate it."
        )
    return check_type("window", window, Window, "Build one with Window.from_geometry.")


def as_curves(curves: Any, labels: pd.Index) -> FunctionalMarks | None:
    if curves is None:
        return None
    cure = "Wrap the values in FunctionalMarks(values, grid)."
    return check_type("curves", curves, FunctionalMarks, cure)._matched(labels)


def as_table(marks: Any, count: int, labels: pd.Index | None) -> pd.DataFrame:
    if isinstance(marks, FunctionalMarks):
        raise TypeError("Curves are attached with curves=... or X.with_curves(...), not as marks.")
    if marks is None:
        return pd.DataFrame(index=pd.RangeIndex(count) if labels is None else labels)
    if isinstance(marks, pd.Series):
        table = marks.to_frame("marks" if marks.name is None else marks.name)
    elif isinstance(marks, pd.DataFrame | Mapping):
        table = pd.DataFrame(marks)
    elif getattr(marks, "ndim", 1) == 2:
        table = pd.DataFrame(marks, columns=[f"mark{i + 1}" for i in range(marks.shape[1])])
    elif pd.api.types.is_list_like(marks):
        table = pd.DataFrame({"marks": marks})
    else:
        raise TypeError(f"marks must hold one value per point, not the single value {marks!r}.")
    if len(table) != count:
        raise ValueError(f"There are {count} points but {len(table)} rows of marks.")
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"Two columns of marks are both called {repeated!r}. Rename one.")
    table = table.copy()
    table.attrs = getattr(marks, "attrs", {})
    if labels is None:
        return table
    parts = marks.values() if isinstance(marks, Mapping) else [marks]
    if any(isinstance(part, pd.Series | pd.DataFrame) for part in parts):
        refuse_reordered(table.index, labels, "The marks")
    return table.set_axis(labels)


def coordinates(geometry: Any) -> FloatArray:
    shapes = np.array(geometry, dtype=object)
    single = (shapely.get_type_id(shapes) == 4) & (shapely.get_num_geometries(shapes) == 1)
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    shapes[shapely.is_empty(shapes)] = None
    others = np.flatnonzero(shapely.get_type_id(shapes) > 0)
    if others.size:
        raise ValueError(
            f"{others.size} of {len(shapes)} geometries are not single points (first: row "
            f"{geometry.index[others[0]]}, a {shapes[others[0]].geom_type}). "
            "Use .explode() or .centroid."
        )
    return np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])


def describe_outside(xy: FloatArray, keep: Any, labels: pd.Index, window: Window) -> str:
    rows = np.flatnonzero(~keep)
    missing = int((~np.isfinite(xy[rows]).all(axis=1)).sum())
    cause = " or have missing coordinates" if missing else ""
    x, y = xy[rows[0]]
    return (
        f"{rows.size} of {len(xy)} points lie outside the window{cause} (first: row "
        f"{labels[rows[0]]}, at ({x:.10g}, {y:.10g}))." + near_miss(window, xy[rows])
    )
