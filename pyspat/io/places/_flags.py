"""Columns that cast doubt on the coordinates beside them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.core._messages import Message, Option
from pyspat.core._warnings import warn
from pyspat.io.tables import _names
from pyspat.io.tables._options import X_AND_Y
from pyspat.io.tables._table import Table

_FALSE, _TRUE = {"false", "f", "falsch", "no", "0", "0.0"}, {"true", "t", "wahr", "yes", "1", "1.0"}
# Movebank sums the others up in "visible", where a user may have overruled them.
_OUTLIER = {"manuallymarkedoutlier", "algorithmmarkedoutlier", "importmarkedoutlier"}
_MOST_LINES = 50
_FILLERS = (0, 1, 99, 999, 9999, 99999, 999999)  # of either sign
_FEWEST_OTHERS, _FAR = 10, 3  # further from so many points than this multiple of their extent
# What follows the axis in the name of a column beside one of degrees.
_MINUTES = re.compile(r"(lon|long|longitude|lat|latitude)(m|min|mins|minutes|decmin)")
_SIDE = re.compile(
    r"(lon|long|longitude|lat|latitude)?(ew|ns|hem|hemi|hemisphere|ref)|(lon|long|lat)dir"
)
_NEGATIVE = (("w", "west"), ("s", "south"))


def _words(table: Table, name: str) -> tuple[Any, list[str]]:
    """Which of a column's distinct values each row has, and those values as plain text."""
    codes, values = pd.factorize(pd.Series(table.cells[name], copy=False), use_na_sentinel=False)
    return codes, [_names.folded(value) for value in values]


def warn_of_flags(table: Table, known: BoolArray) -> None:
    """Point out positions that the file itself marks as not to be used."""
    visible = table.usual({"visible"})
    for name in visible or table.usual(_OUTLIER):
        codes, words = _words(table, name)
        flagged = np.isin(words, list(_FALSE if visible else _TRUE))[codes] & known
        if not flagged.any():
            continue
        rows = np.flatnonzero(flagged)
        warn(
            Message(
                f"{table.where(rows[0])}: {name!r} is {'false' if visible else 'true'}, so the "
                f"position is flagged as an outlier or as not seen ({len(rows):,} of "
                f"{len(table):,} rows). They were read like the others. ",
                _leaving_out(table, rows),
            )
        )


def _leaving_out(table: Table, rows: IntArray) -> str:
    cure = "Remove such rows from the file"
    if table.untyped and len(rows) <= _MOST_LINES:
        cure = Message("Pass ", table.options.skipping(map(table.line, rows.tolist())))
    return Message(cure, " to leave them out.")


def warn_of_vertices(table: Table, columns: tuple[str, ...]) -> None:
    """The corners of cells' outlines, taken as points, would pass for tight clusters."""
    if not any("vertex" in _names.key(name) for name in columns):
        return
    for name in table.cells:
        if name in columns or not _names.key(name).endswith(("id", "label")):
            continue
        codes = pd.factorize(table.cells[name])[0]
        counts = np.bincount(codes + 1)[1:]
        if len(counts) > 1 and counts.min() >= 3 and (np.diff(codes) >= 0).all():
            return warn(
                Message(
                    f"The {len(table):,} rows of {table.name} look like the vertices of "
                    f"{len(counts):,} outlines, but each was read as a point. Pass ",
                    Option("centroids", name),
                    " for one point in each outline, or confirm the vertices with ",
                    X_AND_Y,
                    ".",
                )
            )


def warn_of_fillers(table: Table, xy: FloatArray, kept: BoolArray) -> None:
    """A lost position written as (0, 0) or (-9999, -9999) stretches a window drawn around it."""
    fillers = kept & (xy[:, 0] == xy[:, 1])
    fillers[fillers] = np.isin(np.abs(xy[fillers, 0]), _FILLERS)
    if not fillers.any() or len(rest := xy[kept & ~fillers]) < _FEWEST_OTHERS:
        return
    low, high = rest.min(axis=0), rest.max(axis=0)
    beyond = np.maximum(low - xy, xy - high).max(axis=1)
    rows = np.flatnonzero(fillers & (beyond > _FAR * (high - low).max()))
    if rows.size:
        x, y = xy[rows[0]]
        warn(
            Message(
                f"{table.where(rows[0])}: ({x:g}, {y:g}) lies far from the other points, and may "
                f"stand for a missing position ({len(rows):,} of {len(table):,} rows). They were "
                "read like the others. ",
                _leaving_out(table, rows),
            )
        )


def warn_of_angles(table: Table, columns: tuple[str, ...], xy: FloatArray) -> None:
    """Point out a longitude or latitude that the file does not give in signed, decimal degrees."""
    for name, values, negative in zip(columns, xy.T, _NEGATIVE, strict=True):
        if doubt := _doubt_of_angle(table, name, values, negative):
            return warn(
                f"In {table.name}, {name!r} was read as decimal degrees, with east and north "
                f"positive, but {doubt}. Convert it to such degrees in the file."
            )


def _doubt_of_angle(table: Table, name: str, values: FloatArray, negative: tuple[str, ...]) -> str:
    words = set(re.findall(r"[^\W\d_]+", _names.folded(name)))
    if words & {"rad", "radian", "radians"}:
        return "its name says radians"
    if words & set(negative) and (values > 0).any() and not (values < 0).any():
        return f"its name says {negative[1]}"
    for other in table.cells:
        if _MINUTES.fullmatch(_names.key(other)) and not (values % 1 > 0).any():
            return f"it has only the whole degrees, and {other!r} seems to have minutes"
        if _SIDE.fullmatch(_names.key(other)):
            codes, sides = _words(table, other)
            if (np.isin(sides, negative)[codes] & (values > 0)).any():
                return f"{other!r} says {negative[1]}"
    return ""


def warn_of_zones(table: Table, columns: tuple[str, ...], known: BoolArray) -> None:
    """Eastings of different UTM zones count from different meridians."""
    is_utm = any("utm" in _names.key(name) for name in columns)
    is_map = any(_names.key(name).startswith("east") for name in columns)
    names = {"utmzone", "zone"} if is_utm else {"utmzone"} if is_map else set()
    for name in table.usual(names):
        codes, words = _words(table, name)
        found = (re.match(r"\d+", words[code]) for code in np.unique(codes[known]))
        zones = sorted({int(zone[0]) for zone in found if zone})
        if len(zones) > 1:
            warn(
                Message(
                    f"{table.name} has positions in the UTM zones {zones} (column {name!r}), but "
                    "they were read as if in one. Use longitude and latitude, with ",
                    X_AND_Y,
                    ".",
                )
            )
