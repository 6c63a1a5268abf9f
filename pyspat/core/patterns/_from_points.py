"""From one table of points to a hyperframe of patterns, each in its own window."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyspat.core._base import BoolArray, IntArray
from pyspat.core._checks import check_choice, check_column
from pyspat.core._messages import InPython, Message, Option, OptionError
from pyspat.core._warnings import warn
from pyspat.core._words import counted, listed_briefly
from pyspat.core.containers._hyperframe import Hyperframe
from pyspat.core.measures._units import (
    Units,
    UnitsLike,
    ratio_of,
    resolve_space,
    same_crs,
    transform,
)
from pyspat.core.patterns._cell_tables import Cells, as_cells, warn_of_lookalikes
from pyspat.core.patterns._inputs import describe_outside
from pyspat.core.patterns._merged import warn_of_merged
from pyspat.core.patterns._part_windows import (
    AROUND_POINTS,
    spans_an_area,
    window_around,
    windows_by_key,
    windows_for,
)
from pyspat.core.patterns._pattern import PointPattern
from pyspat.core.windows._algebra import aligned
from pyspat.core.windows._window import Window

HOW_TO_DROP = Message("Pass ", Option("outside", "drop"), " to discard such points.")


class Parts(NamedTuple):
    """The images that the rows of a table belong to."""

    by: list[Hashable]
    keys: list[Any]  # in order; tuples for several columns
    rows: list[IntArray]
    keyless: BoolArray

    @classmethod
    def of(cls, table: pd.DataFrame, by: Any) -> Parts:
        names = as_names(by)
        if not names or len(set(names)) < len(names):
            raise ValueError(f"by must name one column or several different ones, not {by!r}.")
        for name in names:
            check_column(name, table.columns, "the table, beside its coordinates")
        columns = [table[name].reset_index(drop=True) for name in names]
        groups = columns[0].groupby(columns, observed=True, sort=True).ngroup()
        codes = groups.fillna(-1).to_numpy(dtype=np.intp)
        order = np.argsort(codes, kind="stable")
        rows = np.split(order, np.searchsorted(codes[order], np.arange(codes.max(initial=-1) + 1)))
        firsts = [column.iloc[[part[0] for part in rows[1:]]].tolist() for column in columns]
        keys = firsts[0] if len(names) == 1 else list(zip(*firsts, strict=True))
        return cls(names, keys, rows[1:], codes < 0)

    def windows(self, window: Any) -> str | list[Window]:
        """A rule for drawing them, or else the user's, in the CRS and unit of the first."""
        if window is None:
            rules = [Message(Option("window", rule), ", ") for rule in AROUND_POINTS]
            own = InPython("or a mapping from each image to its Window", "or a file of polygons")
            raise OptionError("Say where points were looked for: ", *rules, own, ".")
        if isinstance(window, str):
            return check_choice("window", window, AROUND_POINTS)
        if isinstance(window, Window):
            return [window] * len(self.keys)
        given = windows_by_key(window, self.by)
        windows, present = windows_for(self.keys, given), set(self.keys)
        if unused := [key for key in given if key not in present]:
            warn(
                f"There are no points for {counted(len(unused), 'window')}, which got no row: "
                f"{listed_briefly(unused)}."
            )
        first = next((one for one in windows if one.crs or one.units != Units()), None)
        if first is None:
            return windows
        return [aligned(first, one)._replace(crs=first.crs, units=first.units) for one in windows]


def as_names(names: Any) -> list[Hashable]:
    return list(names) if isinstance(names, list | tuple | pd.Index) else [names]


def from_points(
    cells: Any,
    by: Any,
    window: Any,
    x: Hashable,
    y: Hashable,
    marks: Any,
    units: UnitsLike,
    outside: str,
    too_small: str,
) -> Hyperframe:
    """See `Hyperframe.from_points`."""
    points = as_cells(cells, x, y)
    if units is not None:
        stated = resolve_space(points.crs, units)[1]
        if points.units != Units() and ratio_of(points.units, stated) != 1:
            raise ValueError(
                f"units={str(stated)!r} contradicts the coordinates, which say that they are in "
                f"{points.units}. Leave units out, or rename the columns."
            )
        points = points._replace(units=stated)
    parts = Parts.of(points.table, by)
    windows = parts.windows(window)
    if not isinstance(windows, str) and windows:
        points = _in_space_of(points, windows[0])
    return assemble(points, parts, windows, marks, outside, too_small)


def _in_space_of(points: Cells, window: Window) -> Cells:
    """As for a single pattern, it is the points that move."""
    xy, _, crs, units = points
    if crs is not None and window.crs is not None:
        xy = xy if same_crs(crs, window.crs) else transform(xy, crs, window.crs)
    elif Units() not in (units, window.units) and ratio_of(units, window.units) != 1:
        raise ValueError(
            f"The points are in {units} and the windows in {window.units}. Give both in one unit."
        )
    elif crs is not None or window.units == Units():
        return points
    return Cells(xy, points.table, window.crs, window.units)


