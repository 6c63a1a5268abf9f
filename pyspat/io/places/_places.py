"""Coordinates in a table, and the CRS that they are in."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from pyspat.core import Units, Window
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._messages import InPython, Message, Option, OptionError
from pyspat.core._warnings import warn
from pyspat.core.measures._axes import Standing, axis_of
from pyspat.core.measures._quantities import is_degree
from pyspat.core.measures._units import ratio_of, same_crs, transform, units_of
from pyspat.core.windows._near_miss import near_miss
from pyspat.io.places._columns import coordinate_columns
from pyspat.io.places._flags import warn_of_angles, warn_of_fillers, warn_of_flags, warn_of_zones
from pyspat.io.places._pixels import counts_pixels, refuse_lengths, window_for_points
from pyspat.io.places._shapes import centroids_by, geometry_of, points_of
from pyspat.io.places._stated_units import (
    converted,
    fills,
    in_one_unit,
    is_header_overruled,
    warn_of_units_elsewhere,
)
from pyspat.io.tables import _names
from pyspat.io.tables._options import X_AND_Y, check_switch
from pyspat.io.tables._table import Table

_POLAR = 80
NO_CRS = Option("crs", False)
_EXCHANGE = Message("Pass ", Option("swap_xy", True), " to exchange them")
_SWAP = Message(_EXCHANGE, ", or ", Option("swap_xy", False), " if they are right.")
_ANOTHER_CRS = Message("State another CRS with ", Option("crs"), ".")
_NOT_DEGREES = Message(
    " If they are lengths, such as the micrometres of an image, pass ", NO_CRS, "."
)


@dataclass(frozen=True)
class Places:
    table: Table
    xy: FloatArray
    crs: CRS | None
    columns: tuple[str, ...]  # those that the coordinates came from
    swap_xy: bool | None
    units: Units | None = None  # of xy, if the header states them and no CRS has taken over
    unconverted: FloatArray | None = None
    guessed: bool = False  # the CRS comes from names such as long_pos, which may mean lengths
    were_pixels: bool = False  # until pixel_size= made lengths of them

    @property
    def written(self) -> FloatArray:
        """The coordinates in the file's own unit."""
        return self.xy if self.unconverted is None else self.unconverted

    def in_units(self, wanted: Units, whose: str) -> Places:
        if self.units is None:
            return self
        xy = converted(f"In {self.table.name}, {self._axes()}", self.xy, self.units, wanted, whose)
        return replace(self, xy=xy, units=None, unconverted=self.written)

    def matched(
        self, window: Window, planar: bool = False, tagged: CRS | None = None
    ) -> tuple[Places, Window]:
        """Both in one unit. The window takes the points' CRS or unit if it has none.

        ``tagged`` is the CRS that the window's file states, even if it was set aside.
        """
        units = window.units
        if planar and window.crs is not None:
            keep = self.units is not None and not window.crs.is_geographic
            window = window._replace(crs=None, units=units if keep else Units())
        window = window_for_points(self.table, self.xy, self.were_pixels, window)
        if self.units is not None and window.units == Units():
            if tagged is not None and tagged.is_projected:
                self._warn_of_other_unit(self.units, tagged)
            return replace(self, units=None), window._replace(units=self.units)
        if self.units is None and self.crs is None and len(self.columns) == 2:
            warn_of_units_elsewhere(self.table, self.columns, self.xy, window)
        places = self.in_units(window.units, "the window")
        if self.units is not None and not self.were_pixels:
            what = f"In {self.table.name}, {self._axes()}"
            if is_header_overruled(what, self.xy, places.xy, self.units, window):
                places = replace(self, units=None)
        if self.guessed and _is_of_lengths(window) and fills(window, self.xy):
            return replace(places, crs=None), window
        if self.crs is not None and window.crs is None:
            self._check_fit(window, self.crs)
            window = window._replace(crs=self.crs, units=units_of(self.crs))
        return places, window

    def require_pixels(self) -> None:
        """Where no window is at hand that ``pixel_size`` could be meant for."""
        if self.table.options.pixel_size is not None and not self.were_pixels:
            refuse_lengths(self.table.name, self.units)

    def _warn_of_other_unit(self, units: Units, tagged: CRS) -> None:
        """The tag may be false, as on the outline of an image, so the numbers are not converted."""
        own = units_of(tagged)
        if ratio_of(units, own) == 1:
            return
        cure = InPython(
            "pass ps.read_window(file) as the window", "state that CRS with --window-crs"
        )
        warn(
            Message(
                f"{self.table.name} is in {units}, and the window's file in {own} ({tagged.name}), "
                "but ",
                NO_CRS,
                f" applies to both, so the window's numbers were taken as {units}. If they are "
                f"{own}, ",
                cure,
                ".",
            )
        )

    def _check_fit(self, window: Window, crs: CRS) -> None:
        """Whether a window without a CRS can be in that of the points."""
        name, own = self.table.name, units_of(crs)
        other_unit = window.units != Units() and ratio_of(window.units, own) != 1
        if crs.is_geographic and (
            other_unit or not in_degrees(np.reshape(window.bounds, (2, 2))).all()
        ):
            raise OptionError(
                f"{name} is in longitude and latitude, but the window is not, and has no CRS. "
                "Give the window its CRS",
                InPython("", " with --window-crs"),
                ", so that the points can be projected to it.",
                _NOT_DEGREES,
            )
        if other_unit:
            raise OptionError(
                f"{name} is in {crs.name}, and so in {own}, which contradicts the window's "
                f"{window.units}. Give the window in {own}, or if the points are in "
                f"{window.units} too, pass ",
                NO_CRS,
                ".",
            )

    def in_window(self, window: Window) -> tuple[FloatArray, BoolArray]:
        """The points in the CRS of a window that they are `matched` to, and which are inside."""
        xy = self._moved(self.xy, window)
        inside = window.contains(xy)
        known = int(np.isfinite(self.xy).all(axis=1).sum()) if not inside.all() else 0
        if inside.sum() < known / 2 and self.swap_xy is None:
            swapped = int(window.contains(self._moved(self.xy[:, ::-1], window)).sum())
            if swapped > max(0.9 * known, 2 * inside.sum()):
                raise OptionError(
                    f"In {self.table.name}, {self._axes()} look swapped: {inside.sum():,} of "
                    f"{known:,} points lie in the window, and {swapped:,} would if they were "
                    "exchanged. ",
                    _SWAP,
                )
        warn_of_fillers(self.table, self.written, inside)
        return xy, inside

    def warn_if_polar(self) -> None:
        """With no window to hold them against, this is the only sign of swapped coordinates."""
        if self.swap_xy is not None or self.crs is None or not self.crs.is_geographic:
            return
        xy = np.abs(self.xy[np.isfinite(self.xy).all(axis=1)])
        if len(xy) and (xy[:, 1] > _POLAR).all() and (xy[:, 0] < _POLAR).all():
            warn(
                Message(
                    f"In {self.table.name}, all points lie within {90 - _POLAR} degrees of a "
                    f"pole, so {self._axes()} may be swapped. ",
                    _SWAP,
                )
            )

    def _moved(self, xy: FloatArray, window: Window) -> FloatArray:
        if self.crs is not None and window.crs is not None and not same_crs(self.crs, window.crs):
            return transform(xy, self.crs, window.crs)
        if window.crs is not None and window.crs.is_geographic and window.xrange[1] <= 180:
            east = (xy[:, :1] > 180) & (xy[:, :1] <= 360) & in_degrees(xy)[:, None]
            return np.where(east, xy - [360.0, 0.0], xy) if east.any() else xy
        return xy

    def _axes(self) -> str:
        if len(self.columns) == 2:
            return " and ".join(map(repr, self.columns))
        return "longitude and latitude" if self.crs and self.crs.is_geographic else "x and y"

    def refuse_outside(self, window: Window, outside: BoolArray, cure: str) -> None:
        """``cure`` says how to do without these rows, which is no use if no others remain."""
        if not outside.any():
            return
        known = np.asarray(np.isfinite(self.xy).all(axis=1))
        if (outside | ~known).all():
            cure = Message("No point lies inside it. ", self._why_none_inside(window, known))
        elif not known[outside.argmax()]:
            self.table.refuse(outside & ~known, "a coordinate is missing or infinite", cure)
        cure = Message(cure, near_miss(window, self._moved(self.xy[outside & known], window)))
        x, y = self.written[(outside & known).argmax()]
        place = f"({x:.10g}, {y:.10g})"
        if not np.array_equal(self.written, self.xy, equal_nan=True):
            x, y = self.xy[(outside & known).argmax()]
            unit = "pixels" if self.were_pixels else "the header's unit"
            place += f", or ({x:.10g}, {y:.10g}) once converted from {unit},"
        self.table.refuse(outside & known, f"{place} lies outside the window", cure)

    def _why_none_inside(self, window: Window, known: BoolArray) -> str:
        if self.crs is None and window.crs is not None:
            how = Message(" with ", Option("crs"))
            if window.crs.is_projected and in_degrees(self.xy[known]).all():
                how = Message(": for longitude and latitude, ", Option("crs", "EPSG:4326"))
            return Message(
                f"The window is in {window.crs.name}. State the CRS of the points", how, "."
            )
        unit = "" if window.units == Units() else f", in {window.units}"
        return (
            f"The window's bounds are {window.bounds}{unit}. Check that both are in one CRS and "
            f"unit, and that {self._axes()} are the coordinates."
        )


