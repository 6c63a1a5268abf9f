"""The grid of a wide table of curves, from the names of its columns."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pyspat.core._base import object_array
from pyspat.core._messages import OptionError
from pyspat.core._warnings import warn
from pyspat.io._times import as_numbers
from pyspat.io.tables._dates import is_date, parse_dates
from pyspat.io.tables._numbers import narrow, possible_marks, to_floats
from pyspat.io.tables._options import DAY_OR_MONTH_FIRST
from pyspat.io.tables._table import Table

_NUMBER = r"(-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)"
_SPELLINGS = (
    # 0.5, or X0.5 as R renames it, or day_12.
    re.compile(rf"([^\W\d_]*[_ ]?){_NUMBER}()"),
    # Failing those, dbh.2010, mean_temp_1 or 400nm. X.2 is how R renames -2.
    re.compile(rf"(?!X\.)((?:[^\W\d_]+[_ .])*[^\W\d_]*){_NUMBER}([_ ]?[^\W\d_]*)"),
)


def wide_grid(table: Table, unit: str, origin: Any) -> dict[str, float]:
    """The columns whose names are places on a grid, if there are at least two."""
    dated = [name for name in table.cells if is_date(name)]
    if len(dated) > 1:
        dates = parse_dates(object_array(dated), table.options.dayfirst)
        if not dates.valid.all():
            raise ValueError(
                f"The header of {table.name} has dates, but {dated[dates.valid.argmin()]!r} is "
                "not a valid one like the others. Correct it, or write them all as 2024-01-31."
            )
        if dates.ambiguous is not None:
            raise OptionError(
                f"The header of {table.name} has dates, such as {dated[0]!r}, that could have the "
                "day or the month first. Pass ",
                DAY_OR_MONTH_FIRST,
                ".",
            )
        return dict(zip(dated, as_numbers(dates.values, unit, origin).tolist(), strict=True))
    for spelling in _SPELLINGS:
        families: dict[tuple[str, str], dict[str, str]] = {}
        for name in table.cells:
            if match := spelling.fullmatch(narrow(name)):
                families.setdefault((match[1].lower(), match[3].lower()), {})[name] = match[2]
        series = [(prefix, found) for (prefix, _), found in families.items() if len(found) > 1]
        if len(series) > 1:
            raise ValueError(
                f"{table.name} has several series of numbered columns, starting with "
                f"{[next(iter(found)) for _, found in series]}. Keep one series in the file, or "
                "save it as a long table, with a row for each point and place on the grid."
            )
        if series:
            return _places(table, *series[0])
    return {}


def _places(table: Table, prefix: str, numbers: dict[str, str]) -> dict[str, float]:
    """Where a hyphen or a comma could mean two things, the order of the columns decides."""
    names, texts = list(numbers), list(numbers.values())
    grid = np.array([float(text.replace(",", ".")) for text in texts])
    steps = np.diff(grid)
    if prefix.isalpha() and all(text[0] == "-" for text in texts) and (steps < 0).all():
        grid = np.abs(grid)
        warn(
            f"In {table.name}, {names[-1]!r} was read as place {grid[-1]:g} of the grid. If the "
            f"hyphens are minus signs, write names such as '{prefix}_{texts[-1]}'."
        )
    elif (steps < 0).any() and (steps > 0).any():
        for mark in possible_marks(texts):
            grouped = to_floats(texts, mark)  # as in 500, 1.000, 1.500
            if abs(np.sign(np.diff(grouped)).sum()) == len(steps):
                grid = grouped
    return dict(zip(names, grid.tolist(), strict=True))