def assemble(
    points: Cells,
    parts: Parts,
    windows: str | list[Window],
    marks: Any,
    outside: str,
    too_small: str,
) -> Hyperframe:
    """The hyperframe. The windows' numbers are in the points' CRS and unit."""
    check_choice("outside", outside, ("raise", "drop"))
    check_choice("too_small", too_small, ("raise", "drop"))
    xy, table, crs, units = points
    if not len(xy):
        raise ValueError("The table has no rows, so there are no images.")
    if not parts.keys:
        raise ValueError(f"None of the {len(xy)} rows names an image in {parts.by}.")
    if not isinstance(windows, str):
        windows = [_in_space(window, points) for window in windows]
    rows = _rows_inside(points, parts, windows, outside)
    kept = list(range(len(rows)))
    if isinstance(windows, str):
        kept = _large_enough([xy[part] for part in rows], parts.keys, too_small)
        windows = [window_around(xy[rows[k]], windows, crs, units) for k in kept]
    constant, varying = _split_columns(table, parts, marks)
    misspelt = [name for name in [*constant, *varying] if warn_of_lookalikes(table[name])]
    explained = [*constant, *misspelt, *([] if marks is None else varying)]
    warn_of_merged(xy, table.drop(columns=explained), parts.keys, parts.rows)
    of_points = table[varying]
    patterns = [
        PointPattern._of(xy[rows[k]], window, of_points.iloc[rows[k]])
        for k, window in zip(kept, windows, strict=True)
    ]
    of_images = table[constant].iloc[[parts.rows[k][0] for k in kept]]
    labels = labels_of([parts.keys[k] for k in kept], len(parts.by))
    return Hyperframe(of_images, index=labels).assign(pattern=patterns)


def _in_space(window: Window, points: Cells) -> Window:
    if window.crs is points.crs and window.units == points.units:
        return window  # images that share it then share what is prepared for it
    return window._replace(crs=points.crs, units=points.units)


def _rows_inside(
    points: Cells, parts: Parts, windows: str | list[Window], outside: str
) -> list[IntArray]:
    xy, labels = points.xy, points.table.index
    if parts.keyless.any() and outside == "raise":
        raise OptionError(
            f"{parts.keyless.sum()} of {len(xy)} points have no {listed_briefly(parts.by)}, and so "
            f"no image (first: row {labels[parts.keyless.argmax()]}). ",
            HOW_TO_DROP,
        )
    kept, lost = [], {}
    for k, (key, rows) in enumerate(zip(parts.keys, parts.rows, strict=True)):
        if isinstance(windows, str):
            inside = np.asarray(np.isfinite(xy[rows]).all(axis=1))
        else:
            inside = windows[k].contains(xy[rows])
        kept.append(rows[inside])
        if inside.all():
            continue
        lost[key] = int((~inside).sum())
        if outside == "drop":
            continue
        if isinstance(windows, str):
            first = labels[rows[inside.argmin()]]
            fault = f"{lost[key]} of {len(rows)} points lack a coordinate (first: row {first})."
        else:
            fault = describe_outside(xy[rows], inside, labels[rows], windows[k])
        raise OptionError(f"In image {key!r}, {fault} ", HOW_TO_DROP)
    if parts.keyless.any():
        warn(f"Dropped {counted(int(parts.keyless.sum()), 'point')} without an image.")
    if lost:
        warn(
            f"Dropped {counted(sum(lost.values()), 'point')} without coordinates or outside the "
            f"window, from {listed_briefly(sorted(lost, key=lambda key: -lost[key]))}."
        )
    return kept


def _large_enough(places: list[Any], keys: list[Any], too_small: str) -> list[int]:
    is_large = [spans_an_area(xy) for xy in places]
    if small := [key for key, large in zip(keys, is_large, strict=True) if not large]:
        fault = (
            f"No window can be drawn around {counted(len(small), 'image')}, whose points are "
            f"fewer than three or on one line: {listed_briefly(small, 30)}."
        )
        if not any(is_large):
            raise OptionError(fault, " That is all of them. Check ", Option("by"), ".")
        if too_small == "raise":
            cure = Option("too_small", "drop")
            raise OptionError(fault, " Give the true windows, or pass ", cure, ".")
        warn(f"{fault} They were dropped.")
    return np.flatnonzero(is_large).tolist()


def _split_columns(
    table: pd.DataFrame, parts: Parts, marks: Any
) -> tuple[list[Hashable], list[Hashable]]:
    """The columns of the hyperframe, and the marks."""
    wanted = None if marks is None else as_names(marks)
    for name in wanted or ():
        check_column(name, table.columns, "the table, beside its coordinates")
    others = [name for name in table.columns if name not in [*parts.by, *(wanted or ())]]
    constant = [*parts.by, *(name for name in others if _is_constant(table[name], parts.rows))]
    if "pattern" in constant:
        raise ValueError("The result has its own column 'pattern'. Rename that of the table.")
    return constant, [name for name in others if name not in constant] if wanted is None else wanted


def _is_constant(column: pd.Series, parts: Sequence[IntArray]) -> bool:
    """Whether each image has one value, or none at all."""
    try:
        return all(column.iloc[rows].nunique(dropna=False) == 1 for rows in parts)
    except TypeError:  # such as lists, which cannot be counted
        return False


def labels_of(keys: list[Any], n_columns: int) -> pd.Index:
    """Unnamed, since pandas refuses a name that is both a column and an index."""
    if n_columns == 1:
        return pd.Index(keys, tupleize_cols=False)
    joined = pd.Index(["/".join(map(str, key)) for key in keys])
    return joined if joined.is_unique else pd.Index([repr(key) for key in keys])


# PointPattern's module imports Hyperframe's, which therefore cannot import this one.
Hyperframe._from_points = staticmethod(from_points)