def in_degrees(xy: FloatArray) -> BoolArray:
    """Whether each row could be a longitude and a latitude. Missing ones could."""
    return ~((xy[:, 0] < -180) | (xy[:, 0] > 360) | (np.abs(xy[:, 1]) > 90))


def _is_of_lengths(window: Window) -> bool:
    """Whether a window has no CRS, and cannot be in degrees."""
    other_unit = window.units != Units() and not is_degree(window.units.singular)
    beyond = not in_degrees(np.reshape(window.bounds, (2, 2))).all()
    return window.crs is None and (other_unit or beyond)


def read_places(
    table: Table, x: Any, y: Any, crs: Any, swap_xy: bool | None, lengths: bool = False
) -> Places:
    """``lengths`` says that degrees would be of no use, should the file have both."""
    shapes, columns = (None, ()) if x is not None or y is not None else geometry_of(table)
    units = None
    if shapes is not None:
        xy = points_of(table, shapes)
    else:
        if table.options.centroids is True:
            raise OptionError(
                f"{table.name} has no polygons. If its rows are the vertices of outlines, name the "
                "column that tells these apart, as in ",
                Option("centroids", "cell_id"),
                ".",
            )
        if crs is not None:
            lengths = crs is False or not as_crs(crs).is_geographic
        columns = coordinate_columns(table, x, y, lengths)
        xy = np.column_stack([table.numbers(name) for name in columns])
        xy, units = in_one_unit(table, columns, xy)
    if isinstance(table.options.centroids, str):
        table, xy = centroids_by(table, xy, table.options.centroids, columns)
    known = np.asarray(np.isfinite(xy).all(axis=1))
    if len(xy) and not known.any():
        what = " and ".join(map(repr, columns)) or "the geometry"
        raise OptionError(
            f"{table.name} has no row with both coordinates: in all {len(xy):,}, they are missing "
            f"or infinite in {what}. Export it again, or name other columns with ",
            X_AND_Y,
            ".",
        )
    warn_of_flags(table, known)
    warn_of_zones(table, columns, known)
    return places_of(table, xy, columns, crs, swap_xy, units)


