"""Reading an observation window."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pyspat.core import Image, PointPattern, Units, Window
from pyspat.core._messages import Option, OptionError, message_of
from pyspat.core._warnings import warn
from pyspat.core.files._opening import PathLike
from pyspat.core.measures._units import (
    PIXELS,
    UnitsLike,
    ratio_of,
    resolve_space,
    same_crs,
    units_of,
)
from pyspat.core.windows._rings import CORRECT_OR_REPAIR
from pyspat.io.formats import _raster
from pyspat.io.formats._source import read_source, require_table
from pyspat.io.places._pixels import from_pixels
from pyspat.io.places._places import (
    NO_CRS,
    Places,
    as_crs,
    in_degrees,
    places_of,
    read_places,
)
from pyspat.io.places._shapes import geometry_of
from pyspat.io.places._stated_units import in_one_unit
from pyspat.io.tables import _names
from pyspat.io.tables._options import OF_POINTS, Options
from pyspat.io.tables._table import Table

_LIMITS = ("xmin", "ymin", "xmax", "ymax")
_OWN_OPTIONS = (
    " This is the window's file: give its options to ps.read_window, and pass the result."
)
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
    ``xmin``, ``xmax``, ``ymin`` and ``ymax``; or spatstat's ``owin``, ``ppp`` or ``im``; or it is a
    TIFF file whose pixels are zero outside the window. QuPath's annotations count too.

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
        The unit of length, where there is no CRS. By default, the one in the columns' names.
    repair : bool
        Whether to mend polygons that cross themselves, rather than refuse them.
    **options
        As in `read_points`.

    Returns
    -------
    Window

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "plot.csv")
    ...     _ = file.write_text("x,y\\n0,0\\n4,0\\n0,3\\n")
    ...     ps.read_window(file, units="m").area
    6.0
    """
    return window_in_file(path, x, y, ring, crs, units, swap_xy, repair, **options)[0]


def window_in_file(
    path: PathLike,
    x: str | None = None,
    y: str | None = None,
    ring: str | None = None,
    crs: Any = None,
    units: UnitsLike = None,
    swap_xy: bool | None = None,
    repair: bool = False,
    **options: Any,
) -> tuple[Window, CRS | None]:
    """The window, and the CRS that the file is tagged with, which ``crs=False`` sets aside."""
    settings = Options.of(options, without=OF_POINTS)
    source = window_source(path, settings, window_names(x, y, ring))
    if isinstance(source, Window | PointPattern | Image):
        own = source if isinstance(source, Window) else source.window
        window = from_pixels(os.path.basename(path), own, settings.pixel_size)
        return in_space(window, crs, units), own.crs
    table = require_table(source, path, "a window")
    return window_in_table(table, x, y, ring, crs, units, swap_xy, repair), table.crs


def window_names(*named: Any) -> frozenset[str]:
    """The names by which the header of a window's file is known."""
    return _names.expected(_names.X, _names.Y, _names.GEOMETRY, _LIMITS, *named)


def window_source(path: PathLike, options: Options, expected: frozenset[str]) -> Any:
    if _raster.is_tiff(path):
        return _raster.read_mask(path)
    classes = ("owin", "ppp", "im", "data.frame", "sfc", "SpatVector")
    return read_source(path, options, expected, shape="Polygon", r_classes=classes)


def has_a_shape_in_each_row(table: Table) -> bool:
    """As opposed to a vertex."""
    return geometry_of(table)[0] is not None or len(table.usual(_LIMITS)) == 4


def window_in_table(
    table: Table,
    x: str | None = None,
    y: str | None = None,
    ring: str | None = None,
    crs: Any = None,
    units: UnitsLike = None,
    swap_xy: bool | None = None,
    repair: bool = False,
) -> Window:
    if not len(table):
        raise ValueError(f"{table.name} has no rows, so it describes no window.")
    shapes, columns = (None, ()) if x is not None or y is not None else geometry_of(table)
    stated = None
    if shapes is None and len(limits := table.usual(_LIMITS)) == 4 and x is None and y is None:
        ordered = sorted(limits, key=lambda name: _LIMITS.index(_names.key(name)))
        corners = np.column_stack([table.numbers(name) for name in ordered])
        corners, stated = in_one_unit(table, ordered, corners)
        shapes = shapely.box(*corners.T)
    if shapes is None:
        places, units = _with_units(read_places(table, x, y, crs, swap_xy), units)
        shapes = [_from_vertices(places, ring, repair)]
    else:
        places = places_of(table, shapely.get_coordinates(shapes), columns, crs, swap_xy, stated)
        places, units = _with_units(places, units)
        shapes = shapely.set_coordinates(shapely.force_2d(shapes), places.xy)
        _check_polygons(table, shapes, repair)
    parts = shapely.GeometryCollection(list(shapely.get_parts(shapes)))
    return Window.from_geometry(parts, repair=repair, crs=places.crs, units=units)


