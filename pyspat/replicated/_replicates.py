"""Replicates, checked against their domain."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core import Hyperframe, PointPattern, Window
from pyspat.core._base import FloatArray, IntArray, object_array
from pyspat.core._saved import Saved, is_floats
from pyspat.core._warnings import warn
from pyspat.core.containers._hyperframe import holds_objects
from pyspat.core.measures._event_times import on_clock, read_trains, recorded_periods
from pyspat.core.windows._near_miss import near_miss
from pyspat.replicated._domain import (
    Domain,
    as_column,
    as_domain,
    as_places,
    describe,
    outside,
    refuse_pattern,
    show,
    unit_of,
    with_unit,
)
from pyspat.replicated.design._containers import EXPECTED, unpack
from pyspat.replicated.design._design import Columns, Design
from pyspat.replicated.design._parts import (
    frame_of_patterns,
    lies_in,
    parts_of_patterns,
    parts_of_times,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Replicates:
    """The points of all replicates, one replicate after another."""

    domain: Domain
    points: FloatArray
    counts: IntArray
    table: pd.DataFrame  # the labels, and any plain columns that came with the replicates
    patterns: tuple[PointPattern, ...] | None = None  # as given, with their marks
    _design: Design | None = None  # None if all were seen alike

    _saved = Saved(
        {
            "domain": "any",
            "points": "array",
            "counts": "array",
            "table": "table",
            "patterns": "tuple?",
        },
        optional={"_design": "Design"},
        check=lambda item: item._is_whole(),
    )

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def design(self) -> Design:
        return Design.plain(len(self)) if self._design is None else self._design

    @property
    def columns(self) -> Columns:
        """How other replicates are read to match these."""
        if (design := self._design) is None:
            return Columns()
        names = {"exposure": design.exposure, "windows": design.windows}
        return Columns(formula=design.formula, fitted=self.table, **names)

    @property
    def owners(self) -> IntArray:
        return np.repeat(np.arange(len(self)), self.counts)

    def summed(self, values: FloatArray) -> FloatArray:
        """From a value for each point to one for each replicate."""
        return np.asarray(np.bincount(self.owners, values, len(self)), dtype=np.float64)

    def take(self, rows: IntArray) -> Replicates:
        """The replicates at these positions, which may repeat."""
        return replace(
            self,
            points=self.points[rows_of_points(self.counts, rows)],
            counts=self.counts[rows],
            table=self.table.iloc[rows],
            patterns=self.patterns and tuple(self.patterns[row] for row in rows),
            _design=self._design and self._design.take(rows),
        )

    def split(self, rows: FloatArray) -> list[FloatArray]:
        """Cut an array with one row per point into one array per replicate."""
        return np.split(rows, self.counts.cumsum()[:-1])

    def items(self) -> list[Any]:
        """Each replicate as a PointPattern or an array of times."""
        if self.patterns is not None:
            return list(self.patterns)
        if isinstance(self.domain, Window):
            windows = [*self.design.parts, self.domain]
            pairs = zip(self.split(self.points), self.design.part_of, strict=True)
            return [PointPattern._of(xy.copy(), windows[part]) for xy, part in pairs]
        return self.split(self.points[:, 0].copy())

    def emptied(self) -> Replicates:
        return replace(self, points=self.points[:0], counts=0 * self.counts, patterns=None)

    def as_given(self) -> Any:
        """In a form that `read_replicates` takes: a table if they need one, and else a list."""
        if not self.columns.are_used:
            return self.items()
        name = "pattern" if isinstance(self.domain, Window) else "times"
        while name in self.table:
            name += "_"
        table = (
            self.table
            if self.table.index.is_unique
            else self.table.reset_index(drop=not any(self.table.index.names))
        )
        columns = {**dict(table.items()), name: object_array(self.items())}
        return Hyperframe(columns, index=table.index)

    def _is_whole(self) -> bool:
        counts = self.counts
        whole = counts.dtype.kind == "i" and counts.shape == (len(self.table),)
        whole = whole and len(self.design) == len(self.table)
        return bool(whole and (counts >= 0).all() and is_floats(self.points, counts.sum(), None))


def rows_of_points(counts: IntArray, rows: IntArray) -> IntArray:
    """The positions of the points of some replicates."""
    own = counts[rows]
    shifts = np.repeat((counts.cumsum() - counts)[rows] - (own.cumsum() - own), own)
    return np.asarray(np.arange(own.sum()) + shifts)


def read_replicates(
    data: Any, domain: Domain | None = None, columns: Columns | None = None
) -> Replicates:
    """Check replicates against a domain. Without one, take their windows or their range."""
    columns = columns or Columns()
    items, table = unpack(data, columns.windows)
    if not items:
        raise ValueError(f"There are no replicates. Pass {EXPECTED}.")
    labels = table.index
    patterns = {i: item for i, item in enumerate(items) if isinstance(item, PointPattern)}
    if domain is None and patterns:
        domain = as_domain(frame_of_patterns(patterns, labels))
    names = [f"Replicate {label}" for label in labels]
    seen: tuple[tuple[Any, ...], IntArray]
    if isinstance(domain, Window):
        _refuse_windows(columns)
        seen = parts_of_patterns(patterns, labels, domain)
        parts = [_as_coordinates(*pair, domain) for pair in zip(names, items, strict=True)]
    else:
        parts, domain = _read_times(names, items, domain, columns.windows is not None)
        seen = _seen_times(table, columns, domain)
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
    design = Design.of(table, columns, *seen) if columns.are_used or seen[0] else None
    if design is not None and columns.windows is not None:
        _require_seen(parts, design, labels, domain)
    return Replicates(
        domain=domain, points=points, counts=counts, table=table, patterns=kept, _design=design
    )


def read_planned(data: Any, fitted: Replicates) -> Replicates:
    """Replicates without points, from a table that need hold nothing but their design."""
    table = data.to_pandas() if isinstance(data, Hyperframe) else data
    columns, domain = fitted.columns, fitted.domain
    if isinstance(table, pd.DataFrame) and isinstance(domain, Window):
        data = table = _with_empty_patterns(table)
    if (
        not isinstance(table, pd.DataFrame)
        or len(table) == 0
        or any(holds_objects(own) for name, own in table.items() if name != columns.windows)
    ):
        return read_replicates(data, domain, columns)
    design = Design.of(table, columns, *_seen_times(table, columns, domain))
    points, counts = fitted.points[:0], np.zeros(len(table), dtype=np.intp)
    return Replicates(domain=domain, points=points, counts=counts, table=table, _design=design)


def _with_empty_patterns(table: pd.DataFrame) -> pd.DataFrame:
    """In place of a column of Windows, unless other objects stand for the replicates."""
    names = [name for name, column in table.items() if holds_objects(column)]
    if len(names) != 1 or not all(isinstance(cell, Window) for cell in table[names[0]]):
        return table
    table = table.copy()
    table[names[0]] = object_array([PointPattern(np.empty((0, 2)), W) for W in table[names[0]]])
    return table


def _refuse_windows(columns: Columns) -> None:
    if columns.windows is not None:
        raise ValueError(
            "windows is for events in time, since a pattern brings its own window. Leave it out, "
            "and clip each pattern to where it was seen, with pattern[window]."
        )


def _seen_times(table: pd.DataFrame, columns: Columns, domain: Any) -> tuple[Any, IntArray]:
    if columns.windows is None:
        return (), np.full(len(table), -1)
    return parts_of_times(table, columns.windows, domain)


def _require_seen(times: list[FloatArray], design: Design, labels: Any, domain: Domain) -> None:
    for own, part, label in zip(times, design.part_of, labels, strict=True):
        if part >= 0 and not (inside := lies_in(design.parts[part], own, domain)).all():
            raise ValueError(
                f"Replicate {label} has an event at {show(own[inside.argmin()])}, outside its "
                f"window {design.parts[part].tolist()}. Mend the window, or remove the event."
            )


def _read_times(
    names: list[str], items: list[Any], domain: tuple[float, float] | None, has_windows: bool
) -> tuple[list[FloatArray], tuple[float, float]]:
    """A column of times for each replicate, and the domain with the unit that all then have."""
    for name, item in zip(names, items, strict=True):
        refuse_pattern(name, item)
    trains, unit = read_trains(names, items, unit_of(domain))
    parts = [as_column(name, train) for name, train in zip(names, trains, strict=True)]
    times = np.concatenate(parts)
    if domain is None and has_windows:
        raise ValueError(
            "windows needs the interval that they are parts of. Pass domain=(start, end)."
        )
    if domain is None:
        return parts, with_unit(_range_of(times), unit)
    if unit is None:
        return parts, domain
    on_clock("the replicates", times, unit, unit_of(domain), domain)
    domain = with_unit(domain, unit)
    if not has_windows:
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


def _as_coordinates(name: str, item: Any, window: Window) -> FloatArray:
    if not isinstance(item, PointPattern) and np.ndim(item) == 1 and len(item):
        raise ValueError(
            f"{name} is a 1-D array, but the domain is a Window. Pass a PointPattern or an array "
            "with one row of (x, y) per point."
        )
    return as_places(name, item, window)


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
