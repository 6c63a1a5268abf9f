"""Reading many patterns from one file of points."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from pyproj import CRS

from pyspat.core import Hyperframe, Units, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_choice
from pyspat.core._messages import InPython, Message, OptionError
from pyspat.core.files._opening import PathLike
from pyspat.core.measures._units import units_of
from pyspat.core.patterns._cell_tables import Cells
from pyspat.core.patterns._from_points import HOW_TO_DROP, Parts, as_names, assemble
from pyspat.core.patterns._part_windows import AROUND_POINTS
from pyspat.io._points import read_rows
from pyspat.io._windows import (
    given_window,
    has_a_shape_in_each_row,
    needs_lengths,
    planar_if_pixels,
    reading_for_another,
    window_in_table,
    window_names,
    window_source,
)
from pyspat.io.formats._source import read_labelled
from pyspat.io.places._pixels import in_lengths
from pyspat.io.places._places import Places
from pyspat.io.tables import _names
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table


def read_patterns(
    path: PathLike,
    by: str | Sequence[str],
    window: Any = None,
    *,
    x: str | None = None,
    y: str | None = None,
    marks: str | Sequence[str] | None = None,
    crs: Any = None,
    swap_xy: bool | None = None,
    outside: Literal["raise", "drop"] = "raise",
    too_small: Literal["raise", "drop"] = "raise",
    **options: Any,
) -> Hyperframe:
    """Read a file of the points of many images, as a pattern for each in its own window.

    The file is read as by `read_points`, and divided as by `Hyperframe.from_points`.

    R can run code while it reads a crafted .rds or .RData file. Read only those you trust.

    Parameters
    ----------
    path : str or path
    by : str or list of str
        The column that names the image. If names repeat between patients, give both columns.
    window : {"bounding_box", "convex_hull", "concave_hull"}, path, Window, mapping or GeoDataFrame
        As in `Hyperframe.from_points`. A file is one that `read_window` takes, with the columns
        ``by`` as well unless it holds one window for all.
    marks, outside, too_small
        As in `Hyperframe.from_points`.
    x, y, crs, swap_xy, **options
        As in `read_points`.

    Returns
    -------
    Hyperframe
        A row for each image, with ``by``, the other columns that are constant within every image,
        and ``"pattern"``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "cells.csv")
    ...     _ = file.write_text("image,x,y\\na,0,0\\na,4,0\\na,0,3\\nb,1,1\\nb,2,5\\nb,3,1\\n")
    ...     images = ps.read_patterns(file, by="image", window="bounding_box")
    >>> [X.window.area for X in images["pattern"]]
    [12.0, 8.0]
    """
    check_choice("outside", outside, ("raise", "drop"))
    by = [str(name) for name in as_names(by)]
    is_rule = isinstance(window, str) and window in AROUND_POINTS
    tagged = None
    if isinstance(window, str | os.PathLike) and not is_rule:
        window, tagged = _windows_in_file(window, by, planar_if_pixels(crs, options))
    sample = next(iter(window.values()), None) if isinstance(window, dict) else window
    rows = read_rows(path, x, y, None, None, crs, swap_xy, options, needs_lengths(sample))
    places, table = rows.places, rows.places.table
    names, frame = [table.resolve(name) for name in by], rows.marks.copy(deep=False)
    expected = _names.expected(_names.X, _names.Y, _names.GEOMETRY, x, y)
    for name in set(names) & set(frame.columns):
        if outside == "raise" or frame[name].notna().all():
            frame[name] = read_labelled(path, Options.of(options), expected, table, name).array
    parts = Parts.of(frame, names)
    windows = parts.windows(window)
    if outside == "raise":
        _refuse_without_coordinates(places, parts)
    if isinstance(windows, str) or not windows:
        places.warn_if_polar()
        places.require_pixels()
        units = places.units or (Units() if places.crs is None else units_of(places.crs))
        units = units if rows.pattern is None else rows.pattern.units
        cells = Cells(places.xy, frame, places.crs, units)
    else:
        # The windows all have the CRS and unit of the first.
        places, first = places.matched(windows[0], planar=crs is False, tagged=tagged)
        windows = [in_lengths(each, table.options.pixel_size) for each in windows]
        cells = Cells(places._moved(places.xy, first), frame, first.crs, first.units)
        if outside == "raise":
            _refuse_outside(places, cells.xy, parts, windows)
    kept = None if marks is None else [table.resolve(name) for name in as_names(marks)]
    return assemble(cells, parts, windows, kept, outside, too_small)


def _refuse_without_coordinates(places: Places, parts: Parts) -> None:
    missing = ~np.isfinite(places.xy).all(axis=1)
    if missing.any():
        key = _key_of(int(missing.argmax()), parts)
        places.table.refuse(missing, f"a coordinate in image {key!r} is missing", HOW_TO_DROP)


def _key_of(row: int, parts: Parts) -> Any:
    return next(key for key, rows in zip(parts.keys, parts.rows, strict=True) if row in rows)


def _refuse_outside(places: Places, xy: FloatArray, parts: Parts, windows: list[Window]) -> None:
    lost = np.zeros(len(xy), dtype=bool)
    for rows, window in zip(parts.rows, windows, strict=True):
        lost[rows] = ~window.contains(xy[rows])
    if lost.any():
        (x, y), key = places.written[lost.argmax()], _key_of(int(lost.argmax()), parts)
        cure = Message("Check that both are in one CRS and unit. ", HOW_TO_DROP)
        fault = f"({x:.10g}, {y:.10g}) lies outside the window of image {key!r}"
        places.table.refuse(lost, fault, cure)


def _windows_in_file(path: PathLike, by: list[str], crs: Any) -> tuple[Any, CRS | None]:
    """A Window or one for each image, and the CRS that their file is tagged with."""
    if isinstance(path, str) and path.isidentifier() and not os.path.exists(path):
        check_choice("window", path, AROUND_POINTS)  # a misspelt rule, rather than a file
    expected = window_names(by)
    with reading_for_another():
        table = window_source(path, Options.of({}), expected)
    if not isinstance(table, Table) or not _names_images(table, by):
        return given_window(path, crs)
    with reading_for_another():
        names = [table.resolve(name) for name in by]
        labels = {name: read_labelled(path, table.options, expected, table, name) for name in names}
        parts = Parts.of(pd.DataFrame({name: one.array for name, one in labels.items()}), names)
        windows = {
            key: window_in_table(table.rows(rows), crs=False if crs is False else None)
            for key, rows in zip(parts.keys, parts.rows, strict=True)
        }
    return windows, table.crs


def _names_images(table: Table, by: list[str]) -> bool:
    """Or else it is one window for all, which several shapes should not silently be taken for."""
    found = [bool(table.usual({_names.key(name)})) for name in by]
    if all(found):
        return True
    if any(found) or (len(table) > 1 and has_a_shape_in_each_row(table)):
        raise OptionError(
            f"{table.name} does not say which image each window is for. It needs the columns "
            f"{by}, and has {table.listed()}.",
            InPython(" If all images share their union, pass ps.read_window(file)."),
        )
    return False
