"""The one check of times, whatever holds them.

Containers are known by their attributes, so pynapple, neo, pint and the like are never imported.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats
from pyspat.core._warnings import warn
from pyspat.core.measures._quantities import is_pixel, metres_in, seconds_in, stated_unit

UNITS = ("ns", "us", "ms", "s", "min", "h", "D")
_BY_SIZE = {seconds_in(unit): unit for unit in UNITS}
_SIZES = {unit: round(size * 1e9) for size, unit in _BY_SIZE.items() if size}  # in nanoseconds
_SIZES |= {"week": 7 * _SIZES["D"], "year": 36525 * _SIZES["D"] // 100}
_LONG_UNITS = {"week": "week", "weeks": "week", "wk": "week"}
_LONG_UNITS |= {"year": "year", "years": "year", "yr": "year", "yrs": "year"}
# A clock may count in these, though nothing says how many seconds one is.
_TICKS = ("frame", "sample", "tick", "step", "bin", "month")
_TRAILING_UNIT = re.compile(r"[(\[](?:in )?([^()\[\]]+)[)\]]$|[_./ -]([^\W\d_]+)\.?$")
_TIME_NAME = re.compile(r"(t|.*times?|.*timestamps?|zeit)([\W_].*|[mnu]?s|m?sec)?", re.IGNORECASE)
_DATES = (datetime.date, datetime.time, np.datetime64, pd.Period)
_DURATIONS = (datetime.timedelta, np.timedelta64)
_FROM_BINS = "Pass the time of each event, as with np.repeat(bin_times, np.asarray(train, int))."


def time_unit(spelling: str) -> str | None:
    """The usual name of a unit of time, or None if this is not one."""
    return _BY_SIZE.get(seconds_in(spelling)) or _LONG_UNITS.get(spelling.strip().lower())


def unit_in_name(name: object) -> str | None:
    """The unit of time with which a name ends, as in ``time (ms)``, ``t_s`` or ``timeMs``."""
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]+$)", " ", str(name).strip())
    if len(words) > 4 and time_unit(words):  # a column called "seconds" or "milliseconds"
        return time_unit(words)
    found = _TRAILING_UNIT.search(words)
    return time_unit(found[1] or found[2]) if found else None


def odd_unit_in_name(name: object) -> str | None:
    """A unit that a name states but that cannot be converted: ``time (frames)``, ``t [0.1 ms]``."""
    found = _TRAILING_UNIT.search(str(name).strip())
    if found is None or unit_in_name(name) is not None:
        return None
    stated = found[1] or found[2]
    word = stated.lstrip("0123456789.,/^-ex* ")
    return stated if _tick(stated) or (word != stated and time_unit(word)) else None


def _tick(spelling: str) -> str | None:
    word = spelling.strip().lower().removesuffix("s")
    return f"{word}s" if word in _TICKS else None


def is_name_of_times(name: object) -> bool:
    return _TIME_NAME.fullmatch(str(name)) is not None


def converted(times: FloatArray, unit: str | None, wanted: str | None) -> FloatArray:
    """Times in another unit. They stay as they are if either unit is unknown."""
    if unit is None or wanted is None or unit == wanted:
        return times
    if unit not in _SIZES or wanted not in _SIZES:
        raise ValueError(
            f"Times in {unit} cannot be converted to {wanted}. Convert them yourself, and pass "
            "plain numbers."
        )
    # Dividing by a whole ratio is exact where multiplying by its inverse is not.
    if _SIZES[unit] < _SIZES[wanted]:
        return times / (_SIZES[wanted] / _SIZES[unit])
    return times * (_SIZES[unit] / _SIZES[wanted])


def on_clock(
    name: str,
    times: FloatArray,
    unit: str | None,
    clock: str | None,
    span: tuple[float, float] | None = None,
) -> FloatArray:
    """Times in the unit ``clock`` of what they are used with, which may state none.

    Events that fill the ``span`` of the track or domain show that it has their unit.
    """
    if clock is None and unit not in (None, "s") and times.size and not _fill(times, span):
        warn(
            f"The unit of {name} is {unit}, but the other times (of the track, domain or model) "
            f"state none, so they are taken to be in {unit} too. Give those a unit as well, or "
            f"convert {name} to theirs and pass plain numbers."
        )
    return converted(times, unit, clock)


def _fill(times: FloatArray, span: tuple[float, float] | None) -> bool:
    if span is None or times.size < 10:
        return False
    start, end = span
    return bool(start <= times.min() and times.max() <= end and np.ptp(times) > (end - start) / 2)


def is_time_series(values: Any) -> bool:
    """Whether this is like pynapple's Ts, Tsd or TsdFrame, whose ``t`` is in seconds."""
    if isinstance(values, pd.Series | pd.DataFrame | Mapping):
        return False
    return hasattr(values, "t") and hasattr(values, "time_support")


