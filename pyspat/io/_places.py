"""Coordinates in a table, and the CRS that they are in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from pyspat.core import Units, Window
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._units import resolve_space, same_crs, transform
from pyspat.core._warnings import warn
from pyspat.io import _names
from pyspat.io._options import check_switch
from pyspat.io._table import Table
from pyspat.io._text import Text

_DEGREES = _names.LONGITUDE | _names.LATITUDE
_POLAR = 80
_SWAP = "Pass swap_xy=True to exchange them, or swap_xy=False if they are right."


@dataclass(frozen=True)
class Places:
    table: Table
    xy: FloatArray
    crs: CRS | None
    columns: tuple[str, ...]  # those that the coordinates came from
    swap_xy: bool | None

    def in_window(
        self, window: Window, planar: bool = False
    ) -> tuple[Window, FloatArray, BoolArray]:
        """The window, with a CRS if only the points had one; the points in it; which are inside."""
        name = self.table.name
        if planar and window.crs is not None:
            window = window._replace(crs=None, units=Units())
        elif self.crs is not None and window.crs is None:
            if self.crs.is_geographic and not in_degrees(np.reshape(window.bounds, (2, 2))).all():
                raise ValueError(
                    f"{name} is in longitude and latitude, but the window is not, and has no CRS. "
                    "Give the window its CRS, so that the points can be projected to it."
                )
            stated = None if window.units == Units() else window.units
            crs, units = resolve_space(self.crs, stated)
            window = window._replace(crs=crs, units=units)
        xy = self._moved(self.xy, window)
        inside = window.contains(xy)
        known = int(np.isfinite(self.xy).all(axis=1).sum()) if not inside.all() else 0
        if inside.sum() < known / 2 and self.swap_xy is None:
            swapped = int(window.contains(self._moved(self.xy[:, ::-1], window)).sum())
            if swapped > max(0.9 * known, 2 * inside.sum()):
                raise ValueError(
                    f"In {name}, {self._axes()} look swapped: {inside.sum():,} of {known:,} points "
                    f"lie in the window, and {swapped:,} would if they were exchanged. {_SWAP}"
                )
        return window, xy, inside

    def warn_if_polar(self) -> None:
        """With no window to hold them against, this is the only sign of swapped coordinates."""
        if self.swap_xy is not None or self.crs is None or not self.crs.is_geographic:
            return
        xy = np.abs(self.xy[np.isfinite(self.xy).all(axis=1)])
        if len(xy) and (xy[:, 1] > _POLAR).all() and (xy[:, 0] < _POLAR).all():
            warn(
                f"In {self.table.name}, all points lie within {90 - _POLAR} degrees of a pole, so "
                f"{self._axes()} may be swapped. {_SWAP}"
            )

    def _moved(self, xy: FloatArray, window: Window) -> FloatArray:
        if self.crs is not None and window.crs is not None and not same_crs(self.crs, window.crs):
            return transform(xy, self.crs, window.crs)
        if window.crs is not None and window.crs.is_geographic and window.xrange[1] <= 180:
            east = (xy[:, :1] > 180) & (xy[:, :1] <= 360) & in_degrees(xy)[:, None]
            return np.asarray(xy - east * np.array([360.0, 0.0])) if east.any() else xy
        return xy

    def _axes(self) -> str:
        if len(self.columns) == 2:
            return " and ".join(map(repr, self.columns))
        return "longitude and latitude" if self.crs and self.crs.is_geographic else "x and y"

    def refuse_outside(self, window: Window, outside: BoolArray, cure: str) -> None:
        if not outside.any():
            return
        x, y = self.xy[outside.argmax()]
        known = np.asarray(np.isfinite(self.xy).all(axis=1))
        if not known[outside.argmax()]:
            self.table.refuse(outside & ~known, "a coordinate is missing or infinite", cure)
        if outside.all() and self.crs is None and window.crs is not None:
            guess = window.crs.is_projected and in_degrees(self.xy[known]).all()
            cure = f"The window is in {window.crs.name}. State the CRS of the points" + (
                ": for longitude and latitude, crs='EPSG:4326'." if guess else " with crs=."
            )
        elif outside.all():
            cure = f"The window's bounds are {window.bounds}. Check that both are in one CRS."
        self.table.refuse(outside & known, f"({x:.10g}, {y:.10g}) lies outside the window", cure)


def in_degrees(xy: FloatArray) -> BoolArray:
    """Whether each row could be a longitude and a latitude. Missing ones could."""
    return ~((xy[:, 0] < -180) | (xy[:, 0] > 360) | (np.abs(xy[:, 1]) > 90))


def read_places(table: Table, x: Any, y: Any, crs: Any, swap_xy: bool | None) -> Places:
    shapes, columns = (None, ()) if x is not None or y is not None else geometry_of(table)
    if shapes is not None:
        xy = _coordinates(table, shapes)
    else:
        columns = _coordinate_columns(table, x, y)
        xy = np.column_stack([table.numbers(name) for name in columns])
    return places_of(table, xy, columns, crs, swap_xy)


def places_of(
    table: Table, xy: FloatArray, columns: tuple[str, ...], crs: Any, swap_xy: bool | None
) -> Places:
    """``xy`` has a row for each row of the table, or else for each vertex of its geometry."""
    check_switch("swap_xy", swap_xy)
    xy = np.ascontiguousarray(xy[:, ::-1]) if swap_xy else xy
    own, assumed = (table.crs, table.crs_is_default) if len(columns) < 2 else (None, False)
    if len(columns) == 2 and {_names.key(name) for name in columns} <= _DEGREES:
        own, assumed = CRS("EPSG:4326"), True
    if crs is not None:
        stated = None if crs is False else as_crs(crs)
        if stated and own and not assumed and not same_crs(stated, own):
            raise ValueError(
                f"{table.name} says that it is in {own.name}, not {stated.name}. Leave crs= out: "
                "it states the CRS of a file that has none, and does not reproject."
            )
        own = stated
    places = Places(table, xy, own, columns, swap_xy)
    if own is not None and own.is_geographic and own.axis_info[0].unit_name.startswith("degree"):
        _check_degrees(places)
    return places


def _check_degrees(places: Places) -> None:
    table, xy = places.table, places.xy
    bad = ~in_degrees(xy) & np.isfinite(xy).all(axis=1)
    if not bad.any():
        return
    x, y = xy[bad.argmax()]
    fault = f"({x:.10g}, {y:.10g}) is not a longitude and a latitude"
    if in_degrees(xy[:, ::-1]).all():
        cure = f"The two look swapped. {_SWAP.split(',')[0]}."
    elif bad.mean() > 0.5:
        cure = "State the file's CRS with crs=, or pass crs=False if it has none."
    else:
        cure = "Correct it, or if it stands for a missing value, list it in missing=."
    if len(xy) == len(table):
        table.refuse(bad, fault, cure)
    raise ValueError(f"In {table.name}, {fault}. {cure}")


def as_crs(value: Any) -> CRS:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise ValueError(f"{value!r} is no known CRS. Give a code such as 'EPSG:32616'.") from None


def geometry_of(table: Table) -> tuple[Any, tuple[str, ...]]:
    """The table's shapes, which may be a column of well-known text, and that column's name."""
    if table.geometry is not None:
        return table.geometry, ()
    if not table.usual(_names.GEOMETRY) or (table.usual(_names.X) and table.usual(_names.Y)):
        return None, ()
    text = Text(table, table.pick("x", None, table.usual(_names.GEOMETRY)[:1]))
    shapes = shapely.from_wkt(np.where(text.gaps, None, text.values), on_invalid="ignore")
    text.refuse(shapely.is_missing(shapes) & ~text.gaps, "a geometry in well-known text")
    return shapes, (text.name,)


def _coordinate_columns(table: Table, x: Any, y: Any) -> tuple[str, str]:
    across, up = table.usual(_names.X), table.usual(_names.Y)
    if x is None and y is None:
        # R calls a column of row names X when it reads one; and a lone "long" is no longitude.
        if len(across) > 1 and len(up) == 1:
            across = [name for name in across if _family(name) == _family(up[0])] or across
        if across == ["X", "x"] and up == ["y"] and _counts_up(table.cells["X"]):
            across = ["x"]
        if len(up) > 1 and len(across) == 1:
            up = [name for name in up if _family(name) == _family(across[0])] or up
        if len(across) > 1 and len(up) > 1:
            raise ValueError(
                f"{table.name} has several columns that could be the coordinates: {across} and "
                f"{up}. Choose two, as with x={across[0]!r}, y={up[0]!r}."
            )
    first, second = table.pick("x", x, across), table.pick("y", y, up)
    if first == second:
        raise ValueError(f"x and y are both the column {first!r}. Name two, with x= and y=.")
    return first, second


def _counts_up(values: Any) -> bool:
    return values.dtype.kind == "i" and np.array_equal(values, np.arange(len(values)) + 1)


def _family(name: str) -> str:
    key = _names.key(name)
    return "degrees" if key in _DEGREES else "plain" if key in ("x", "y") else "map"


def _coordinates(table: Table, shapes: Any) -> FloatArray:
    shapes = np.array(shapes, dtype=object)
    single = (shapely.get_type_id(shapes) == 4) & (shapely.get_num_geometries(shapes) == 1)
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    shapes[shapely.is_empty(shapes)] = None
    others = shapely.get_type_id(shapes) > 0
    if others.any():
        kind = shapes[others.argmax()].geom_type
        cure = "Export single points" + ", or read this as the window" * ("Polygon" in kind)
        table.refuse(others, f"this is a {kind}, not a point", f"{cure}.")
    return np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])
