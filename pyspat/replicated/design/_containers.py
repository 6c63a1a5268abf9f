"""Taking replicates, and the columns beside them, out of whatever holds them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge._convert import from_r, is_rpy2_object
from pyspat.core import Hyperframe, NamedList, PointPattern
from pyspat.core._warnings import warn
from pyspat.core.containers._hyperframe import holds_objects
from pyspat.core.measures._event_times import is_time_series

EXPECTED = "a list of 1-D arrays of times, a list of PointPatterns, or a Hyperframe"


def _from_r(data: Any) -> Any:
    return from_r(data) if is_rpy2_object(data) else data


def unpack(data: Any, keep: Any = None) -> tuple[list[Any], pd.DataFrame]:
    """The replicates, and a table of their labels, plain columns and the column ``keep``."""
    data = _from_r(data)
    if isinstance(data, Hyperframe | pd.DataFrame):
        return _unpack_table(data.to_pandas() if isinstance(data, Hyperframe) else data, keep)
    if isinstance(data, PointPattern):
        raise TypeError(
            "Expected several replicates, not one PointPattern. Divide it with .split(...), or "
            "write [pattern] for a single new replicate."
        )
    if is_time_series(data):
        raise TypeError(
            f"Expected several replicates, not one {type(data).__name__}. Pass a TsGroup or a list "
            "of trains, or write [train] for a single new replicate."
        )
    if isinstance(data, str) or not isinstance(data, Iterable):
        raise TypeError(f"The replicates must be {EXPECTED}, not a {type(data).__name__}.")
    if isinstance(data, np.ndarray) and data.shape[1:] == (2,):
        raise TypeError(
            f"An array of shape {data.shape} looks like the coordinates of one pattern. Pass "
            f"{EXPECTED}; if each row is a replicate of two times, pass list(array)."
        )
    if isinstance(data, pd.api.typing.DataFrameGroupBy):
        raise TypeError("Pick the column of times from the groups, as in groups['time'].")
    if isinstance(data, pd.api.typing.SeriesGroupBy):
        data = _groups(data)
    labels: Any = None
    if isinstance(data, Mapping):
        labels, data = list(data), data.values()
    elif isinstance(data, NamedList):
        labels = data.names
    elif isinstance(data, pd.Series):
        labels = data.index
    items = [_from_r(item) for item in data]
    if items and all(isinstance(item, Hyperframe) for item in items):
        # scikit-learn takes the rows of a Hyperframe one by one.
        return _unpack_table(pd.concat([item.to_pandas() for item in items]), keep)
    labels = pd.RangeIndex(len(items)) if labels is None else pd.Index(labels)
    for label, item in zip(labels, items, strict=True):
        if _is_single_value(item):
            raise TypeError(
                f"Replicate {label} is the single value {item}. Pass {EXPECTED}: write [times] "
                "for a single replicate and [] for one without points."
            )
    return items, pd.DataFrame(index=labels)


def _is_single_value(item: Any) -> bool:
    if type(item) is np.ndarray:
        return False
    # One spike of a train that carries a unit is an array without dimensions.
    return bool(pd.api.types.is_scalar(item)) or getattr(item, "shape", None) == ()


def _groups(grouped: Any) -> dict[Any, Any]:
    """pandas leaves out events without a key and groups without events, and says nothing."""
    groups, total = dict(iter(grouped)), len(grouped.obj)
    if lost := total - sum(map(len, groups.values())):
        raise ValueError(
            f"{lost} of {total} events belong to no replicate, since what they are grouped by is "
            "missing. Fill it in, or drop those rows first."
        )
    keys = grouped.size().index
    if grouped.obj.index.isin(keys).all():  # the index holds labels, even if they are dates
        groups = {key: group.reset_index(drop=True) for key, group in groups.items()}
    if isinstance(keys, pd.CategoricalIndex):
        skipped = keys.categories.difference(keys)
        cure = "Group with observed=False to keep them, or remove the unused categories"
    elif keys.dtype.kind == "M" or isinstance(keys, pd.PeriodIndex):
        skipped = _skipped_dates(keys)
        cure = "Group by pd.Grouper(key=..., freq=...) to keep them, or pass dict(list(groups))"
    else:
        return groups
    if len(skipped):
        warn(
            f"The groups leave out {len(skipped)} without events (first: {skipped[0]}). Empty "
            f"replicates are data, and without them every intensity is too high. {cure} if those "
            "were not observed."
        )
    return groups


def _skipped_dates(keys: Any) -> Any:
    """The periods, or days, that are missing between the first and the last."""
    keys = keys.dropna().sort_values()
    if len(keys) > 1 and isinstance(keys, pd.PeriodIndex):
        return pd.period_range(keys[0], keys[-1]).difference(keys)
    if len(keys) > 1 and keys.is_normalized:
        days = keys.tz_localize(None)
        if (days[1:] - days[:-1]).min() == pd.Timedelta(days=1):
            return pd.date_range(days[0], days[-1]).difference(days).date
    return []


def _unpack_table(table: pd.DataFrame, keep: Any) -> tuple[list[Any], pd.DataFrame]:
    if len(table) == 0:
        return [], table
    objects = [name for name, column in table.items() if holds_objects(column) and name != keep]
    names = [name for name in objects if isinstance(table[name].iloc[0], PointPattern)]
    names = names or [name for name in objects if pd.api.types.is_list_like(table[name].iloc[0])]
    if not names:
        raise ValueError(
            f"None of the columns {list(table.columns)} holds patterns or arrays of times. For a "
            "table with one row per event, pass table.groupby(replicate)[time], with the replicate "
            "as a Categorical and observed=False if some have no events."
        )
    if len(names) > 1:
        raise ValueError(f"The columns {names} all hold replicates. Pass one: table[{names[0]!r}].")
    return unpack(table[names[0]])[0], table.drop(columns=objects)