def _with_units(places: Places, given: UnitsLike) -> tuple[Places, Units | None]:
    """The vertices in the window's unit, which is the user's or else the header's."""
    places.require_pixels()
    if given is None:
        return places, places.units
    name, units = places.table.name, resolve_space(None, given)[1]
    if places.crs is not None and ratio_of(units, units_of(places.crs)) != 1:
        raise OptionError(
            Option("units", str(units)),
            f" contradicts the CRS of {name}, {places.crs.name}, which is in "
            f"{units_of(places.crs)}. Leave units out, or if the coordinates are in {units}, pass ",
            NO_CRS,
            ".",
        )
    if places.units is not None and ratio_of(places.units, units) not in (None, 1):
        warn(
            f"The header of {name} says {places.units}, so the vertices were converted to the "
            f"{units} that were asked for. Leave units out to keep the file's."
        )
    return places.in_units(units, "the window"), units


def in_space(window: Window, crs: Any, units: UnitsLike) -> Window:
    """A window from R, in the CRS or units that the user states."""
    if crs is None and units is None:
        return window
    stated = window.crs if crs is None else None if crs is False else as_crs(crs)
    if stated is not None and window.crs is not None and not same_crs(stated, window.crs):
        raise OptionError(
            f"The window is already in {window.crs.name}. Leave ", Option("crs"), " out."
        )
    own = None if window.units in (Units(), PIXELS) or window.crs else window.units
    if stated is None and window.crs is None and units is None:
        return window
    stated, unit = resolve_space(stated, units or own)
    return window._replace(crs=stated, units=unit)


def planar_if_pixels(crs: Any, options: Mapping[str, Any]) -> Any:
    """The ``crs`` for a reader's window. An image's GeoJSON is not in degrees, whatever it says."""
    return False if crs is None and options.get("pixel_size") is not None else crs


def given_window(window: Any, crs: Any) -> tuple[Any, CRS | None]:
    """A reader's ``window`` as a Window, unless it is None or is to be made from the points.

    With it comes the CRS that its file is tagged with, if it is a file.
    """
    if window is None or (isinstance(window, str) and window in STAND_INS):
        return window, None
    if not isinstance(window, str | os.PathLike):
        return (window if isinstance(window, Window) else Window.from_geometry(window)), None
    with reading_for_another():
        return window_in_file(window, crs=False if crs is False else None)


@contextmanager
def reading_for_another() -> Iterator[None]:
    """Advice on a window's file names options that the calling reader would apply to its own."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except ValueError as error:
            raise ValueError(message_of(error) + _OWN_OPTIONS) from None
    for each in caught:
        warn(message_of(each.message) + _OWN_OPTIONS, each.category)


def needs_lengths(window: Any) -> bool:
    """Whether longitude and latitude could not be placed in this window."""
    if not isinstance(window, Window) or window.crs is not None:
        return False
    return not in_degrees(np.reshape(window.bounds, (2, 2))).all()


def as_window(window: Window | str, places: Places) -> Window:
    """The window itself, or the one that stands in for it around these points."""
    if isinstance(window, Window):
        return window
    enclose = Window.bounding_box if window == "bounding_box" else Window.convex_hull
    places.warn_if_polar()
    is_scaled = places.table.options.pixel_size is not None
    return enclose(places.xy, crs=places.crs, units=places.units if is_scaled else None)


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
        table.refuse(np.isin(rows, owner[invalid]), fault, CORRECT_OR_REPAIR)


def _from_vertices(places: Places, ring: str | None, repair: bool) -> Any:
    table, xy = places.table, places.xy
    missing = ~np.isfinite(xy).all(axis=1)
    table.refuse(missing, "a coordinate is missing", "Fill it in, or remove the row.")
    names = table.usual(_names.RING) if ring is None else [table.resolve(ring)]
    keys = [table.labels(name) for name in names if ring is not None or not table.is_blank(name)]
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
        if not repair and polygon.convex_hull.area == 0:
            raise ValueError(
                f"{where}: the vertices of the ring that starts here lie on one line, so it has "
                "no area. Correct them, or remove the ring."
            )
        if not polygon.is_valid and not repair:
            raise OptionError(
                f"{where}: the ring that starts here is not a valid polygon: "
                f"{shapely.is_valid_reason(polygon)}. List its vertices in order around the "
                "boundary, tell several rings apart by a column called 'ring', or pass ",
                Option("repair", True),
                ".",
            )
        rings.append(shapely.make_valid(polygon, method="structure", keep_collapsed=False))
    return _nested(rings)


def _nested(rings: list[Any]) -> Any:
    """From the largest ring down, each is a hole if the region so far covers it, or else is added.

    Rings that do not meet cannot affect each other, so they are taken together.
    """
    polygons = np.array(sorted(rings, key=lambda polygon: -polygon.area), dtype=object)
    turn = np.zeros(len(polygons), dtype=int)
    for later, earlier in shapely.STRtree(polygons).query(polygons, "intersects").T.tolist():
        if earlier < later:
            turn[later] = max(turn[later], turn[earlier] + 1)
    region = shapely.union_all(polygons[turn == 0]) if len(rings) > 1 else polygons[0]
    for number in range(1, turn.max() + 1):
        batch = polygons[turn == number]
        shapely.prepare(region)
        holes = shapely.covers(region, batch)
        if holes.any():
            region = region.difference(shapely.union_all(batch[holes]))
        if not holes.all():
            region = region.union(shapely.union_all(batch[~holes]))
    return region