def plain_times(name: str, values: Any) -> tuple[FloatArray, str | None]:
    """A fresh array of times of any shape, and the unit that they state. Missing ones are NaN."""
    if is_time_series(values):
        return as_floats(name, values.t), "s"
    if all(hasattr(type(values), name) for name in ("intersect", "tot_length")):
        return np.column_stack([values.start, values.end]), "s"  # pynapple's IntervalSet
    if isinstance(values, Mapping):
        raise TypeError(
            f"{name} is a {type(values).__name__} of several trains. Pass one of them, as with "
            "trains[key]."
        )
    if hasattr(values, "sampling_rate") and hasattr(values, "times") and np.ndim(values) > 1:
        raise TypeError(f"{name} is a sampled signal, not times. Its times are in .times.")
    if isinstance(values, list | tuple) and any(map(stated_unit, _one_of_each_type(values))):
        items = [plain_times(name, item) for item in values]
        unit = _shared_unit([own for _, own in items])
        return as_floats(name, [converted(item, own, unit) for item, own in items]), unit
    unit = _unit_of(name, values)
    values = _magnitudes(values)
    _require_numbers(name, values)
    if np.ma.is_masked(values):
        raise ValueError(
            f"{np.ma.getmaskarray(values).sum()} of the times in {name} are masked, and so "
            "missing. If they are no events, pass times.compressed()."
        )
    return as_floats(name, values), unit


def read_trains(
    names: Sequence[str], trains: Iterable[Any], clock: str | None = None
) -> tuple[list[FloatArray], str | None]:
    """Trains of events as arrays in one unit, and that unit.

    It is ``clock`` if that is given, else the one that the trains state, or seconds if they differ.
    """
    read, doubts = [], []
    for name, train in zip(names, trains, strict=True):
        train, doubt = _events_in(name, train)
        read.append(plain_times(name, train))
        doubts += [doubt] if doubt else []
    check_not_binned(names, [times for times, _ in read])
    if doubts:
        warn(doubts[0] + (f" {len(doubts) - 1} more are like it." if len(doubts) > 1 else ""))
    unit = clock or _shared_unit([own for _, own in read])
    return [converted(times, own, unit) for times, own in read], unit


def finite_trains(pairs: Sequence[tuple[Any, Any]]) -> tuple[list[FloatArray], str | None]:
    """As `read_trains`, from (label, train), for trains that have no domain to be checked by."""
    names = [f"Replicate {label}" for label, _ in pairs]
    trains, unit = read_trains(names, [train for _, train in pairs])
    if not trains:
        raise ValueError("Pass at least one replicate, each a 1-D array of finite times.")
    # Going through one of pynapple's trains gives a train for each event.
    apart = all(is_time_series(train) and len(train.t) == 1 for _, train in pairs)
    if all(train.ndim == 0 for train in trains) or (apart and len(pairs) > 1):
        raise ValueError(
            "Each replicate is a single time, so this seems to be one train. Write [train] for "
            "that. Otherwise pass each replicate as a 1-D array of finite times."
        )
    for name, train in zip(names, trains, strict=True):
        require_finite(name, train)
    return trains, unit


def recorded_periods(train: Any, clock: str | None) -> FloatArray | None:
    """Rows of (start, end) in which a train says that it was recorded, or None if it does not."""
    if is_time_series(train) and hasattr(train.time_support, "start"):
        support = np.column_stack([train.time_support.start, train.time_support.end])
        # Unless pynapple is told otherwise, the support runs from the first event to the last.
        if len(train.t) == 0 or np.allclose(support - train.t[0], [0, np.ptp(train.t)]):
            return None
        return converted(support, "s", clock)
    if isinstance(train, np.ndarray) and hasattr(train, "t_start") and hasattr(train, "t_stop"):
        ends, unit = plain_times("t_start and t_stop", [train.t_start, train.t_stop])
        # Those who must give neo an end often give it the last event.
        ends = converted(ends, unit, own := _unit_of("events", train))
        if train.size and np.isclose(ends[1], np.asarray(train).max(), rtol=1e-9):
            return None
        return converted(ends, own, clock).reshape(1, 2)
    return None


