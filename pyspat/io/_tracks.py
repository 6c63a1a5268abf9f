"""Reading tracks."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from pyspat.core import Window
from pyspat.core._warnings import warn
from pyspat.core.files._opening import PathLike
from pyspat.core.measures._units import PIXELS, transform
from pyspat.io._times import SECONDS, clock_times, read_times, require_times
from pyspat.io._windows import as_window, given_window, needs_lengths, planar_if_pixels
from pyspat.io.formats._source import read_labelled, read_source, require_table
from pyspat.io.places._flags import warn_of_fillers
from pyspat.io.places._places import Places, read_places
from pyspat.io.tables import _names
from pyspat.io.tables._options import Options
from pyspat.io.tables._table import Table

if TYPE_CHECKING:
    from pyspat.cox import Track

_MOVEBANK = {"individuallocalidentifier"}
_NEEDS_ARENA = (
    "is in longitude and latitude, but a track needs lengths. Pass a projected arena as window=, "
    "such as ps.read_window(file).to_crs('utm'); or window='bounding_box', for one around the "
    "positions in their UTM zone."
)


def read_track(
    path: PathLike,
    window: Any = None,
    *,
    time: str | None = None,
    x: str | None = None,
    y: str | None = None,
    unit: str = SECONDS,
    origin: Any = None,
    crs: Any = None,
    swap_xy: bool | None = None,
    max_gap: float | None = None,
    outside: Literal["raise", "gap", "clip"] = "raise",
    **options: Any,
) -> Track:
    """Read a track: a row for each time, in order. A row without coordinates is a lost position.

    R can run code while it reads a crafted .rds or .RData file. Read only those you trust.

    Parameters
    ----------
    path : str or path
    window : optional
        The arena, as in `read_points`. Longitude and latitude need a projected one, or
        ``"bounding_box"`` or ``"convex_hull"``, which put them in their UTM zone.
    time, unit, origin
        As in `read_event_times`, so that a track and its events share a clock.
    x, y, crs, swap_xy, **options
        As in `read_points`.
    max_gap, outside
        As in `pyspat.cox.Track`. A column ``observed``, as `write_track` adds, marks gaps too.

    Returns
    -------
    pyspat.cox.Track

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "rat.csv")
    ...     _ = file.write_text("t,x,y\\n0,0,0\\n1,NA,NA\\n2,3,4\\n3,3,5\\n")
    ...     ps.read_track(file)
    <Track: 4 samples from 0 to 3, 1 gap of 1 in all>
    """
    how = {"time": time, "x": x, "y": y, "unit": unit, "origin": origin, "crs": crs}
    how |= {"swap_xy": swap_xy, "max_gap": max_gap, "outside": outside}
    return _read_tracks(path, window, False, None, **how, **options)[0]


def read_tracks(
    path: PathLike, window: Any = None, *, track: str | None = None, **options: Any
) -> dict[Any, Track]:
    """Read several tracks from one file, by their labels in the column ``track``.

    The other options are those of `read_track`. R can run code while it reads a crafted .rds or
    .RData file. Read only those you trust.

    Returns
    -------
    dict
        A `pyspat.cox.Track` for each label, in the order in which the labels first appear.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "rats.csv")
    ...     _ = file.write_text("animal,t,x,y\\na,0,0,0\\nb,0,1,1\\na,1,3,4\\nb,1,1,2\\n")
    ...     {label: track.length for label, track in ps.read_tracks(file).items()}
    {'a': 5.0, 'b': 1.0}
    """
    return _read_tracks(path, window, True, track, **options)


def _read_tracks(
    path: PathLike,
    window: Any,
    several: bool,
    track: str | None,
    *,
    time: str | None = None,
    x: str | None = None,
    y: str | None = None,
    unit: str = SECONDS,
    origin: Any = None,
    crs: Any = None,
    swap_xy: bool | None = None,
    max_gap: float | None = None,
    outside: Any = "raise",
    **options: Any,
) -> dict[Any, Track]:
    from pyspat.cox import Track

    settings = Options.of(options)
    expected = _names.expected(_names.X, _names.Y, _names.TIME, time, x, y, track)
    table = require_table(read_source(path, settings, expected, shape="Track"), path, "a track")
    if not len(table):
        raise ValueError(f"{table.name} has no rows of data, so it holds no track.")
    window, tagged = given_window(window, planar_if_pixels(crs, options))
    lengths = not isinstance(window, Window) or needs_lengths(window)
    places = read_places(table, x, y, crs, swap_xy, lengths)
    table = places.table
    if isinstance(window, str) and places.crs is not None and places.crs.is_geographic:
        places = _in_utm(places)
    (clock, *_), values = read_times(table, time or table.clock, list(places.columns))
    times, time_unit = clock_times(table, clock, values, unit, origin)
    require_times(table, clock, np.isfinite(times))
    arena: Window | None = None
    xy = places.xy
    if window is not None:
        places, arena = places.matched(
            as_window(window, places), planar=crs is False, tagged=tagged
        )
    space = places.crs if arena is None else arena.crs
    if space is not None and space.is_geographic:
        whose = table.name if places.crs is not None and places.crs.is_geographic else "The arena"
        raise ValueError(f"{whose} {_NEEDS_ARENA}")
    if arena is not None:
        xy, inside = places.in_window(arena)
        if outside == "raise" or (outside == "gap" and not inside.any()):
            cure = "Pass outside='clip' to move such positions to the wall, or outside='gap'."
            places.refuse_outside(arena, ~inside & np.isfinite(places.xy).all(axis=1), cure)
    else:
        places.require_pixels()
        warn_of_fillers(table, xy, np.asarray(np.isfinite(xy).all(axis=1)))
    if arena is None and places.units not in (None, PIXELS):
        warn(
            f"{table.name} is in {places.units}, but a track has the unit of its arena, so this "
            "one has none. Pass the arena as window=, or window='bounding_box'."
        )
    groups: dict[Any, Any] = {0: np.arange(len(table))}
    if several:
        name = table.pick("track", track, table.usual(_names.TRACK), table.usual(_MOVEBANK))
        codes, keys = read_labelled(path, settings, expected, table, name).factorize()
        rows = pd.Series(codes).groupby(codes).indices
        groups = {key: rows[code] for code, key in enumerate(keys.tolist())}
    flags = [np.asarray(table.column(name)) for name in table.usual({"observed"})]
    tracks = {}
    for label, rows in groups.items():
        if len(rows) < 2:
            whose = f" for track {label!r}" if several else ""
            raise ValueError(f"{table.name} has one row{whose}; a track needs at least 2.")
        if (steps := np.diff(times[rows]) <= 0).any():
            backwards = np.isin(np.arange(len(table)), rows[1:][steps])
            cure = "Sort the rows by time, and keep one for each."
            if not several:
                cure += " For several tracks in one file, use read_tracks."
            table.refuse(backwards, f"{clock!r} is not later than in the track's row before", cure)
        marked = bool(flags) and flags[0].dtype == bool
        gap = np.inf if marked and max_gap is None else max_gap
        made = Track(times[rows], xy[rows], arena, max_gap=gap, outside=outside)
        if marked:
            made = made._replace(observed=made.observed & flags[0][rows[:-1]])
        if table.breaks is not None:
            made = made._replace(observed=made.observed & ~table.breaks[rows[:-1]])
        tracks[label] = made._with_time_unit(time_unit)
    if not several:
        _warn_of_several(table)
    return tracks


def _in_utm(places: Places) -> Places:
    assert places.crs is not None
    around = as_window("bounding_box", places).to_crs("utm")
    assert around.crs is not None
    around._require_planar("A track")  # which warns of one that is too long for a single zone
    return replace(places, xy=transform(places.xy, places.crs, around.crs), crs=around.crs)


def _warn_of_several(table: Table) -> None:
    """Animals that were followed one after another would be joined by a straight line."""
    for name in table.usual(_names.TRACK - {"trial", "session"} | _MOVEBANK):
        count = pd.Series(table.cells[name]).nunique()
        if 1 < count <= len(table) / 2:
            warn(
                f"{table.name} has {count:,} labels in column {name!r}, but was read as one "
                "track. For a track for each, use read_tracks."
            )
