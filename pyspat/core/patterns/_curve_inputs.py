"""Reading the grids, labels and irregular curves from which FunctionalMarks are made."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats

INTERPOLATE = "FunctionalMarks.from_irregular(values, grids, resample=common_grid)"


def as_numbers(name: str, values: Any) -> FloatArray:
    if pd.api.types.is_list_like(values) and np.ndim(values) == 1:
        kind = pd.api.types.infer_dtype(values)
        if kind.startswith(("date", "time", "period")):
            raise TypeError(
                f"{name} must hold numbers, not dates or times, so that integrals have a unit. "
                "Convert with (times - times.min()) / pd.Timedelta('1D')."
            )
    return as_floats(name, values)


def as_grid(name: str, grid: Any) -> FloatArray:
    places = as_numbers(name, grid)
    if places.ndim != 1 or len(places) < 2 or not np.isfinite(places).all():
        raise ValueError(f"{name} must be a 1-D array of at least two finite numbers.")
    if (np.diff(places) <= 0).any():
        raise ValueError(f"{name} must be strictly increasing. Sort it, and the values with it.")
    return places + 0.0  # without a negative zero


def axis_labels(values: Any, grid: Any) -> tuple[pd.Index | None, pd.Index | None]:
    """The labels of the rows and of the columns, where the values carry any."""
    if isinstance(values, pd.DataFrame):
        return values.index, values.columns
    if hasattr(values, "dims") and hasattr(values, "indexes"):  # xarray's DataArray
        return values.indexes.get(values.dims[0]), values.indexes.get(values.dims[1])
    listed = grid is None and isinstance(values, list | tuple)
    if not (listed and all(isinstance(row, pd.Series) for row in values)):
        return None, None
    if not all(row.index.equals(values[0].index) for row in values):
        raise ValueError(
            "The curves are Series with different indexes. If those are their grids, use "
            f"{INTERPOLATE}. Otherwise pass grid= as well."
        )
    return None, values[0].index


def column_grid(columns: pd.Index) -> FloatArray:
    try:
        return as_numbers("The column labels", columns)
    except TypeError:
        raise ValueError(
            f"The column labels (first: {columns[0]!r}) are not numbers. Pass grid= as well."
        ) from None


def component_names(components: Sequence[str] | None, values: FloatArray) -> tuple[str, ...] | None:
    if values.ndim == 2:
        if components is not None:
            raise ValueError("components names the last axis of (points, grid, components) values.")
        return None
    count = values.shape[2]
    if components is None:
        return tuple(f"value{i + 1}" for i in range(count))
    names = (components,) if isinstance(components, str) else tuple(map(str, components))
    if len(names) != count or len(set(names) - {""}) != count:
        raise ValueError(f"components must be {count} distinct names, not {components!r}.")
    return names


def interpolate(
    rows: Any, grids: Sequence[FloatArray], places: FloatArray, extend: bool, labels: Any
) -> FloatArray:
    result = np.empty((len(rows), len(places), *rows[0].shape[1:]))
    for i, (row, grid) in enumerate(zip(rows, grids, strict=True)):
        name = f"Curve {i if labels is None else labels[i]}"
        if row.shape != (expected := (len(grid), *rows[0].shape[1:2])):
            raise ValueError(f"{name} has the shape {row.shape}, but its grid asks for {expected}.")
        for part, target in zip(np.atleast_2d(row.T), np.atleast_2d(result[i].T), strict=True):
            known = ~np.isnan(part)
            if not known.any() or np.isinf(part).any():
                raise ValueError(f"{name} has no values, or infinite ones. Leave that point out.")
            first, last = grid[known][[0, -1]]
            slack = 1e-12 * (places[-1] - places[0])
            if not extend and (places[0] < first - slack or places[-1] > last + slack):
                raise ValueError(
                    f"{name} is known on [{first:g}, {last:g}], but the new grid covers "
                    f"[{places[0]:g}, {places[-1]:g}]. Shorten the grid, or pass extend=True to "
                    "hold each curve's end values."
                )
            target[:] = np.interp(places, grid[known], part[known])
    return result