def require_finite(name: str, times: FloatArray) -> None:
    if times.ndim != 1:
        raise ValueError(
            f"{name} must be a 1-D array of finite times, but its shape is {times.shape}."
        )
    bad = np.flatnonzero(~np.isfinite(times))
    if bad.size:
        raise ValueError(
            f"{bad.size} of the {len(times)} times in {name} are missing or infinite (first: row "
            f"{bad[0]}). Leave those rows out: only finite times count."
        )


def check_not_binned(names: Sequence[str], trains: Sequence[FloatArray]) -> None:
    """Refuse trains of 0 and 1, and doubt counts. Times on a coarse clock must pass."""
    flat = [train.ravel() for train in trains]
    whole = [i for i, train in enumerate(flat) if len(train) > 2 and _is_whole(train)]
    if not whole:
        return
    all_binary = all(np.isin(train, (0, 1)).all() for train in flat)
    even = len(flat) > 2 and len({len(train) for train in flat}) == 1
    counts = []
    for i in whole:
        train = flat[i]
        long, shuffled = len(train) >= 8, bool((np.diff(train) < 0).any())
        if train.max() <= 1 and ((long or shuffled) if all_binary else (long and shuffled)):
            raise ValueError(
                f"{names[i]} holds only 0 and 1 in its {len(train)} values, so it is a binned "
                f"train, not times. {_FROM_BINS}"
            )
        few_values = len(train) >= 20 and train.max() <= len(train) / 3
        if shuffled and few_values and (even or np.median(train) == 0):
            counts.append(names[i])
    if 2 * len(counts) > len(flat):
        warn(
            f"{counts[0]} holds small whole numbers in no order, like the counts of a binned "
            f"train, but they were taken for times. {_FROM_BINS} If they are times, sort them."
        )


def _is_whole(values: FloatArray) -> bool:
    return bool(values[0] == np.floor(values[0]) and (values == np.abs(np.floor(values))).all())


def _shared_unit(units: list[str | None]) -> str | None:
    stated = set(units) - {None}
    return "s" if len(stated) > 1 else next(iter(stated), None)


def _unit_of(name: str, values: Any) -> str | None:
    stated = stated_unit(values)
    # Every column of a table inherits its attrs, and so the unit of its coordinates.
    inherited = isinstance(values, pd.Series) and values.attrs.get("units") == stated
    if stated is None or (inherited and (metres_in(stated) or is_pixel(stated))):
        named = isinstance(values, pd.Series | pd.Index) or _is_labelled_array(values)
        label = getattr(values, "name", None) if named else None
        return unit_in_name(label) if is_name_of_times(label) else None
    spelling = stated.partition(" since ")[0]  # as netCDF files write it
    unit = time_unit(spelling) or _tick(spelling)
    if unit is None:
        raise ValueError(
            f"{name} is in {stated}, which is no known unit of time. Pass times in one of "
            f"{', '.join(UNITS)}, or as plain numbers."
        )
    return unit


def _magnitudes(values: Any) -> Any:
    if isinstance(values, pd.Series):
        values = getattr(values.array, "quantity", values)
    elif _is_labelled_array(values):
        values = values.data
    if isinstance(values, pd.Series | pd.DataFrame):
        return values
    return getattr(values, "magnitude", values)


def _is_labelled_array(values: Any) -> bool:
    """Whether this is like xarray's DataArray."""
    return all(hasattr(type(values), name) for name in ("dims", "coords", "data"))


def _one_of_each_type(items: Any) -> Iterable[Any]:
    return {type(item): item for item in items}.values()


