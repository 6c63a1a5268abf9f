"""The shapes in a table, and the points that they stand for."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pyspat.core._base import FloatArray
from pyspat.core._messages import Message, Option
from pyspat.core.measures._axes import Standing, pairs_among
from pyspat.io.places._columns import naming
from pyspat.io.tables import _names
from pyspat.io.tables._table import Table
from pyspat.io.tables._text import Text

_DEEPEST_WKT = 100  # GEOS recurses, and ends the process when it runs out of stack


def geometry_of(table: Table) -> tuple[Any, tuple[str, ...]]:
    """The table's shapes, which may be a column of well-known text, and that column's name."""
    if table.geometry is not None:
        return table.geometry, ()
    if not table.usual(_names.GEOMETRY) or (table.usual(_names.X) and table.usual(_names.Y)):
        return None, ()
    text = Text(table, table.pick("x", None, table.usual(_names.GEOMETRY)[:1]))
    deep = np.array([_is_too_deep(value) for value in text.values], dtype=bool)
    fault = f"the geometry in {text.name!r} is nested more than {_DEEPEST_WKT} deep"
    table.refuse(deep, fault, "Export it as plain points or polygons.")
    try:
        shapes = shapely.from_wkt(np.where(text.gaps, None, text.values), on_invalid="ignore")
    except NotImplementedError:
        raise ValueError(
            f"{table.name} has curved geometries in {text.name!r}. Export them with straight edges."
        ) from None
    text.refuse(shapely.is_missing(shapes) & ~text.gaps, "a geometry in well-known text")
    return shapes, (text.name,)


def _is_too_deep(text: str) -> bool:
    if text.count("(") <= _DEEPEST_WKT:
        return False
    codes = np.frombuffer(text.encode(), dtype=np.uint8)
    brackets = codes[(codes == ord("(")) | (codes == ord(")"))]
    return bool(np.where(brackets == ord("("), 1, -1).cumsum().max() > _DEEPEST_WKT)


def points_of(table: Table, shapes: Any) -> FloatArray:
    shapes = np.array(shapes, dtype=object)
    single = (shapely.get_type_id(shapes) == 4) & (shapely.get_num_geometries(shapes) == 1)
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    shapes[shapely.is_empty(shapes)] = None
    if table.options.centroids:
        outlines = shapely.get_dimensions(shapes) == 2
        shapes[outlines] = _centroids(shapes[outlines])
    others = shapely.get_type_id(shapes) > 0
    if others.any():
        kind = shapes[others.argmax()].geom_type
        cure: str = "Export single points."
        if shapely.get_dimensions(shapes[others.argmax()]) == 2:
            cure = Message("To take each outline's centre, pass ", Option("centroids", True), ".")
        if columns := [pair for pair in pairs_among(table.cells) if pair[2] >= Standing.CLEAR]:
            cure = Message(cure, " Or take the columns, with ", naming(columns[0][:2]), ".")
        elif all(
            isinstance(shape, shapely.Polygon | shapely.MultiPolygon | None) for shape in shapes
        ):
            cure += " If this is the boundary, read this as the window."
        table.refuse(others, f"this is a {kind}, not a point", cure)
    return np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])


def _centroids(outlines: Any) -> Any:
    """Where an outline crosses itself, its loops would count against each other."""
    invalid = ~shapely.is_valid(outlines)
    outlines = outlines.copy()
    outlines[invalid] = shapely.make_valid(outlines[invalid], method="structure")
    return shapely.centroid(outlines)


def centroids_by(
    table: Table, xy: FloatArray, column: str, coordinates: tuple[str, ...]
) -> tuple[Table, FloatArray]:
    """From a row for each vertex to one for each outline, with the columns that it has one of."""
    missing = ~np.isfinite(xy).all(axis=1)
    table.refuse(missing, "a vertex has no coordinates", "Fill them in, or remove the row.")
    name = table.resolve(column)
    codes = table.labels(name).factorize()[0]
    first = np.unique(codes, return_index=True)[1]
    few = np.bincount(codes)[codes] < 3
    table.refuse(few, f"this {name} has fewer than 3 vertices", "Name the outlines' column.")
    # Labels that start again in each image would join the outlines of several.
    scattered = np.append(False, np.diff(codes) < 0)
    fault = f"this {name} is also that of an earlier outline"
    table.refuse(scattered, fault, "Give each its own label, and keep its vertices together.")
    outlines = shapely.polygons(shapely.linearrings(xy, indices=codes)) if len(xy) else xy[:, 0]

    def is_constant(values: Any) -> bool:
        own = pd.factorize(values, use_na_sentinel=False)[0]
        return bool((own == own[first][codes]).all())

    rows = table.rows(first)
    cells = {
        title: values
        for title, values in rows.cells.items()
        if title in coordinates or is_constant(table.cells[title])
    }
    centres = shapely.get_coordinates(_centroids(outlines.astype(object)))
    return replace(rows, cells=cells, index=pd.RangeIndex(len(first))), centres
