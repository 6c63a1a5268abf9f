"""Reading a curve for each point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.core import FunctionalMarks, PointPattern
from pyspat.core._base import FloatArray
from pyspat.core._warnings import warn
from pyspat.core.files._opening import PathLike
from pyspat.core.measures._event_times import unit_in_name
from pyspat.io._grid_names import wide_grid
from pyspat.io._times import SECONDS, as_numbers
from pyspat.io.formats._source import read_labelled, read_source, require_table
from pyspat.io.places._columns import coordinate_names
from pyspat.io.tables import _names
from pyspat.io.tables._options import OF_PLACES, Options, as_tuple
from pyspat.io.tables._table import Table

_BRIDGE = (
    "Fill it in, or pass resample=grid to bridge gaps by straight lines, with extend=True if a "
    "curve's first or last value is missing."
)


def read_curves(
    path: PathLike,
    *,
    point: str | None = None,
    grid: str | None = None,
    value: str | Sequence[str] | None = None,
    resample: ArrayLike | None = None,
    extend: bool = False,
    unit: str = SECONDS,
    origin: Any = None,
    **options: Any,
) -> FunctionalMarks:
    """Read a curve for each point, from a long table or a wide one.

    A long table has a row for each point and place on the grid. A wide one has a row for each
    point, and columns named by the grid: ``0.5``, ``X0.5``, ``day_12`` or dates. Curves with
    labels are matched to a pattern that was read with ``index=``; others go by position.

    R can run code while it reads a crafted .rds or .RData file. Read only those you trust.

    Parameters
    ----------
    path : str or path
    point, grid : str, optional
        The columns, if their names are not usual ones, such as ``id`` and ``day``.
    value : str or list of str, optional
        The column of a long table's values, if there are several. A list gives vector-valued
        curves.
    resample, extend
        As in `FunctionalMarks.from_irregular`. Without ``resample``, gaps are an error.
    unit, origin
        For a grid of dates, as in `read_event_times`. A grid of numbers stays as it is written.
    **options
        As in `read_points`.

    Returns
    -------
    FunctionalMarks
        For `PointPattern.with_curves`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "growth.csv")
    ...     _ = file.write_text("tree,year,dbh\\nb,1,5\\na,1,7\\na,2,8\\nb,2,6\\n")
    ...     ps.read_curves(file).for_points(["a", "b"]).values
    array([[7., 8.],
           [5., 6.]])
    """
    settings = Options.of(options, without=OF_PLACES)
    wanted = None if value is None else list(as_tuple(value))
    expected = _names.expected(_names.POINT, _names.GRID, point, grid, wanted)
    source = read_source(path, settings, expected, r_classes=("data.frame", "ppp"))
    found = source.curves if isinstance(source, PointPattern) else source
    if isinstance(found, FunctionalMarks):
        return found if resample is None else found.resample(resample, extend=extend)
    table = require_table(source, path, "curves")
    if not len(table):
        raise ValueError(f"{table.name} has no rows of data, so it holds no curves.")
    places = wide_grid(table, unit, origin) if grid is None and wanted is None else {}
    usual = table.usual(_names.POINT)
    if places and (len(places) > 3 or not table.usual(_names.GRID)):
        coordinates = coordinate_names(table)
        labels, rest = None, [name for name in table.cells if name not in places]
        if point is not None or usual or len(rest) == 1:
            name = table.pick("point", point, usual, rest)
            labels = read_labelled(path, settings, expected, table, name)
        elif not isinstance(table.index, pd.RangeIndex):
            labels = table.index
        elif not coordinates:  # with coordinates, this is the points' own file
            _warn_of_unused_labels(table, rest)
        known = {*coordinates, *usual, getattr(labels, "name", None)}
        unused = [column for column in rest if column not in known]
        if unused := [column for column in unused if table.holds_numbers(column)]:
            warn(
                f"In {table.name}, the columns {unused[:12]} hold numbers, but their names are no "
                "places on the grid, so they are not part of the curves."
            )
        return _from_wide(table, places, labels, resample, extend)
    name = table.pick("point", point, usual)
    axis = table.pick("grid", grid, table.usual(_names.GRID, [name]))
    rest = [column for column in table.cells if column not in (name, axis)]
    numeric = [column for column in rest if table.holds_numbers(column)]
    columns = [table.resolve(column) for column in wanted or ()]
    columns = columns or [table.pick("value", None, table.usual({"value"}), numeric, rest)]
    long = pd.DataFrame({column: table.numbers(column) for column in columns})
    long[name] = read_labelled(path, settings, expected, table, name)
    long[axis] = _long_grid(table, axis, unit, origin)
    unknown = ~np.isfinite(long[axis].to_numpy())
    table.refuse(unknown, f"{axis!r} is missing or infinite", table.skipping(unknown.argmax()))
    repeated = long.duplicated([name, axis]).to_numpy()
    table.refuse(repeated, f"an earlier row has the same {name!r} and {axis!r}", "Keep one.")
    _check_values(table, long[columns], resample)
    picked: Any = columns[0] if value is None or isinstance(value, str) else columns
    return FunctionalMarks.from_long(
        long, point=name, grid=axis, value=picked, resample=resample, extend=extend
    )


def _long_grid(table: Table, name: str, unit: str, origin: Any) -> FloatArray:
    """`read_event_times` would convert numbers to a unit that is asked for, unlike this."""
    values, stated = table.times(name), unit_in_name(name)
    grid = as_numbers(values, unit, origin)
    if unit is not SECONDS and isinstance(values, np.ndarray) and stated not in (None, unit):
        warn(
            f"Column {name!r} of {table.name} states the unit {stated}, and the grid was left in "
            f"it: unit={unit!r} applies only to dates. Leave that out, or convert the column."
        )
    return grid


def _warn_of_unused_labels(table: Table, names: list[str]) -> None:
    for name in names:
        if not table.holds_numbers(name) and pd.Series(table.cells[name]).is_unique:
            return warn(
                f"The curves of {table.name} will go to the points by position. If column "
                f"{name!r} says whose they are, pass point={name!r}."
            )


def _from_wide(
    table: Table, places: dict[str, float], labels: pd.Index | None, resample: Any, extend: bool
) -> FunctionalMarks:
    names = sorted(places, key=lambda name: places[name])
    grid = [places[name] for name in names]
    if len(set(grid)) < len(grid) or any(f"{name}_" in table.cells for name in names):
        raise ValueError(f"Two columns of {table.name} name the same place on the grid.")
    values = pd.DataFrame({name: table.numbers(name) for name in names}, index=labels)
    _check_values(table, values, resample)
    if resample is None:
        curves = FunctionalMarks(values, grid)
    else:
        curves = FunctionalMarks.from_irregular(values, grid, resample=resample, extend=extend)
    if labels is None:
        return curves._unlabelled()
    table.refuse(labels.duplicated(), "an earlier curve has the same label", "Keep one.")
    return curves._replace(_keyed=True)


def _check_values(table: Table, values: pd.DataFrame, resample: Any) -> None:
    numbers = values.to_numpy()
    for bad, fault, cure in (
        (np.isinf(numbers), "infinite", "Correct it."),
        (np.isnan(numbers) & (resample is None), "missing", _BRIDGE),
    ):
        if bad.any():
            column = values.columns[np.argwhere(bad)[0, 1]]
            table.refuse(bad.any(axis=1), f"the value in column {column!r} is {fault}", cure)
