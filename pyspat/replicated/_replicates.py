"""Reading replicates from whatever holds them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pyspat.bridge._convert import from_r, is_rpy2_object
from pyspat.core import Hyperframe, NamedList, PointPattern, Units, Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._saved import Saved, is_floats
from pyspat.core._warnings import warn
from pyspat.core.containers._hyperframe import holds_objects
from pyspat.core.measures._event_times import (
    is_time_series,
    on_clock,
    read_trains,
    recorded_periods,
)
from pyspat.core.windows._near_miss import near_miss
from pyspat.replicated._domain import (
    Domain,
    as_column,
    as_domain,
    as_places,
    describe,
    outside,
    refuse_pattern,
    same_domain,
    show,
    unit_of,
    with_unit,
)
from pyspat.replicated.bases._basis import Basis, dense

_EXPECTED = "a list of 1-D arrays of times, a list of PointPatterns, or a Hyperframe"


@dataclass(frozen=True, kw_only=True, eq=False)
class Replicates:
    """The points of all replicates, one replicate after another."""

    domain: Domain
    points: FloatArray
    counts: IntArray
    table: pd.DataFrame  # the labels, and any plain columns that came with the replicates
    patterns: tuple[PointPattern, ...] | None = None  # as given, with their marks

    _saved = Saved(
        {
            "domain": "any",
            "points": "array",
            "counts": "array",
            "table": "table",
            "patterns": "tuple?",
        },
        check=lambda item: item._is_whole(),
    )

    def __len__(self) -> int:
        return len(self.counts)

    def split(self, rows: FloatArray) -> list[FloatArray]:
        """Cut an array with one row per point into one array per replicate."""
        return np.split(rows, self.counts.cumsum()[:-1])

    def items(self) -> list[Any]:
        """Each replicate as a PointPattern or an array of times."""
        if self.patterns is not None:
            return list(self.patterns)
        if isinstance(self.domain, Window):
            return [PointPattern._of(xy.copy(), self.domain) for xy in self.split(self.points)]
        return self.split(self.points[:, 0].copy())

    def _is_whole(self) -> bool:
        counts = self.counts
        whole = counts.dtype.kind == "i" and counts.shape == (len(self.table),)
        return bool(whole and (counts >= 0).all() and is_floats(self.points, counts.sum(), None))


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """Replicates as a model sees them: the basis at each point."""

    values: Any  # points by functions, dense or sparse
    points: FloatArray  # in the domain rescaled to size 1
    counts: IntArray

    @classmethod
    def of(cls, replicates: Replicates, basis: Basis) -> Sample:
        values = basis._values(replicates.points)
        if basis.n_functions <= 24 and len(replicates.points) <= 20_000:
            values = dense(values)  # quicker than sparse while it stays in the cache
        points = basis._to_unit(replicates.points)
        return cls(values=values, points=points, counts=replicates.counts)

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def offsets(self) -> IntArray:
        return np.append(0, self.counts.cumsum())

    def sums(self, weights: FloatArray | None = None) -> FloatArray:
        """Replicates by functions: the basis summed over each replicate's points."""
        total = len(self.points)
        weights = np.ones(total) if weights is None else weights
        adder = sparse.csr_array((weights, np.arange(total), self.offsets), (len(self), total))
        return dense(adder @ self.values)

    def take(self, rows: IntArray) -> Sample:
        """The replicates at these positions, which may repeat."""
        counts = self.counts[rows]
        shifts = np.repeat(self.offsets[rows] - (counts.cumsum() - counts), counts)
        picked = np.arange(counts.sum()) + shifts
        return Sample(values=self.values[picked], points=self.points[picked], counts=counts)


def read_replicates(data: Any, domain: Domain | None = None) -> Replicates:
    """Check replicates against a domain. Without one, take their window or their range."""
    items, table = _unpack(data)
    if not items:
        raise ValueError(f"There are no replicates. Pass {_EXPECTED}.")
    labels = table.index
    patterns = [(i, item) for i, item in enumerate(items) if isinstance(item, PointPattern)]
    source = "the model's domain"
    if domain is None and patterns:
        domain, source = as_domain(patterns[0][1].window), f"replicate {labels[patterns[0][0]]}"
    names = [f"Replicate {label}" for label in labels]
    if isinstance(domain, Window):
        _require_window(patterns, labels, domain, source)
        parts = [_as_coordinates(*pair, domain) for pair in zip(names, items, strict=True)]
    else:
        parts, domain = _read_times(names, items, domain)
    points, counts = np.concatenate(parts), np.array([len(part) for part in parts], dtype=np.intp)
    all_patterns = len(patterns) == len(items)
    rows = np.empty(0, dtype=np.intp) if all_patterns else outside(domain, points)
    if rows.size:
        label = labels[np.searchsorted(counts.cumsum(), rows[0], side="right")]
        raise ValueError(
            f"{rows.size} of {len(points)} points are missing or lie outside the domain "
            f"{describe(domain)} (first: {show(points[rows[0]])}, in replicate {label}). Remove "
            "them, or fit with a domain= or basis= that covers all that was observed."
            + (near_miss(domain, points[rows]) if isinstance(domain, Window) else "")
        )
    kept = tuple(items) if all_patterns else None
    return Replicates(domain=domain, points=points, counts=counts, table=table, patterns=kept)