def places_of(
    table: Table,
    xy: FloatArray,
    columns: tuple[str, ...],
    crs: Any,
    swap_xy: bool | None,
    units: Units | None = None,
) -> Places:
    """``xy`` has a row for each row of the table, or else for each vertex of its geometry."""
    check_switch("swap_xy", swap_xy)
    xy = np.ascontiguousarray(xy[:, ::-1]) if swap_xy else xy
    own, assumed = (table.crs, table.crs_is_default) if len(columns) < 2 else (None, False)
    if len(columns) == 2 and _are_degrees(columns, xy, units):
        own, assumed = CRS("EPSG:4326"), True
    units = units or (table.units if len(columns) < 2 and crs in (None, False) else None)
    if (size := table.options.pixel_size) is not None:
        if crs not in (None, False) or (crs is None and own is not None and not assumed):
            refuse_lengths(table.name, "a CRS")
        if counts_pixels(units):
            lengths = size.length * xy
            return Places(table, lengths, None, columns, swap_xy, size.units, xy, were_pixels=True)
        crs = False
    if crs is not None:
        stated = None if crs is False else as_crs(crs)
        if stated and own and not assumed and not same_crs(stated, own):
            raise OptionError(
                f"{table.name} says that it is in {own.name}, not {stated.name}. Leave ",
                Option("crs"),
                " out: it states the CRS of a file that has none, and does not reproject. If the "
                "file is wrong, pass ",
                NO_CRS,
                ".",
            )
        own = stated
    usual = len(columns) < 2 or _names.key(columns[0]) in _names.X | _names.Y
    guessed = assumed and crs is None and not usual
    places = Places(table, xy, own, columns, swap_xy, units, guessed=guessed)
    if own is not None and _counts_degrees(own):
        _check_degrees(places, assumed, crs is not None)
        if len(columns) == 2:
            warn_of_angles(table, columns[::-1] if swap_xy else columns, xy)
    return places if own is None else places.in_units(units_of(own), f"the CRS {own.name!r}")


