"""The unit that a header states for its coordinates, held against that of a window or a CRS."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from pyspat.core import Units, Window
from pyspat.core._base import FloatArray
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core._warnings import warn
from pyspat.core.measures._quantities import is_pixel, metres_in
from pyspat.core.measures._units import header_units, ratio_of
from pyspat.io.tables import _names
from pyspat.io.tables._options import X_AND_Y
from pyspat.io.tables._table import Table
from pyspat.io.tables._text import Text

# A plain "unit" may be that of a mark.
_UNIT_COLUMNS = {f"{of}unit{s}" for of in ("coordinate", "coord", "xy") for s in ("", "s")}

_IN_A_TITLE = re.compile(r"(?=(?:\bunits?\b\W*|\bin\s+|[(\[])(\w+))", re.IGNORECASE)


def _units_of_column(table: Table, column: str) -> Units | None:
    """From its name, from a row of units that was left out, or from a column of units."""
    names = table.with_units(column)
    is_imaris = _names.key(column) in ("positionx", "positiony")
    for name in table.usual((_UNIT_COLUMNS | {"unit"}) if is_imaris else _UNIT_COLUMNS):
        distinct = Text(table, name).distinct()
        names += [f"x ({word.strip(' ()[]')})" for word in distinct if len(distinct) == 1]
    return next(filter(None, map(header_units, names)), None)


def in_one_unit(
    table: Table, columns: Sequence[str], values: FloatArray
) -> tuple[FloatArray, Units | None]:
    """The values of these columns in the unit of the first that states one, and that unit."""
    found = (_units_of_column(table, column) for column in columns)
    stated = {at: units for at, units in enumerate(found) if units is not None}
    if not stated:
        return values, None
    first = min(stated)
    values = values.copy()
    for at, units in stated.items():
        if (ratio := ratio_of(units, stated[first])) is None:
            raise OptionError(
                f"In {table.name}, {columns[first]!r} is in {stated[first]} and {columns[at]!r} "
                f"is in {units}, and one cannot be turned into the other. Name two columns in one "
                "unit, with ",
                X_AND_Y,
                ", or correct the header.",
            )
        values[:, at] = scaled(values[:, at], ratio)
    return values, stated[first]


def converted(what: str, xy: FloatArray, own: Units, wanted: Units, whose: str) -> FloatArray:
    """Coordinates in the units ``wanted``; or as they are and a warning, if that cannot be."""
    if (ratio := ratio_of(own, wanted)) is not None:
        return scaled(xy, ratio)
    # A unit such as 0.5 microns is how a window gives the size of a pixel.
    if not (is_pixel(own.singular) and wanted.multiplier != 1):
        fault = (
            f"{what} are in {own}, but {whose} is in {wanted}, and nothing says how large one is "
            f"in the other. The numbers were taken as {wanted}. "
        )
        if is_pixel(own.singular):
            warn(Message(fault, "Give a pixel's length with ", Option("pixel_size"), "."))
        else:
            warn(f"{fault}Give both in one unit, or correct the header.")
    return xy


def fills(window: Window, xy: FloatArray) -> bool:
    """Whether the points lie within the window's bounds, and reach across half of each side."""
    known = xy[np.isfinite(xy).all(axis=1)]
    low, high = np.reshape(window.bounds, (2, 2))
    within = known[((known >= low) & (known <= high)).all(axis=1)]
    if len(within) < max(3, 0.95 * len(known)):
        return False
    return bool((np.ptp(within, axis=0) >= 0.5 * (high - low)).all())


def warn_of_units_elsewhere(
    table: Table, columns: Sequence[str], xy: FloatArray, window: Window
) -> None:
    """A title or a plain column of units may speak of the marks, so it converts nothing.

    It is pointed out if it names only other units than the window's, which the points do not fill.
    """
    words = [word for line in table.above for word in _IN_A_TITLE.findall(line)]
    words = [word for word in words if word.casefold() != "in"]  # as in "units in cm"
    for name in table.usual({"unit", "units"}):
        distinct = Text(table, name).distinct()
        words += [word.strip() for word in distinct if len(distinct) == 1]
    stated = [Units(word, word) for word in words if metres_in(word) or is_pixel(word)]
    if not stated or window.units == Units() or fills(window, xy):
        return
    if all(ratio_of(units, window.units) != 1 for units in stated):
        x, y = (f"{column} ({stated[0]})" for column in columns)
        warn(
            f"{table.name} speaks of {stated[0]} outside its header, but the coordinates were "
            f"taken as the window's {window.units}. Put their unit in the header, as in {x!r} and "
            f"{y!r}."
        )


def is_header_overruled(
    what: str, written: FloatArray, moved: FloatArray, own: Units, window: Window
) -> bool:
    """Warn if the numbers fit the window only as written. They stay so if most would be lost.

    A header may be stale, and ``x_cm`` may be a centre of mass.
    """
    if not fills(window, written) or fills(window, moved):
        return False
    overruled = 2 * window.contains(moved).sum() < window.contains(written).sum()
    outcome = "would mostly lie outside" if overruled else "no longer fill"
    warn(
        f"{what} say {own}, but fill the window as they are written. Converted to its "
        f"{window.units}, they {outcome} it. They were {'not ' if overruled else ''}converted. If "
        f"the numbers are {window.units}, correct the header; otherwise check the window."
    )
    return bool(overruled)


def scaled(values: FloatArray, ratio: float) -> FloatArray:
    """Dividing by 100 turns 70 cm into 0.7 m, which multiplying by 0.01 misses."""
    if ratio < 1 and np.isclose(1 / ratio, round(1 / ratio), rtol=1e-12, atol=0):
        return values / round(1 / ratio)
    return values * ratio
