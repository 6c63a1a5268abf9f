"""pandas' values and Python's dates as tagged JSON, in both directions."""

from __future__ import annotations

import contextlib
import datetime
import re
import zoneinfo
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import object_array

_MASKED = {"b": pd.arrays.BooleanArray, "i": pd.arrays.IntegerArray, "u": pd.arrays.IntegerArray}
_MASKED["f"] = pd.arrays.FloatingArray
_PLAIN = pd.arrays.NumpyExtensionArray


def take_apart(value: Any) -> tuple[str, dict[str, Any]] | None:
    """The tag and the parts of a value, or None if it is of no type known here."""
    if value is pd.NA or value is pd.NaT:
        return "na" if value is pd.NA else "nat", {}
    if type(value) is pd.DataFrame:
        columns = [_values(column) for _, column in value.items()]
        parts = {"names": value.columns, "index": value.index, "columns": columns}
        return "table", parts | {"attrs": value.attrs}
    if type(value) is pd.Series:
        parts = {"name": value.name, "index": value.index, "values": _values(value)}
        return "series", parts | {"attrs": value.attrs}
    if isinstance(value, pd.Index):
        return _index_parts(value)
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return _array_parts(value)
    if isinstance(value, pd.Timestamp | pd.Timedelta | pd.Period | pd.Interval):
        return "element", {"of": pd.array([value])}
    if isinstance(value, datetime.datetime):
        return "datetime", {"timestamp": pd.Timestamp(value)}
    if isinstance(value, datetime.date):
        return "date", {"iso": value.isoformat()}
    if isinstance(value, datetime.time) and value.tzinfo is None:
        return "time", {"iso": value.isoformat()}
    if isinstance(value, datetime.timedelta):
        return "timedelta", {"microseconds": value // datetime.timedelta(microseconds=1)}
    return None


def _values(column: Any) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _index_parts(index: pd.Index) -> tuple[str, dict[str, Any]]:
    if isinstance(index, pd.RangeIndex):
        return "range_index", {
            "range": range(index.start, index.stop, index.step),
            "name": index.name,
        }
    if isinstance(index, pd.MultiIndex):
        parts = {"levels": list(index.levels), "codes": list(map(np.asarray, index.codes))}
        return "multi_index", parts | {"names": list(index.names)}
    return "index", {"values": _values(index), "name": index.name, "freq": _freq(index)}


def _freq(index: pd.Index) -> str | None:
    """The step of a regular run of times, if its name says it all."""
    step = index.freq if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) else None
    if step is None:
        return None
    plain = re.fullmatch(r"-?\d*[A-Za-z]{1,3}(-[A-Z]{3})?", step.freqstr)
    return (
        step.freqstr if plain and pd.tseries.frequencies.to_offset(step.freqstr) == step else None
    )


def _index(values: Any, name: Any, freq: str | None) -> pd.Index:
    index = pd.Index(_as_series(values), dtype=values.dtype).rename(name)
    # A later pandas may spell the step otherwise. The times themselves do not depend on it.
    with contextlib.suppress(ValueError):
        return index if freq is None else type(index)(index, freq=freq)
    return index


def _array_parts(array: Any) -> tuple[str, dict[str, Any]] | None:
    dtype = array.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        parts = {"codes": array.codes, "categories": array.categories}
        return "categorical", parts | {"ordered": bool(array.ordered)}
    if isinstance(dtype, pd.StringDtype):
        texts = array.to_numpy(dtype=object, na_value=None)
        return "strings", {"values": texts, "nullable": dtype.na_value is pd.NA}
    if type(array) in _MASKED.values():
        values = array.to_numpy(dtype=dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return "masked", {"values": values, "missing": np.asarray(array.isna())}
    if isinstance(dtype, pd.DatetimeTZDtype):
        zone = _zone_name(dtype.tz)
        utc = np.asarray(array.tz_convert(None))
        return None if zone is None else ("zoned", {"utc": utc, "zone": zone})
    if isinstance(dtype, pd.PeriodDtype):
        return "periods", {"ordinals": array.asi8, "freq": array.freqstr}
    if isinstance(dtype, pd.IntervalDtype):
        return "intervals", {"left": array.left, "right": array.right, "closed": array.closed}
    if isinstance(array, _PLAIN) or isinstance(dtype, np.dtype):
        return "pandas_array", {"values": np.asarray(array)}
    return None


def _zone_name(zone: Any) -> str | int | None:
    """A name of the time zone database, or a fixed offset in seconds."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    offset = zone.utcoffset(None)
    return name or (None if offset is None else int(offset.total_seconds()))


def _zoned(utc: Any, zone: str | int) -> Any:
    if isinstance(zone, int):
        found: Any = datetime.timezone(datetime.timedelta(seconds=zone))
    elif re.fullmatch(r"[\w+-]+(/[\w+-]+){0,2}", zone):
        found = zoneinfo.ZoneInfo(zone).key  # pandas alone would also take the path of a file
    else:
        raise ValueError(f"{zone!r} is no time zone")
    return pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(found).array


def _as_series(values: Any) -> pd.Series:
    if not isinstance(values, np.ndarray | pd.api.extensions.ExtensionArray):
        raise TypeError("a column must be an array")
    return pd.Series(values, dtype=values.dtype, copy=False)


def _table(names: Any, index: Any, columns: list[Any], attrs: dict[Any, Any]) -> pd.DataFrame:
    series = dict(enumerate(map(_as_series, columns)))
    if any(len(column) != len(index) for column in series.values()):
        raise ValueError("a table's columns must be as long as its index")
    table = pd.DataFrame(series, index=pd.RangeIndex(len(index)), copy=False)
    table.index, table.columns, table.attrs = index, names, attrs
    return table


def _series(name: Any, index: Any, values: Any, attrs: dict[Any, Any]) -> pd.Series:
    series = _as_series(values)
    series.index, series.name, series.attrs = index, name, attrs
    return series


def _strings(values: Any, nullable: bool) -> Any:
    if nullable:
        return pd.array(values, dtype="string")
    # pandas' default for text: "str" from version 3, and plain objects before.
    return (
        pd.array(values, dtype="str") if pd.Series([""]).dtype != object else object_array(values)
    )


BUILDERS: dict[str, Callable[..., Any]] = {
    "na": lambda: pd.NA,
    "nat": lambda: pd.NaT,
    "table": _table,
    "series": _series,
    "range_index": lambda range, name: pd.RangeIndex.from_range(range, name=name),
    "multi_index": lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    "index": _index,
    "categorical": lambda codes, categories, ordered: pd.Categorical.from_codes(
        codes, categories, ordered
    ),
    "strings": _strings,
    "masked": lambda values, missing: _MASKED[values.dtype.kind](values, missing),
    "zoned": _zoned,
    "periods": lambda ordinals, freq: pd.arrays.PeriodArray(ordinals, pd.PeriodDtype(freq)),
    "intervals": lambda left, right, closed: pd.arrays.IntervalArray.from_arrays(
        left, right, closed
    ),
    "pandas_array": lambda values: _as_series(values).array,
    "element": lambda of: of[0],
    "datetime": lambda timestamp: timestamp.to_pydatetime(),
    "date": lambda iso: datetime.date.fromisoformat(iso),
    "time": lambda iso: datetime.time.fromisoformat(iso),
    "timedelta": lambda microseconds: datetime.timedelta(microseconds=microseconds),
}