def _read_times(
    names: list[str], items: list[Any], domain: tuple[float, float] | None
) -> tuple[list[FloatArray], tuple[float, float]]:
    """A column of times for each replicate, and the domain with the unit that all then have."""
    for name, item in zip(names, items, strict=True):
        refuse_pattern(name, item)
    trains, unit = read_trains(names, items, unit_of(domain))
    parts = [as_column(name, train) for name, train in zip(names, trains, strict=True)]
    times = np.concatenate(parts)
    if domain is None:
        return parts, with_unit(_range_of(times), unit)
    if unit is None:
        return parts, domain
    on_clock("the replicates", times, unit, unit_of(domain), domain)
    domain = with_unit(domain, unit)
    _warn_of_unrecorded_time(names, items, domain, times)
    return parts, domain


def _warn_of_unrecorded_time(
    names: list[str], items: list[Any], domain: tuple[float, float], times: FloatArray
) -> None:
    """Part of a domain in which nothing was recorded would pass for one without events."""
    start, end = domain
    for name, item in zip(names, items, strict=True):
        periods = recorded_periods(item, unit_of(domain))
        share = 1.0 if periods is None else np.diff(periods.clip(start, end)).sum() / (end - start)
        if share < 0.9:
            warn(
                f"{name} was recorded (by its time_support, or t_start and t_stop) for only "
                f"{share:.1%} of the domain {describe(domain)}, so intensities will be too low in "
                "the rest. Pass a domain, in that unit, in which all were recorded. If they were "
                "recorded throughout, pass their times as plain numbers."
            )
            return
    if len(times) >= 10 and times.max() - start < 0.02 * (end - start):
        warn(
            f"All {len(times)} events come by {times.max():.6g} {unit_of(domain)}, but the domain "
            f"is {describe(domain)}. Check that it was given in that unit."
        )


def _from_r(data: Any) -> Any:
    return from_r(data) if is_rpy2_object(data) else data


def _unpack(data: Any) -> tuple[list[Any], pd.DataFrame]:
    data = _from_r(data)
    if isinstance(data, Hyperframe | pd.DataFrame):
        return _unpack_table(data.to_pandas() if isinstance(data, Hyperframe) else data)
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
        raise TypeError(f"The replicates must be {_EXPECTED}, not a {type(data).__name__}.")
    if isinstance(data, np.ndarray) and data.shape[1:] == (2,):
        raise TypeError(
            f"An array of shape {data.shape} looks like the coordinates of one pattern. Pass "
            f"{_EXPECTED}; if each row is a replicate of two times, pass list(array)."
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
        return _unpack_table(pd.concat([item.to_pandas() for item in items]))
    labels = pd.RangeIndex(len(items)) if labels is None else pd.Index(labels)
    for label, item in zip(labels, items, strict=True):
        if _is_single_value(item):
            raise TypeError(
                f"Replicate {label} is the single value {item}. Pass {_EXPECTED}: write [times] "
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


def _unpack_table(table: pd.DataFrame) -> tuple[list[Any], pd.DataFrame]:
    if len(table) == 0:
        return [], table
    objects = [name for name, column in table.items() if holds_objects(column)]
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
    return _unpack(table[names[0]])[0], table.drop(columns=objects)


def _as_coordinates(name: str, item: Any, window: Window) -> FloatArray:
    if not isinstance(item, PointPattern) and np.ndim(item) == 1 and len(item):
        raise ValueError(
            f"{name} is a 1-D array, but the domain is a Window. Pass a PointPattern or an array "
            "with one row of (x, y) per point."
        )
    return as_places(name, item, window)


def _require_window(
    patterns: list[tuple[int, PointPattern]], labels: pd.Index, window: Window, source: str
) -> None:
    seen = {id(window)}
    for position, pattern in patterns:
        if id(pattern.window) not in seen and not same_domain(window, pattern.window):
            raise ValueError(
                f"All replicates must share one window, but replicate {labels[position]} has "
                f"another ({describe(pattern.window)}) than {source} ({describe(window)}). Bring "
                "them to the same CRS and units, and clip each to the part they have in common "
                "with pattern[window]."
            )
        seen.add(id(pattern.window))
        if window.units == Units() != pattern.window.units:  # the rest must be in this unit too
            window, source = pattern.window, f"replicate {labels[position]}"


def warn_of_assumed_interval(domain: Domain) -> None:
    """For a fit that was told no domain. Patterns bring their window, but times bring nothing."""
    if not isinstance(domain, Window):
        warn(
            f"No interval of observation was given, so the range of the times, {describe(domain)}, "
            "stands for it. That is too short: it raises the intensity near the ends, changes the "
            "scale of the components, and refuses new events beyond it, so that scores in "
            "GridSearchCV are NaN. Pass domain=(start, end)."
        )


def _range_of(times: FloatArray) -> tuple[float, float]:
    known = times[np.isfinite(times)]
    if known.size == 0 or known.min() == known.max():
        raise ValueError(
            "The replicates hold fewer than two distinct times, so they say nothing about the "
            "interval of observation. Pass domain=(start, end)."
        )
    return float(known.min()), float(known.max())
