"""Reading events in time."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd

from pyspat.core import NamedList
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice
from pyspat.core._warnings import warn
from pyspat.core.files._opening import PathLike
from pyspat.core.measures._event_times import (
    UNITS,
    check_not_binned,
    converted,
    finite_trains,
    is_name_of_times,
    odd_unit_in_name,
    unit_in_name,
)
from pyspat.core.measures._periods import Wording, in_zone, periods_of
from pyspat.io.formats._source import read_labelled, read_source, require_table
from pyspat.io.tables import _names, _typing
from pyspat.io.tables._dates import is_date, parse_dates
from pyspat.io.tables._options import OF_PLACES, Options
from pyspat.io.tables._table import Table
from pyspat.io.tables._text import Text, is_text

_EPOCH = "1970-01-01 "
_ONE_SERIES = "For one series, pass replicate=False; to divide dates into periods, pass freq=."


class _Default(str):
    """Text that can be told from the same text passed on purpose."""


SECONDS = _Default("s")


def read_event_times(
    path: PathLike,
    *,
    time: str | None = None,
    replicate: str | Literal[False] | None = None,
    replicates: Iterable[Hashable] | None = None,
    freq: str | None = None,
    unit: str = SECONDS,
    origin: Any = None,
    **options: Any,
) -> dict[Any, FloatArray]:
    """Read event times by replicate, as the component models' ``fit`` takes them.

    The file has a row for each event. A replicate without events is a row without a time. From
    R, a list of numeric vectors works too.

    R can run code while it reads a crafted .rds or .RData file. Read only those you trust.

    Parameters
    ----------
    path : str or path
    time, replicate : str, optional
        The columns, if their names are not usual ones. A file of one column is replicate 0,
        and so is any file with ``replicate=False``. Unless ``time`` is given, a column of dates
        and one of times of day are joined.
    replicates : list, optional
        All the labels, in the order wanted. Those that the file lacks have no events.
    freq : str, optional
        Makes each period, such as ``"D"`` or ``"W"``, a replicate, as in `PointPattern.split`.
        Times then count from the start of their period, and empty periods are kept.
    unit : {"s", "ms", "us", "ns", "min", "h", "D"}, optional
        The unit into which dates and clock times are turned: seconds by default. If it is given,
        so are numbers whose header states their unit, as ``time (ms)`` does. Other numbers stay
        as they are.
    origin : date or time, optional
        The time zero for dates: 1970-01-01 by default. With ``freq``, a time in the first period.
    **options
        As in `read_points`.

    Returns
    -------
    dict
        Sorted times for each label, in the order in which the labels first appear.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "bids.csv")
    ...     _ = file.write_text("auction,time\\n007,6.5\\n007,2\\n008,\\n")
    ...     ps.read_event_times(file)
    {'007': array([2. , 6.5]), '008': array([], dtype=float64)}
    """
    check_choice("unit", unit, UNITS)
    named = None if replicate is False else replicate
    if freq is not None and (named is not None or replicates is not None):
        raise ValueError(
            "With freq, the periods are the replicates. Leave replicate and replicates out."
        )
    settings = Options.of(options, without=OF_PLACES)
    expected = _names.expected(_names.TIME, _names.REPLICATE, time, named)
    source = read_source(path, settings, expected, r_classes=("data.frame", "list"))
    if isinstance(source, dict | list | NamedList) and freq is None:
        return _completed(_from_list(source, path, unit, origin), replicates)
    table = require_table(source, path, "event times")
    if not len(table):
        raise ValueError(f"{table.name} has no rows of data, so it holds no replicates.")
    label = None if named is None else table.resolve(named)
    used, values = read_times(table, time, [label], alone=True)
    clock = used[0]
    if freq is not None:
        return _by_period(table, clock, values, freq, unit, origin)
    others = [name for name in table.cells if name not in used]
    labels = pd.Index(np.zeros(len(table), dtype=int))
    if others and replicate is not False:
        column = label or _replicate_column(table, others, clock)
        labels = read_labelled(path, settings, expected, table, column)
        if label is None:
            _refuse_labels_of_events(table, column, labels, values)
    times, (codes, keys) = clock_times(table, clock, values, unit, origin)[0], labels.factorize()
    stands_for_none = np.isnan(times) & (np.bincount(codes)[codes] == 1)
    require_times(table, clock, np.isfinite(times) | stands_for_none)
    found = _grouped(times[~stands_for_none], codes[~stands_for_none], keys)
    if isinstance(values, np.ndarray) and np.isin(values[~stands_for_none], (0, 1)).all():
        check_not_binned([f"Column {clock!r} of {table.name}"], [values[~stands_for_none]])
    # The unused levels of one of R's factors are replicates without events.
    found |= {key: np.empty(0) for key in getattr(labels, "categories", ()) if key not in found}
    return _completed(found, replicates)


def _from_list(source: Any, path: PathLike, unit: str, origin: Any) -> dict[Any, FloatArray]:
    pairs = list(enumerate(source) if isinstance(source, list) else source.items())
    vectors = {key: _from_vector(key, each, unit, origin) for key, each in pairs}
    if len(vectors) < len(pairs) or not all(np.isfinite(each).all() for each in vectors.values()):
        raise ValueError(f"The list in {path} has repeated names or missing times.")
    trains = finite_trains(list(vectors.items()))[0] if vectors else []
    return {key: np.sort(train) for key, train in zip(vectors, trains, strict=True)}


def _from_vector(key: Any, vector: Any, unit: str, origin: Any) -> FloatArray:
    times = pd.Index(vector if np.ndim(vector) == 1 else [vector])
    if len(times) and times.dtype.kind not in "iufMm":
        raise ValueError(f"Item {key!r} of the list is not a vector of times.")
    return as_numbers(times, unit, origin) if len(times) else np.empty(0)


def _replicate_column(table: Table, others: list[str], clock: str) -> str:
    ids = [name for name in others if _names.folded(name).endswith(("_id", " id", ".id"))]
    usual = list(dict.fromkeys(table.usual(_names.REPLICATE, [clock]) + ids))
    # A lone other column is more likely a measurement than a label if it holds fractions.
    lone = [name for name in others if len(others) == 1 and not _has_fractions(table, name)]
    if not usual and not lone:
        raise ValueError(
            f"{table.name} has no column with a usual name for replicate among {others[:20]}. Name "
            f"it with replicate=. {_ONE_SERIES}"
        )
    return table.pick("replicate", None, usual, lone)


def _refuse_labels_of_events(table: Table, name: str, labels: pd.Index, values: Any) -> None:
    """A catalogue gives each event an identifier, which would make each a replicate."""
    if _names.key(name).removesuffix("id") in _names.REPLICATE or pd.isna(values).any():
        return
    count = labels.nunique()
    if count > 0.9 * len(labels) and count > 2:
        raise ValueError(
            f"Column {name!r} of {table.name} has {count:,} labels for {len(labels):,} events, so "
            f"it seems to name events, not replicates. {_ONE_SERIES} If each is a replicate, "
            f"pass replicate={name!r}."
        )


def _has_fractions(table: Table, name: str) -> bool:
    return bool(table.cells[name].dtype.kind == "f" and (table.numbers(name) % 1 > 0).any())


def read_times(
    table: Table, given: str | None, taken: list[Any], alone: bool = False
) -> tuple[tuple[str, ...], Any]:
    """The times, and their column; or two, if one has the date and another the time of day."""
    days, clocks = table.usual({"date", "datum"}, taken), table.usual(_names.CLOCK, taken)
    rivals = set(table.usual(_names.TIME, taken)) - {*days, *clocks}
    if given is None and len(days) == len(clocks) == 1 and not rivals:
        text = Text(table, clocks[0])
        if text.share(lambda word: is_date(_EPOCH + word)) > 0.5:
            dates = table.times(days[0])
            if _are_days(dates):
                return (days[0], clocks[0]), _at_time_of_day(dates, text)
    name = _time_column(table, given, taken, alone)
    if is_text(table.cells[name]) and _typing.holds_months(text := Text(table, name)):
        return (name,), _typing.required_months(text)
    return (name,), table.times(name)


def _are_days(values: Any) -> bool:
    if not isinstance(values, pd.DatetimeIndex) or values.tz is not None:
        return False
    return bool(((values == values.normalize()) | values.isna()).all())


def _at_time_of_day(days: pd.DatetimeIndex, text: Text) -> pd.DatetimeIndex:
    clock = parse_dates(_EPOCH + text.values, None)
    text.refuse(days.notna() & (~clock.valid | (clock.values.tz is not None)), "a time of day")
    text.refuse(days.isna() & ~text.gaps, "beside a date")
    return days + (clock.values - pd.Timestamp(_EPOCH))


def _time_column(table: Table, given: str | None, taken: list[Any], alone: bool) -> str:
    free = [name for name in table.cells if name not in taken]
    ending = [name for name in free if _names.key(name).endswith(("time", "times"))]
    only = free if alone and len(free) == 1 and not table.usual(_names.REPLICATE, taken) else []
    # Such as spike_time_us, where the unit hides the ending.
    ending += [name for name in free if name not in ending and _is_time_with_unit(name)]
    usual = table.usual(_names.TIME, taken)
    if given is not None or usual or ending or only:
        return table.pick("time", given, usual, ending, only)
    return table.pick("time", None, [name for name in free if _holds_dates(table, name)])


def _is_time_with_unit(name: str) -> bool:
    return unit_in_name(name) is not None and is_name_of_times(name)


def _holds_dates(table: Table, name: str) -> bool:
    cells = table.cells[name]
    if not is_text(cells):
        return cells.dtype.kind == "M" or _typing.compact_dates(name, cells) is not None
    text = Text(table, name)
    return text.share(is_date) > 0.5 or _typing.holds_months(text)


def require_times(table: Table, name: str, known: Any) -> None:
    if not known.all():
        table.refuse(~known, f"{name!r} is missing or infinite", table.skipping(known.argmin()))


def clock_times(
    table: Table, name: str, values: Any, unit: str, origin: Any
) -> tuple[FloatArray, str | None]:
    """A column of times as floats, and their unit if it is known.

    Numbers are converted only if the header states their unit and ``unit`` asks for one.
    """
    times = as_numbers(values, unit, origin)
    if isinstance(values, pd.DatetimeIndex | pd.TimedeltaIndex):
        return times, str(unit)
    names = table.with_units(name)
    stated = next(filter(None, map(unit_in_name, names)), None)
    if stated is None:
        odd = next(filter(None, map(odd_unit_in_name, names)), None)
        if odd is not None and unit is not SECONDS:
            warn(
                f"Column {name!r} of {table.name} counts in {odd}, which cannot be converted to "
                f"{unit}, so its times were left as written. Leave unit out, and multiply them."
            )
        return times, None
    if unit is SECONDS and stated != "s":
        keep = f"unit={stated!r} to keep them, or " if stated in UNITS else ""
        warn(
            f"Column {name!r} of {table.name} states the unit {stated}, and its times were left "
            f"in it, though dates and most recordings are in seconds. Pass {keep}unit='s' to "
            "convert them."
        )
    target = stated if unit is SECONDS else unit
    return converted(times, stated, target), target


def as_numbers(values: Any, unit: str, origin: Any) -> FloatArray:
    """Times of any kind as floats."""
    check_choice("unit", unit, UNITS)
    if isinstance(values, pd.DatetimeIndex):
        epoch = pd.Timestamp(0, unit="s", tz=values.tz and "UTC")
        values = values - (epoch if origin is None else in_zone(origin, values.tz))
    elif origin is not None:
        raise ValueError("origin applies to dates, but the file's times are not dates.")
    if isinstance(values, pd.TimedeltaIndex):
        values = values / pd.Timedelta(1, str(unit))
    return np.array(values, dtype=np.float64)


def _by_period(
    table: Table, name: str, values: Any, freq: str, unit: str, origin: Any
) -> dict[Any, FloatArray]:
    if not isinstance(values, pd.DatetimeIndex):
        raise ValueError(f"freq needs dates, but column {name!r} of {table.name} has none.")
    require_times(table, name, ~values.isna())
    wording = Wording(
        where=table.where,
        mend=table.skipping,
        if_right="",
        widen="Pass an earlier origin, or none.",
    )
    codes, starts = periods_of(pd.Series(values, name=name), freq, origin, None, wording)
    return _grouped(as_numbers(values - starts[codes], unit, None), codes, starts)


def _grouped(times: FloatArray, codes: IntArray, keys: pd.Index) -> dict[Any, FloatArray]:
    ends = np.bincount(codes, minlength=len(keys)).cumsum()[:-1]
    parts = np.split(times[np.argsort(codes, kind="stable")], ends)
    return {key: np.sort(part) for key, part in zip(keys.tolist(), parts, strict=True)}


def _completed(found: dict[Any, FloatArray], labels: Any) -> dict[Any, FloatArray]:
    if labels is None:
        return found
    complete = {label: found.get(label, np.empty(0)) for label in labels}
    if unknown := [label for label in found if label not in complete]:
        raise ValueError(
            f"{len(unknown)} of the file's replicates are not in replicates (first: "
            f"{unknown[0]!r}). List them all, as numbers or as text, whichever they are there."
        )
    return complete
