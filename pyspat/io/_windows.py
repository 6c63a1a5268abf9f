"""Reading an observation window."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pyspat.core import Image, PointPattern, Units, Window
from pyspat.core._units import UnitsLike, resolve_space, same_crs
from pyspat.io import _names
from pyspat.io._files import PathLike
from pyspat.io._options import Options
from pyspat.io._places import Places, as_crs, geometry_of, places_of, read_places
from pyspat.io._source import read_source, require_table
from pyspat.io._table import Table

_LIMITS = ("xmin", "ymin", "xmax", "ymax")
STAND_INS = ("bounding_box", "convex_hull")


def read_window(
    path: PathLike,
    *,
    x: str | None = None,
    y: str | None = None,
    ring: str | None = None,
    crs: Any = None,
    units: UnitsLike = None,
    swap_xy: bool | None = None,
    repair: bool = False,
    **options: Any,
) -> Window:
    """Read an observation window.

    The file holds polygons, which are united; or a table of vertices in order; or one row of
    ``xmin``, ``xmax``, ``ymin`` and ``ymax``; or spatstat's ``owin``, ``ppp`` or ``im``.

    R can run code while it reads a crafted .rds or .RData file. Read only those you trust.

    Parameters
    ----------
    path : str or path
    x, y : str, optional
        The columns of a table of vertices, if their names are not usual ones.
    ring : str, optional
        The column that says which ring each vertex is on, if it is not called ``ring``, ``part``,
        ``id`` or the like. A ring inside another is a hole, whichever way it is wound.
    crs, swap_xy
        As in `read_points`.
    units : optional
        The unit of length, where there is no CRS.
    repair : bool
        Whether to mend polygons that cross themselves, rather than refuse them.
    **options
        As in `read_points`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "plot.csv")
    ...     _ = file.write_text("x,y\\n0,0\\n4,0\\n0,3\\n")
    ...     ps.read_window(file, units="m").area
    6.0
    """
    expected = _names.expected(_names.X, _names.Y, _names.GEOMETRY, _LIMITS, x, y, ring)
    classes = ("owin", "ppp", "im", "data.frame")
    source = read_source(path, Options.of(options), expected, shape="Polygon", r_classes=classes)
    if isinstance(source, Window | PointPattern | Image):
        return in_space(source if isinstance(source, Window) else source.window, crs, units)
    table = require_table(source, path, "a window")
    if not len(table):
        raise ValueError(f"{table.name} has no rows, so it describes no window.")
    shapes, columns = (None, ()) if x is not None or y is not None else geometry_of(table)
    if shapes is None and len(limits := table.usual(_LIMITS)) == 4:
        ordered = sorted(limits, key=lambda name: _LIMITS.index(_names.key(name)))
        shapes = shapely.box(*(table.numbers(name) for name in ordered))
    if shapes is None:
        places = read_places(table, x, y, crs, swap_xy)
        shapes = [_from_vertices(places, ring, repair)]
    else:
        places = places_of(table, shapely.get_coordinates(shapes), columns, crs, swap_xy)
        shapes = shapely.set_coordinates(shapely.force_2d(shapes), places.xy)
        _check_polygons(table, shapes, repair)
    parts = shapely.GeometryCollection(list(shapely.get_parts(shapes)))
    return Window.from_geometry(parts, repair=repair, crs=places.crs, units=units)


def in_space(window: Window, crs: Any, units: UnitsLike) -> Window:
    """A window from R, in the CRS or units that the user states."""
    if crs is None and units is None:
        return window
    stated = window.crs if crs is None else None if crs is False else as_crs(crs)
    if stated is not None and window.crs is not None and not same_crs(stated, window.crs):
        raise ValueError(f"The window is already in {window.crs.name}. Leave crs= out.")
    own = None if window.units == Units() or window.crs else window.units
    stated, unit = resolve_space(stated, units or own)
    return window._replace(crs=stated, units=unit)


def as_window(window: Any, places: Places | None = None) -> Window:
    """A window from whatever a reader takes for one."""
    if isinstance(window, Window):
        return window
    if isinstance(window, str) and window in STAND_INS and places is not None:
        enclose = Window.bounding_box if window == "bounding_box" else Window.convex_hull
        places.warn_if_polar()
        return enclose(places.xy, crs=places.crs)
    if isinstance(window, str | os.PathLike):
        return read_window(window)
    return Window.from_geometry(window)


def _check_polygons(table: Table, shapes: Any, repair: bool) -> None:
    absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    table.refuse(absent, "the geometry is missing or empty", "Remove that feature.")
    parts, owner = shapely.get_parts(shapes, return_index=True)
    rows = np.arange(len(table))
    others = ~np.isin(shapely.get_type_id(parts), (3, 6))
    if others.any():
        fault = f"this is a {parts[others.argmax()].geom_type}, but a window needs polygons"
        table.refuse(np.isin(rows, owner[others]), fault, "Export the boundary as a polygon.")
    invalid = ~shapely.is_valid(parts)
    if invalid.any() and not repair:
        fault = f"the polygon is not valid: {shapely.is_valid_reason(parts[invalid.argmax()])}"
        table.refuse(np.isin(rows, owner[invalid]), fault, "Correct it, or pass repair=True.")


def _from_vertices(places: Places, ring: str | None, repair: bool) -> Any:
    table, xy = places.table, places.xy
    missing = ~np.isfinite(xy).all(axis=1)
    table.refuse(missing, "a coordinate is missing", "Fill it in, or remove the row.")
    names = table.usual(_names.RING) if ring is None else [table.resolve(ring)]
    keys = [table.labels(name) for name in names]
    # A column that differs in every row, but for a repeat that closes the ring, numbers vertices.
    keys = [key for key in keys if ring is not None or not key[:-1].is_unique]
    # So does one that changes in every row, and starts again in each ring that another names.
    keys = [key for key in keys if (key[1:] == key[:-1]).any()] or keys
    orders = [
        table.numbers(name) for name in table.usual(_names.ORDER) if table.holds_numbers(name)
    ]
    groups = pd.MultiIndex.from_arrays(keys).factorize()[0] if keys else np.zeros(len(xy), int)
    rings = []
    for rows in pd.Series(groups).groupby(groups).indices.values():
        where = table.where(rows[0])
        for order in orders[:1]:
            if np.isfinite(order[rows]).all() and len(np.unique(order[rows])) == len(rows):
                rows = rows[np.argsort(order[rows])]
        if len(np.unique(xy[rows], axis=0)) < 3:
            raise ValueError(f"{where}: the ring that starts here has fewer than 3 vertices.")
        polygon = shapely.Polygon(xy[rows])
        if not polygon.is_valid and not repair:
            raise ValueError(
                f"{where}: the ring that starts here is not a valid polygon: "
                f"{shapely.is_valid_reason(polygon)}. List its vertices in order around the "
                "boundary, tell several rings apart by a column called 'ring', or pass repair=True."
            )
        rings.append(shapely.make_valid(polygon, method="structure", keep_collapsed=False))
    rings.sort(key=lambda polygon: -polygon.area)
    region = rings[0]
    for polygon in rings[1:]:
        region = region.difference(polygon) if region.covers(polygon) else region.union(polygon)
    return region
