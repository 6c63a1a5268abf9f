"""The coordinates and the other columns of a DataFrame, a GeoDataFrame or an AnnData."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats, check_column
from pyspat.core._warnings import warn
from pyspat.core.measures._axes import Standing, axis_of, folded, pairs_among
from pyspat.core.measures._lengths import in_units
from pyspat.core.measures._units import Units, header_units, ratio_of, resolve_space
from pyspat.core.patterns._inputs import coordinates

_MOST_LABELS = 5000  # a column with more names each point, not its image or type


class Cells(NamedTuple):
    xy: FloatArray
    table: pd.DataFrame  # without the coordinates
    crs: CRS | None
    units: Units


def as_cells(cells: Any, x: Hashable, y: Hashable) -> Cells:
    if (x is None) != (y is None):
        raise ValueError("Name both columns of coordinates, with x= and y=, or neither.")
    if hasattr(cells, "obs") and hasattr(cells, "obsm"):
        return _of_anndata(cells, x, y)
    if not isinstance(cells, pd.DataFrame):
        raise TypeError(
            f"cells must be a DataFrame, a GeoDataFrame or an AnnData, not a "
            f"{type(cells).__name__}. For a file use ps.read_patterns, and for a PointPattern its "
            "method split."
        )
    if cells.columns.has_duplicates:
        repeated = cells.columns[cells.columns.duplicated()][0]
        raise ValueError(f"Two columns of cells are both called {repeated!r}. Rename one.")
    geometry = getattr(cells, "active_geometry_name", None)
    if geometry is None:
        return _of_columns(cells, x, y)
    table = pd.DataFrame(cells.drop(columns=geometry))
    if x is not None:
        return _of_columns(table, x, y)
    return Cells(coordinates(cells.geometry), table, *resolve_space(cells.crs, None))


def _of_anndata(data: Any, x: Hashable, y: Hashable) -> Cells:
    obs = data.obs if isinstance(data.obs, pd.DataFrame) else data.obs.to_memory()
    if x is not None:
        return _of_columns(obs, x, y)
    if "spatial" not in data.obsm:
        raise ValueError(
            f"The AnnData has no obsm['spatial'], only {list(data.obsm)}. Put the coordinates "
            "there, or name two columns of obs with x= and y=."
        )
    spatial = data.obsm["spatial"]
    places = as_floats("obsm['spatial']", spatial)
    if places.ndim != 2 or places.shape[1] < 2 or len(places) != len(obs):
        raise ValueError(
            f"obsm['spatial'] needs an x and a y for each of the {len(obs)} cells, but its shape "
            f"is {places.shape}."
        )
    if isinstance(spatial, pd.DataFrame) and len(pairs_among(spatial.columns)) == 1:
        return _of_columns(spatial, None, None)._replace(table=obs)
    if (pd.DataFrame(places[:, 2:]).nunique() > 1).any():
        raise ValueError(
            f"obsm['spatial'] has {places.shape[1]} coordinates, and patterns are planar. To "
            "project them onto the first two, keep only those."
        )
    return Cells(np.ascontiguousarray(places[:, :2]), obs, None, Units())


def _of_columns(table: pd.DataFrame, x: Hashable, y: Hashable) -> Cells:
    names = _coordinate_names(table) if x is None else [x, y]
    for name in names:
        check_column(name, table.columns, "cells")
    if names[0] == names[1]:
        raise ValueError(f"x and y are both the column {x!r}. Name two.")
    units = header_units(names[0]) or header_units(names[1]) or Units()
    if ratio_of(header_units(names[1]) or units, units) != 1:
        raise ValueError(f"The columns {names} are in different units. Convert and rename one.")
    axes = [axis_of(name) for name in names]
    if all(axis and (axis.system, axis.standing) == ("degrees", Standing.USUAL) for axis in axes):
        raise ValueError(
            f"The columns {names} are degrees, not lengths. Pass a GeoDataFrame with their CRS, "
            "or rename them if they are lengths."
        )
    values, units = in_units("cells", table[names], units)
    xy = as_floats(f"The coordinates {names}", values)
    return Cells(xy, table.drop(columns=names), None, units)


def _coordinate_names(table: pd.DataFrame) -> list[Any]:
    by_text = {str(name): name for name in table.columns}
    pairs = [pair for pair in pairs_among(by_text) if pair[2] >= Standing.CLEAR]
    best = [pair for pair in pairs if pair[2] == Standing.USUAL] or pairs
    listed = "; ".join(f"{x!r} and {y!r}" for x, y, _ in pairs)
    if len(best) != 1:
        fault = f"could be {listed}" if best else f"are not plain among {list(by_text)[:20]}"
        raise ValueError(f"The coordinates {fault}. Name their columns with x= and y=.")
    x, y, _ = best[0]
    if len(pairs) > 1:
        warn(f"The coordinates could be {listed}. Confirm x={x!r}, y={y!r}, or name others.")
    return [by_text[x], by_text[y]]


def warn_of_lookalikes(column: pd.Series) -> bool:
    """Whether a label is spelt in two ways, which would make two images, groups or types of one."""
    if column.dtype.kind != "O":
        return False
    try:
        labels = column.unique()
    except TypeError:  # such as lists, which are no labels
        return False
    spellings: dict[str, str] = {}
    for label in labels if len(labels) <= _MOST_LABELS else ():
        if not isinstance(label, str):
            continue
        first = spellings.setdefault(" ".join(folded(label).split()).rstrip("."), label)
        if first != label:
            warn(
                f"Column {column.name!r} has both {first!r} and {label!r}, which were taken to "
                "differ. If they are the same, spell them alike."
            )
            return True
    return False