def _kinds(values: Any) -> set[str]:
    """NumPy's letters for the kinds of value in here."""
    for kind, types in (("b", (bool, np.bool_)), ("M", _DATES), ("m", _DURATIONS)):
        if isinstance(values, types):
            return {kind}
    if isinstance(values, pd.DataFrame):
        return set().union(*(_kinds(column) for _, column in values.items()))
    if not isinstance(values, list | tuple):
        if not hasattr(values, "dtype") and not hasattr(values, "__array__"):
            return set()
        own = getattr(getattr(values, "dtype", None), "kind", "O")
        array = np.asarray(values) if own == "O" else None
        if array is None or array.dtype.kind != "O":
            return {own if array is None else array.dtype.kind}
        values = array.ravel()
    return set().union(*map(_kinds, _one_of_each_type(values)))


def _require_numbers(name: str, values: Any) -> None:
    """Refuse what NumPy would silently turn into numbers."""
    kinds = _kinds(values)
    if "b" in kinds:
        raise TypeError(f"{name} must be times, not True and False. {_FROM_BINS}")
    if kinds & {"M", "m"}:
        cure = "(pd.DatetimeIndex(times) - start)" if "M" in kinds else "pd.TimedeltaIndex(times)"
        raise TypeError(
            f"{name} must be plain numbers, not dates or durations, whose unit would be a guess. "
            f"Convert them, as with {cure}.total_seconds()."
        )
    if "c" in kinds:
        raise TypeError(f"{name} must be times, not complex numbers.")


def _events_in(name: str, train: Any) -> tuple[Any, str]:
    """What holds the events of something that has both times and values, and any doubt of it."""
    if is_time_series(train):
        cure = "np.repeat(train.t, train.d.astype(int))"
        return train, _doubt_of_samples(name, np.asarray(train.t), getattr(train, "d", None), cure)
    if isinstance(train, pd.Series):
        index = train.index
    elif _is_labelled_array(train) and len(train.dims) == 1 and train.dims[0] in train.coords:
        index = pd.Index(np.asarray(train.coords[train.dims[0]]), name=train.dims[0])
    else:
        return train, ""
    if not _is_index_of_times(index):
        return train, ""
    values = np.asarray(_magnitudes(train))
    if pd.isna(values).all():  # as pynapple turns a Ts into a Series
        return index, ""
    if values.dtype.kind not in "iuf" or np.array_equal(values, index):
        return train, ""
    if index.dtype.kind in "iuf":
        _doubt_of_samples(name, index.to_numpy(), values, "np.repeat(bin_times, counts)")
    return train, (
        f"{name} is a {type(train).__name__} indexed by time, but its values were taken for the "
        f"event times. If the index holds them, pass {_index_as_numbers(train, index)}. If the "
        "values do, pass train.to_numpy()."
    )


def _index_as_numbers(train: Any, index: pd.Index) -> str:
    code = "train.index" if isinstance(train, pd.Series) else f"train.get_index({index.name!r})"
    cures = {"M": f"({code} - start).total_seconds()", "m": f"{code}.total_seconds()"}
    return cures.get(index.dtype.kind, code)


def _is_index_of_times(index: pd.Index) -> bool:
    if len(index) == 0 or (len(index) > 1 and index.nunique() == 1):  # that is a train's label
        return False
    if index.dtype.kind in "fMm" or isinstance(index, pd.PeriodIndex):
        return True
    return index.dtype.kind in "iu" and is_name_of_times(index.name)


def _doubt_of_samples(name: str, times: FloatArray, data: Any, cure: str) -> str:
    """A time series with a value at each tick of a clock has samples, not events."""
    if data is None or len(times) == 0:
        return ""
    values, steps = np.asarray(data), np.diff(times)
    regular = len(steps) > 2 and np.isclose(steps, np.median(steps), rtol=0.05).mean() > 0.8
    counts = (
        values.dtype.kind in "iuf"
        and _is_whole(values.ravel())
        and values.min() == 0
        and len(np.unique(values)) <= len(values) / 2
    )
    if (values.dtype.kind == "b" and not values.all()) or (regular and counts):
        raise ValueError(
            f"{name} holds a count or a truth value for each time, so it is a binned train. Pass "
            f"the time of each event, as with {cure}."
        )
    if regular and len(times) >= 20:
        return (
            f"{name} has values at evenly spaced times, like a sampled signal, but each time was "
            "taken for an event. If that is meant, pass its .t."
        )
    return ""
