"""Writing patterns, windows, event times, curves and tracks for other programs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pyspat.core import FunctionalMarks, NamedList, PointPattern, Window
from pyspat.core._checks import check_type
from pyspat.core.files._opening import GIS_SUFFIXES, R_SUFFIXES, TIFF_SUFFIXES, PathLike
from pyspat.core.measures._event_times import finite_trains
from pyspat.core.patterns._pattern import check_pattern
from pyspat.io.formats._raster import write_mask
from pyspat.io.formats._rdata import write_r
from pyspat.io.formats._writing import format_of, write_layers, write_table

if TYPE_CHECKING:
    from pyspat.cox import Track


def write_points(X: PointPattern, path: PathLike) -> None:
    """Write a pattern's points and marks, in the format that the name's ending asks for.

    The endings are .csv, .tsv and .txt (also with .gz), .xlsx, .geojson, .gpkg, .shp, .rds and
    .RData. A GeoPackage and R's files hold the window too; for the others, see `write_window`.
    To keep everything exactly, use `save`. An existing file is replaced in one step.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> X = ps.PointPattern([[1, 2]], ps.Window.rectangle((0, 4), (0, 3)), {"tag": ["007"]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ps.write_points(X, pathlib.Path(folder, "trees.gpkg"))
    ...     ps.read_points(pathlib.Path(folder, "trees.gpkg")).equals(X)
    True
    """
    suffix = format_of(path, "A pattern", spatial=True)
    check_pattern(X)
    if suffix in R_SUFFIXES:
        return write_r(X, path, "pattern", suffix)
    if X.curves is not None:
        raise ValueError(
            f"A {suffix} file has no place for the pattern's curves. Write them with "
            "write_curves, and the rest as X.with_curves(None); or use ps.save."
        )
    marks = X._table
    if not marks.index.equals(pd.RangeIndex(len(X))) or marks.index.name is not None:
        # Unnamed labels go first in a table, as R's row names do.
        unnamed = "row" if suffix in GIS_SUFFIXES else ""
        names = [unnamed if name is None else name for name in marks.index.names]
        marks = marks.reset_index(names=names, allow_duplicates=True)
    marks = marks.reset_index(drop=True)
    if suffix in GIS_SUFFIXES:
        _require_distinct(list(marks.columns))
        layers = {"points": (shapely.points(X.xy), marks), "window": _layer(X.window)}
        return write_layers(layers, X.crs, path, suffix)
    labels = len(marks.columns) - len(X._table.columns)
    parts = [marks.iloc[:, :labels], _coordinates(X.xy, X.crs), marks.iloc[:, labels:]]
    _write(pd.concat(parts, axis=1), path, "pattern", suffix)


def write_window(window: Window, path: PathLike) -> None:
    """Write a window: a polygon in a GIS file, a table of vertices, or an ``owin`` for R.

    The endings are those of `write_points`. A mask can also go to a GeoTIFF (.tif), as 0 and 1.
    Except there and for R, it becomes its outline.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> disc = ps.Window.disc((0, 0), 1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ps.write_window(disc, pathlib.Path(folder, "plot.geojson"))
    ...     ps.read_window(pathlib.Path(folder, "plot.geojson")) == disc
    True
    """
    suffix = format_of(path, "A window", spatial=True, raster=True)
    if check_type("window", window, Window).is_empty:
        raise ValueError("The window is empty, so there is nothing to write.")
    if suffix in R_SUFFIXES:
        return write_r(window, path, "window", suffix)
    if suffix in TIFF_SUFFIXES:
        return write_mask(window, path)
    if suffix in GIS_SUFFIXES:
        return write_layers({"window": _layer(window)}, window.crs, path, suffix)
    table = _coordinates(np.vstack(window._rings), window.crs)
    table["ring"] = np.repeat(np.arange(len(window._rings)) + 1, list(map(len, window._rings)))
    write_table(table, path)


def write_event_times(replicates: Any, path: PathLike) -> None:
    """Write event times, from a dict, list or Series of arrays, as ``replicate`` and ``time``.

    A replicate without events is a row without a time. The endings are .csv, .tsv and .txt (also
    with .gz), .xlsx, .rds and .RData.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ps.write_event_times({"a": [0.5, 2], "b": []}, pathlib.Path(folder, "bids.csv"))
    ...     pathlib.Path(folder, "bids.csv").read_text().split()
    ['replicate,time', 'a,0.5', 'a,2.0', 'b,']
    """
    suffix = format_of(path, "Event times")
    keyed = isinstance(replicates, Mapping | pd.Series | NamedList)
    pairs = list(replicates.items() if keyed else enumerate(replicates))
    parts, unit = finite_trains(pairs)
    labels = pd.Index([label for label, _ in pairs], tupleize_cols=False)
    if labels.has_duplicates:
        raise ValueError("Two replicates have the same label, and would be read as one.")
    parts = [part if len(part) else np.array([np.nan]) for part in parts]
    columns = {
        "replicate": labels.repeat(list(map(len, parts))),
        _with_unit("time", unit): np.concatenate(parts),
    }
    _write(pd.DataFrame(columns), path, "events", suffix)


def write_curves(curves: FunctionalMarks | PointPattern, path: PathLike) -> None:
    """Write curves as a long table of ``point``, ``grid`` and the values.

    Given a pattern, ``point`` holds its row labels. The endings are those of `write_event_times`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ps.write_curves(ps.FunctionalMarks([[5, 6]], [0, 1]), pathlib.Path(folder, "c.csv"))
    ...     pathlib.Path(folder, "c.csv").read_text().split()
    ['point,grid,value', '0,0.0,5.0', '0,1.0,6.0']
    """
    suffix = format_of(path, "Curves")
    if isinstance(curves, PointPattern):
        if curves.curves is None:
            raise ValueError("The pattern has no curves. Attach some with X.with_curves(...).")
        curves = curves.curves._replace(_labels=curves.index)
    _write(check_type("curves", curves, FunctionalMarks).to_frame(), path, "curves", suffix)


def write_track(track: Track, path: PathLike) -> None:
    """Write a track as ``t``, ``x``, ``y`` and ``observed``, which is false where a gap starts.

    The endings are those of `write_event_times`. For the arena, see `write_window`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ps.write_track(ps.cox.Track([0, 1], [[0, 0], [3, 4]]), pathlib.Path(folder, "t.xlsx"))
    ...     ps.read_track(pathlib.Path(folder, "t.xlsx")).length
    5.0
    """
    from pyspat.cox import Track

    suffix = format_of(path, "A track")
    table = check_type("track", track, Track).to_frame()
    _write(table.rename(columns={"t": _with_unit("t", track._time_unit)}), path, "track", suffix)


def _with_unit(name: str, unit: str | None) -> str:
    """The name of a column of times, with any unit but seconds, as the readers know it."""
    return name if unit in (None, "s") else f"{name} ({unit})"


def _coordinates(xy: Any, crs: CRS | None) -> pd.DataFrame:
    degrees = crs is not None and crs.equals("EPSG:4326", ignore_axis_order=True)
    return pd.DataFrame(xy, columns=["lon", "lat"] if degrees else ["x", "y"])


def _layer(window: Window) -> tuple[Any, pd.DataFrame]:
    return np.array([shapely.orient_polygons(window.geometry)], dtype=object), pd.DataFrame()


def _require_distinct(columns: list[Any]) -> None:
    names = pd.Index(map(str, columns))
    if names.has_duplicates:
        raise ValueError(
            f"The file would have two columns called {names[names.duplicated()][0]!r}. Rename "
            "the one that is yours."
        )


def _write(table: pd.DataFrame, path: PathLike, name: str, suffix: str) -> None:
    _require_distinct(list(table.columns))
    if suffix in R_SUFFIXES:
        write_r(table, path, name, suffix)
    else:
        write_table(table, path)