def _counts_degrees(crs: CRS) -> bool:
    """Some geographic systems count in grads."""
    return crs.is_geographic and math.isclose(
        crs.axis_info[0].unit_conversion_factor, math.pi / 180
    )


def _are_degrees(columns: tuple[str, ...], xy: FloatArray, units: Units | None) -> bool:
    """Plain lon and lat always are. Names such as lon_utm are only if their numbers agree."""
    axes = [axis for axis in map(axis_of, columns) if axis and axis.system == "degrees"]
    if len(axes) < 2 or (units is not None and not is_degree(units.singular)):
        return False
    least = min(axis.standing for axis in axes)
    if least == Standing.USUAL:
        return True
    known = xy[np.isfinite(xy).all(axis=1)]
    fitting = in_degrees(known) | in_degrees(known[:, ::-1])
    return least >= Standing.CLEAR and 2 * fitting.sum() >= len(known)


def _check_degrees(places: Places, assumed: bool, given: bool) -> None:
    """``assumed`` says that the file states no CRS, and ``given`` that the user did."""
    table, xy = places.table, places.xy
    known = np.isfinite(xy).all(axis=1)
    bad = ~in_degrees(xy) & known
    if not bad.any():
        return
    x, y = xy[bad.argmax()]
    fault = f"({x:.10g}, {y:.10g}) is not a longitude and a latitude"
    shapes = len(places.columns) < 2
    if given:
        source = "The CRS that was given is in degrees. If the file is in another, give that."
    elif shapes and assumed:
        source = "GeoJSON is in degrees unless it says otherwise. " + _ANOTHER_CRS
    elif shapes:
        source = "The file is tagged as being in degrees."
    else:
        source = "The columns' names say that they are. " + _ANOTHER_CRS
    cure = Message(source, _NOT_DEGREES)
    if in_degrees(xy[known, ::-1]).all() and places.swap_xy is not False:
        change = Message("Leave ", Option("swap_xy"), " out") if places.swap_xy else _EXCHANGE
        cure = Message("The two look swapped. ", change, ".", _NOT_DEGREES)
    elif not shapes and bad.sum() <= known.sum() / 2:
        option = table.options.taking_as_missing(f"{y if abs(y) > 90 else x:.15g}")
        cure = Message("Correct it, or pass ", option, " if it stands for a gap.", _NOT_DEGREES)
    if len(xy) == len(table):
        table.refuse(bad, fault, cure)
    raise OptionError(f"In {table.name}, {fault}. ", cure)


def as_crs(value: Any) -> CRS:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise ValueError(f"{value!r} is no known CRS. Give a code such as 'EPSG:32616'.") from None
