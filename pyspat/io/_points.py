"""Reading a point pattern."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from pyspat.core import PointPattern, Window
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._checks import check_choice
from pyspat.core._messages import InPython, Message, Option, OptionError
from pyspat.core._warnings import muted, warn
from pyspat.core.files._opening import PathLike
from pyspat.core.windows._algebra import aligned
from pyspat.io._windows import (
    as_window,
    given_window,
    in_space,
    needs_lengths,
    planar_if_pixels,
    read_window,
    window_in_table,
)
from pyspat.io.formats._rdata import table_of
from pyspat.io.formats._source import read_labelled, read_source, require_table
from pyspat.io.places._flags import warn_of_vertices
from pyspat.io.places._places import Places, read_places
from pyspat.io.tables import _names
from pyspat.io.tables._options import Options, as_tuple

_R_CLASSES = ("ppp", "data.frame", "sfc", "SpatVector")


def read_points(
    path: PathLike,
    window: Any = None,
    *,
    x: str | None = None,
    y: str | None = None,
    marks: str | Sequence[str] | None = None,
    index: str | None = None,
    crs: Any = None,
    swap_xy: bool | None = None,
    outside: Literal["raise", "drop"] = "raise",
    **options: Any,
) -> PointPattern:
    """Read a point pattern from a table, a GIS file or one of R's files.

    Tables are delimited text, workbooks, Parquet and AnnData's .h5ad. GIS files are GeoJSON (also
    QuPath's), GeoPackage, shapefiles, KML and GPX.

    The file is read as it was saved: the encoding, separator, decimal mark, header and spelling
    of dates are found out. What is ambiguous is an error that names the option to settle it.

    R can run code while it reads a crafted .rds or .RData file. Read only those you trust.

    Parameters
    ----------
    path : str or path
    window : Window, path, polygons, "bounding_box" or "convex_hull"
        Where points were looked for. Points in another CRS are reprojected to the window's. Only
        a ``ppp``, QuPath's annotations and a GeoPackage's layer ``window`` need not be given.
    x, y : str, optional
        The columns of coordinates, if the file has several pairs or their names do not show them,
        as ``x_centroid`` or ``Centroid X µm`` do. A unit in their names is converted to the
        window's. Case does not matter here or in any other name of a column.
    marks : str or list of str, optional
        The columns to keep as marks. By default, all the others.
    index : str, optional
        A column of distinct labels for the points, by which `read_curves`'s curves are matched.
    crs : optional
        The CRS of a file that states none. By default, longitude and latitude are WGS 84 and
        other coordinates are in the window's CRS. False means that there is none.
    swap_xy : bool, optional
        Whether to exchange the two coordinates. By default it is an error if they look swapped.
    outside : {"raise", "drop"}
        What to do with points outside the window or without coordinates.

    Returns
    -------
    PointPattern
        The points in the file's order, in the window's CRS and unit.

    Other Parameters
    ----------------
    layer : str
        The sheet, layer, folder, zipped file or R object, if there are several. For AnnData, the
        array of ``obsm``; for QuPath, the kind of object, or for a window the class or name of
        annotations.
    pixel_size : str or (float, str)
        Such as ``"0.5 um"``. It turns pixels into lengths: in the points and in their window,
        whichever states no length of its own.
    centroids : bool or str
        True takes each polygon as its centroid. If the rows are the vertices of outlines, name
        the column that tells the outlines apart.
    bodypart : str
        Which one to take from a file of DeepLabCut.
    min_likelihood : float
        DeepLabCut's positions below it count as lost. By default 0.6, with a warning.
    frame_rate : float
        Frames a second, which turns DeepLabCut's frame numbers into seconds.
    encoding, separator, decimal : str
    dayfirst : bool
        Whether 01/02/2024 is in February.
    header : int
        The line that names the columns, counted from 1.
    names : list of str
        The columns' names, for a file that has no header or in place of line ``header``.
    skip : list of int
        Lines that are not data, such as units or totals.
    text : list of str
        Columns to leave as text.
    missing : list of str
        What stands for a missing value, besides an empty cell, in place of NA and its kin.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "trees.csv")
    ...     _ = file.write_text("Plot 4\\n\\nTag;X;Y;dbh\\n007;1,5;2;20,5\\n012;3;0,5;NA\\n")
    ...     X = ps.read_points(file, ps.Window.rectangle((0, 4), (0, 3)))
    >>> X.marks
       Tag   dbh
    0  007  20.5
    1  012   NaN
    """
    check_choice("outside", outside, ("raise", "drop"))
    window, tagged = given_window(window, planar_if_pixels(crs, options))
    rows = read_rows(path, x, y, marks, index, crs, swap_xy, options, needs_lengths(window))
    if rows.pattern is not None and window is None:
        return rows.pattern
    places, window = rows.places.matched(rows.window(window), planar=crs is False, tagged=tagged)
    xy, inside = places.in_window(window)
    if outside == "raise" or (len(xy) and not inside.any()):
        cure = Message("Pass ", Option("outside", "drop"), " to discard such points.")
        places.refuse_outside(window, ~inside, cure)
    return rows.kept(window, xy, inside)


@dataclass(frozen=True)
class Rows:
    """All the rows of a file of points, before they meet a window."""

    path: PathLike
    places: Places
    marks: pd.DataFrame
    pattern: PointPattern | None  # if the file held one

    def window(self, given: Any) -> Window:
        if given is not None:
            window = as_window(given, self.places)
            if self.pattern is not None and None in (self.pattern.crs, window.crs):
                aligned(self.pattern.window, window)  # which refuses other units
            return window
        if self.pattern is not None:
            return self.pattern.window
        if (regions := self.places.table.window_table) is not None:
            if doubt := self.places.table.doubt_of_window():
                warn(doubt)
            with muted():  # of what is left out, the points' reader has spoken
                return window_in_table(regions())
        if Path(self.path).suffix.lower() == ".gpkg":
            import pyogrio

            if "window" in pyogrio.list_layers(Path(self.path).expanduser().absolute())[:, 0]:
                return read_window(self.path, layer="window")
        raise OptionError(
            f"{self.places.table.name} does not say where points were looked for. Pass that "
            "region or its file as ",
            Option("window"),
            ". If it is unknown, choose ",
            Option("window", "bounding_box"),
            " or ",
            Option("window", "convex_hull"),
            "; both understate it.",
        )

    def kept(self, window: Window, xy: FloatArray, inside: BoolArray) -> PointPattern:
        pattern = PointPattern._of(xy, window, self.marks)
        if self.pattern is not None:
            pattern = pattern._replace(_curves=self.pattern.curves)
        return pattern if inside.all() else pattern._take(np.flatnonzero(inside))


def read_rows(
    path: PathLike,
    x: str | None,
    y: str | None,
    marks: Any,
    index: str | None,
    crs: Any,
    swap_xy: bool | None,
    given: dict[str, Any],
    lengths: bool = False,
) -> Rows:
    options = Options.of(given)
    wanted = None if marks is None else list(as_tuple(marks))
    expected = _names.expected(_names.X, _names.Y, _names.GEOMETRY, x, y, index, wanted)
    source = read_source(path, options, expected, r_classes=_R_CLASSES)
    pattern = source if isinstance(source, PointPattern) else None
    if pattern is None:
        places = read_places(require_table(source, path, "points"), x, y, crs, swap_xy, lengths)
        table = places.table
        if x is None and y is None and not options.centroids:
            warn_of_vertices(table, places.columns)
    else:
        for name in ("pixel_size", "centroids"):
            if getattr(options, name):
                raise OptionError(f"{Path(path).name} holds a ppp. Leave ", Option(name), " out.")
        if x is not None or y is not None or swap_xy:
            unused = InPython("x, y and swap_xy", "--x, --y and --swap-xy")
            raise OptionError(f"{Path(path).name} holds a ppp, so ", unused, " do not apply.")
        if crs is not None:
            pattern = pattern._replace(window=in_space(pattern.window, crs, None))
        table = table_of(Path(path).name, pattern._table, options)
        places = Places(table, pattern.xy, pattern.crs, (), swap_xy)
    if not len(table) and pattern is None:
        warn(f"{table.name} has no rows of data, so the pattern is empty.")
    used = set(places.columns)
    if index is not None:
        used.add(name := table.resolve(index))
        labels = read_labelled(path, options, expected, table, name)
        repeated = labels.duplicated()
        if repeated.any():
            fault = f"{name} {labels[repeated.argmax()]} is also the label of an earlier point"
            table.refuse(repeated, fault, "Choose a column of distinct labels for index=.")
        table = replace(table, index=labels)
    if pattern is not None and wanted is None and index is None and options.missing is None:
        return Rows(path, places, pattern._table, pattern)
    names = [name for name in table.cells if name not in used]
    frame = table.frame(names if wanted is None else [table.resolve(name) for name in wanted])
    return Rows(path, places, frame, None if pattern is None else pattern._replace(_table=frame))
