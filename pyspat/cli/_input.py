"""POINTS --window FILE, as the commands that take users' files share it."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pyspat.cli._wording import reworded
from pyspat.core import PointPattern, Units, Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._warnings import muted, warn
from pyspat.core.measures._units import header_units, is_web_mercator, same_crs, transform
from pyspat.io._points import read_rows
from pyspat.io._windows import STAND_INS, as_window, needs_lengths, planar_if_pixels, window_in_file
from pyspat.io.places._places import Places, as_crs, in_degrees
from pyspat.io.tables._table import Table

R_NOTICE = "R can run code while it reads a crafted .rds or .RData file: give only those you trust."
_NEAR = 1e-4  # of the window's longer side: 4 m in a city of 40 km
_WIDEST_UTM = 6.0  # degrees of longitude, within which the scale errs by less than 0.5%


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _lines(text: str) -> list[int]:
    if text.lower() == "none":
        return []
    if not all(item.isdecimal() for item in _items(text)):
        raise argparse.ArgumentTypeError(f"expected line numbers such as 2,40, not {text!r}")
    return [int(item) for item in _items(text)]


def _yes_or_no(text: str) -> bool:
    if text not in ("yes", "no"):
        raise argparse.ArgumentTypeError(f"expected yes or no, not {text!r}")
    return text == "yes"


READING: dict[str, tuple[str, Any, str]] = {
    "x": ("COLUMN", str, "the column of x, if its name does not show it"),
    "y": ("COLUMN", str, "the same for y"),
    "crs": ("CRS", lambda text: text.lower() != "none" and text, "of a file that states none"),
    "swap_xy": ("{yes,no}", _yes_or_no, "whether to exchange coordinates that look swapped"),
    "layer": ("NAME", str, "the sheet, layer or R object, if there are several"),
    "encoding": ("NAME", str, "such as cp1252"),
    "separator": (
        "CHAR",
        lambda text: "\t" if text in ("tab", r"\t") else text,
        "such as ; or tab",
    ),
    "decimal": ("CHAR", str, "the decimal mark: . or ,"),
    "header": ("LINE", int, "the line that names the columns"),
    "names": ("A,B", _items, "the columns' names, if the file has none"),
    "skip": ("LINES", _lines, "lines that are not data, such as 2,40"),
    "missing": ("A,B", _items, "what stands for a missing value, as in --missing=-9999,NA"),
    "pixel_size": ("SIZE", str, "turns pixels into lengths, such as 0.5um"),
}


def add_arguments(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "points",
        metavar="POINTS",
        nargs=None if required else "?",
        help="CSV or other text, Excel, Parquet, .h5ad, a GIS file, KML, GPX, .rds or .RData",
    )
    parser.add_argument(
        "--window",
        metavar="FILE",
        help="where points were looked for; if that is unknown, bounding_box or convex_hull",
    )
    parser.add_argument(
        "--outside",
        choices=("near", "drop", "raise"),
        default="near",
        help="leave out points that miss the window by rounding only (the default), all that miss "
        "it, or none",
    )
    parser.add_argument("--project", metavar="CRS", help="the CRS to work in (default: chosen)")
    parser.add_argument("--repair", action="store_true", help="mend a window that crosses itself")
    group = parser.add_argument_group(
        "reading",
        "These are found out unless a file is ambiguous. Each has a twin for the window's file, "
        f"such as --window-crs. {R_NOTICE}",
    )
    add_reading(group, twins=True)
    group.add_argument("--window-ring", metavar="COLUMN", help="which ring each vertex is on")


def add_reading(group: Any, *, twins: bool) -> None:
    """The flags for reading a file of points, and perhaps their twins for the window's."""
    for name, (metavar, kind, words) in READING.items():
        flag = name.replace("_", "-")
        group.add_argument(f"--{flag}", metavar=metavar, type=kind, help=words)
        if twins:
            group.add_argument(f"--window-{flag}", type=kind, help=argparse.SUPPRESS)
    group.add_argument(
        "--centroids",
        nargs="?",
        const=True,
        metavar="COLUMN",
        help="take outlines as their centroids; for a table of vertices, name the outlines' column",
    )


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those for the file of points."""
    return {name: getattr(arguments, name) for name in (*READING, "centroids")}


@dataclass(frozen=True)
class Input:
    pattern: PointPattern
    n_rows: int
    source_crs: CRS | None
    left_out: pd.DataFrame
    where: Callable[[int], str]  # from a point's position to its place in the file
    columns: tuple[str, ...]  # x and y; or one of well-known text; or none, for a geometry
    planar: bool  # the user said that there is no CRS
    table: Table  # with all the file's columns
    rows: IntArray  # of that table, which the points came from

    def describe_columns(self) -> str:
        if len(self.columns) < 2:
            source = f"column {self.columns[0]!r}" if self.columns else "the file's geometry"
            return f"The coordinates are from {source}."
        x, y = (
            f"{name!r}, in {units}" if (units := header_units(name)) else repr(name)
            for name in self.columns
        )
        return f"x is the column {x}; y is {y}."

    def describe_crs(self) -> str | None:
        crs = self.pattern.crs
        if crs is None:
            return None
        code = crs.to_authority(min_confidence=100)
        return f"{crs.name} ({':'.join(code)})" if code else crs.srs.removesuffix(" +type=crs")

    def lines(self) -> list[str]:
        X, crs = self.pattern, self.describe_crs()
        lines = [f"{len(X):,} points in a window of {X.window.area:,.10g} square {X.units}"]
        lines.append(self.describe_columns())
        if self.source_crs is not None and not same_crs(self.source_crs, X.crs):
            source = "Longitude and latitude" if self.source_crs.is_geographic else "Coordinates"
            lines.append(f"{source} ({self.source_crs.name}) were projected to {crs}.")
        elif crs is not None:
            lines.append(f"The coordinates are in {crs}.")
        elif X.units == Units() and not self.planar and in_degrees(X.xy).all():
            lines.append(
                "The coordinates have no CRS, and count as lengths. If they are longitude and "
                "latitude, pass --crs EPSG:4326."
            )
        return lines


def read_input(arguments: argparse.Namespace, marks: list[str], **more: Any) -> Input:
    """The pattern, in coordinates that measure length."""
    options = reading_options(arguments) | more
    x, y, crs, swap_xy = (options.pop(name) for name in ("x", "y", "crs", "swap_xy"))
    given, tagged = arguments.window, None
    if given is not None and given not in STAND_INS:
        with reworded("window-"):
            own = {name: getattr(arguments, f"window_{name}") for name in (*READING, "ring")}
            if planar_if_pixels(crs, options) is False and own["crs"] is None:
                own["crs"] = False
            given, tagged = window_in_file(given, repair=arguments.repair, **own)
    with reworded():
        how = arguments.points, x, y, marks, None, crs, swap_xy
        rows = read_rows(*how, options, needs_lengths(given))
        if marks and rows.places.table.untyped and rows.marks.dtypes.iloc[0].kind == "f":
            with muted():  # plot 1.10 is not plot 1.1
                written = read_rows(*how, options | {"text": marks}, needs_lengths(given))
            labels = written.marks.where(rows.marks.notna())
            if (labels.nunique() > rows.marks.nunique()).any():
                rows = replace(rows, marks=labels)
        if not len(rows.places.xy):
            raise ValueError(f"{rows.places.table.name} holds no points.")
        stated = rows.window(given)
        as_read, window = rows.places.matched(stated, planar=crs is False, tagged=tagged)
        places, as_given = as_read, window
        if places.crs is None or stated.crs is None:
            places.in_window(window)  # which notices swapped coordinates before they are projected
            places = replace(places, crs=window.crs)
        if window.crs is None and arguments.project is not None:
            raise ValueError("Nothing says what CRS the points are in. State it with --crs.")
        target = _working_crs(window, places, arguments.project, given in STAND_INS)
        if target is not None and places.crs is not None and given in STAND_INS:
            moved = transform(places.xy, places.crs, target)
            window = as_window(given, replace(places, xy=moved, crs=target))
        elif target is not None:
            window = window.to_crs(target)
        xy, inside = places.in_window(window)
        if not inside.any():  # this is about the files' coordinates, not the projected ones
            as_read.refuse_outside(as_given, ~inside, "Check that the files belong together.")
        left_out = _leave_out(places, window, xy, ~inside, arguments.outside)
    kept, table = np.flatnonzero(inside), places.table
    pattern = rows.kept(window, xy, inside)
    return Input(
        pattern,
        len(xy),
        places.crs,
        left_out,
        where=lambda point: table.where(kept[point]),
        columns=places.columns[::-1] if swap_xy else places.columns,
        planar=crs is False,
        table=table,
        rows=kept,
    )


def _working_crs(window: Window, places: Places, asked: str | None, enclosed: bool) -> CRS | None:
    """The CRS to project to, if the window's own will not do."""
    if asked is not None:
        if not as_crs(asked).is_projected:
            raise ValueError(f"--project needs a CRS that measures lengths, unlike {asked}.")
        return as_crs(asked)
    if window.crs is None or not (window.crs.is_geographic or is_web_mercator(window.crs)):
        return None
    outline = places.xy if enclosed else shapely.get_coordinates(window.geometry)
    outline = outline[np.isfinite(outline).all(axis=1)]
    lon, lat = transform(outline, window.crs, CRS("EPSG:4326")).T
    # About the mean direction, so that a window across the date line stays in one piece.
    middle = np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)
    lon = (lon - middle + 180) % 360 - 180 + middle
    east, north = ((lon.min() + lon.max()) / 2 + 180) % 360 - 180, (lat.min() + lat.max()) / 2
    if np.ptp(lon) <= _WIDEST_UTM and lat.min() >= -80 and lat.max() <= 84:
        return CRS.from_epsg((32601 if north >= 0 else 32701) + int((east + 180) // 6))
    reach = max(np.ptp(lat), min(np.ptp(lon), 180) * np.cos(np.radians(north)))
    if reach > 40:
        warn(
            f"The window spans {reach:.0f} degrees of arc. No map keeps distances true over so "
            "much of the globe: those far from its centre are distorted."
        )
    return CRS(f"+proj=laea +lat_0={north:.2f} +lon_0={east:.2f} +datum=WGS84 +units=m")


def _leave_out(places: Places, window: Window, xy: FloatArray, out: Any, rule: str) -> pd.DataFrame:
    rows = np.flatnonzero(out)
    cure = "Pass --outside drop to leave such points out."
    if rule == "raise":
        places.refuse_outside(window, out, cure)
    distance = np.full(len(rows), np.nan)
    known = np.isfinite(xy[rows]).all(axis=1)
    if known.any():
        edges = shapely.STRtree(_edges(window))
        points = shapely.points(xy[rows[known]])
        distance[known] = edges.query_nearest(points, return_distance=True, all_matches=False)[1]
    if rule == "near":
        far = np.zeros(len(xy), dtype=bool)
        far[rows] = ~(distance <= _NEAR * max(window._sides))
        places.refuse_outside(window, far, cure)
    if len(rows):
        by = f", by up to {np.nanmax(distance):.2g} {window.units}" if known.any() else ""
        lacking = "" if known.all() else " or have no coordinates"
        warn(
            f"{len(rows):,} of {len(xy):,} points lie outside the window{by}{lacking}, and were "
            f"left out (first: {places.table.where(rows[0])})."
        )
    x, y = places.written[rows].T
    where = [places.table.locate(int(row)) for row in rows]
    return pd.DataFrame({"where": where, "x": x, "y": y, "distance": distance})


def _edges(window: Window) -> Any:
    ends = [np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in window._rings]
    return shapely.linestrings(np.concatenate(ends))
