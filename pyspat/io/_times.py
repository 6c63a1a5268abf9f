"""Reading events in time."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core import NamedList
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice
from pyspat.core._periods import in_zone, periods_of
from pyspat.io import _names
from pyspat.io._dates import is_date, parse_dates
from pyspat.io._files import PathLike
from pyspat.io._options import Options
from pyspat.io._source import read_labelled, read_source, require_table
from pyspat.io._table import Table
from pyspat.io._text import Text

_EPOCH = "1970-01-01 "
_UNITS = ("ms", "s", "min", "h", "D")


def read_event_times(
    path: PathLike,
    *,
    time: str | None = None,
    replicate: str | None = None,
    replicates: Iterable[Hashable] | None = None,
    freq: str | None = None,
    unit: str = "s",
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
        The columns, if their names are not usual ones. A file of one column is replicate 0.
        Unless ``time`` is given, a column of dates and one of times of day are joined.
    replicates : list, optional
        All the labels, in the order wanted. Those that the file lacks have no events.
    freq : str, optional
        Makes each period, such as ``"D"`` or ``"W"``, a replicate, as in `PointPattern.split`.
        Times then count from the start of their period, and empty periods are kept.
    unit : {"s", "ms", "min", "h", "D"}
        The unit into which dates and clock times are turned. Plain numbers stay as they are.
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
    check_choice("unit", unit, _UNITS)
    if freq is not None and (replicate is not None or replicates is not None):
        raise ValueError("With freq, the periods are the replicates. Leave the others out.")
    settings = Options.of(options)
    expected = _names.expected(_names.TIME, _names.REPLICATE, time, replicate)
    source = read_source(path, settings, expected, r_classes=("data.frame", "list"))
    if isinstance(source, dict | list | NamedList) and freq is None:
        pairs = enumerate(source) if isinstance(source, list) else source.items()
        found = {key: _from_vector(key, each, unit, origin) for key, each in pairs}
        if len(found) < len(source) or not all(np.isfinite(each).all() for each in found.values()):
            raise ValueError(f"The list in {path} has repeated names or missing times.")
        return _completed(found, replicates)
    table = require_table(source, path, "event times")
    if not len(table):
        raise ValueError(f"{table.name} has no rows of data, so it holds no replicates.")
    label = None if replicate is None else table.resolve(replicate)
    used, values = read_times(table, time, [label], alone=True)
    clock = used[0]
    if freq is not None:
        return _by_period(table, clock, values, freq, unit, origin)
    others = [name for name in table.cells if name not in used]
    labels = pd.Index(np.zeros(len(table), dtype=int))
    if others:
        ids = [name for name in others if _names.folded(name).endswith(("_id", " id", ".id"))]
        usual = table.usual(_names.REPLICATE, [clock]) + ids
        # A lone other column is more likely a measurement than a label if it holds fractions.
        lone = [name for name in others if len(others) == 1 and not _has_fractions(table, name)]
        label = table.pick("replicate", label, list(dict.fromkeys(usual)), lone)
        labels = read_labelled(path, settings, expected, table, label)
    times, (codes, keys) = as_numbers(values, unit, origin), labels.factorize()
    stands_for_none = np.isnan(times) & (np.bincount(codes)[codes] == 1)
    require_times(table, clock, np.isfinite(times) | stands_for_none)
    found = _grouped(times[~stands_for_none], codes[~stands_for_none], keys)
    # The unused levels of one of R's factors are replicates without events.
    found |= {key: np.empty(0) for key in getattr(labels, "categories", ()) if key not in found}
    return _completed(found, replicates)


def _from_vector(key: Any, vector: Any, unit: str, origin: Any) -> FloatArray:
    times = pd.Index(vector if np.ndim(vector) == 1 else [vector])
    if len(times) and times.dtype.kind not in "iufMm":
        raise ValueError(f"Item {key!r} of the list is not a vector of times.")
    return np.sort(as_numbers(times, unit, origin)) if len(times) else np.empty(0)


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
    return table.pick("time", given, table.usual(_names.TIME, taken), ending, only)


def require_times(table: Table, name: str, known: Any) -> None:
    if not known.all():
        table.refuse(~known, f"{name!r} is missing or infinite", table.skipping(known.argmin()))


def as_numbers(values: Any, unit: str, origin: Any) -> FloatArray:
    """Times of any kind as floats."""
    check_choice("unit", unit, _UNITS)
    if isinstance(values, pd.DatetimeIndex):
        epoch = pd.Timestamp(0, unit="s", tz=values.tz and "UTC")
        values = values - (epoch if origin is None else in_zone(origin, values.tz))
    elif origin is not None:
        raise ValueError("origin applies to dates, but the file's times are not dates.")
    if isinstance(values, pd.TimedeltaIndex):
        values = values / pd.Timedelta(1, unit)
    return np.array(values, dtype=np.float64)


def _by_period(
    table: Table, name: str, values: Any, freq: str, unit: str, origin: Any
) -> dict[Any, FloatArray]:
    if not isinstance(values, pd.DatetimeIndex):
        raise ValueError(f"freq needs dates, but column {name!r} of {table.name} has none.")
    require_times(table, name, ~values.isna())
    codes, starts = periods_of(pd.Series(values, name=name), freq, origin, None)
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
