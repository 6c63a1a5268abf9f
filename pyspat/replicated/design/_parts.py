"""The parts of a domain in which replicates were seen: Windows, or rows of (start, end)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely

from pyspat.core import PointPattern, Units, Window
from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.core._warnings import warn
from pyspat.core.measures._event_times import on_clock, plain_times
from pyspat.core.measures._units import same_crs
from pyspat.replicated._domain import Domain, describe, outside, same_domain, unit_of
from pyspat.replicated.design._formula import column_of

_OVERHANG = 1e-6  # of a part's area: so much may lie outside the domain by rounding


def frame_of_patterns(patterns: dict[int, PointPattern], labels: pd.Index) -> Window:
    """The window that the patterns share, or else the union of their windows."""
    first = next(iter(patterns.values())).window
    windows = _distinct(patterns, labels, first, f"replicate {labels[next(iter(patterns))]}")[0]
    if not windows:
        return first
    shapes = shapely.union_all([window.geometry for window in [first, *windows]])
    union = Window.from_geometry(shapes)._replace(units=first.units, crs=first.crs)
    warn(
        f"The replicates have {len(windows) + 1} different windows, which are taken as parts of "
        "one region: the same coordinates must mean the same place in all. If they do, pass that "
        "region as domain=. If they are unrelated images, see ps.groups."
    )
    return union


def parts_of_patterns(
    patterns: dict[int, PointPattern], labels: pd.Index, domain: Window
) -> tuple[tuple[Window, ...], IntArray]:
    """The windows other than the domain, and each replicate's position among them, or -1."""
    windows, positions = _distinct(patterns, labels, domain, "the model's domain")
    for position, window in enumerate(windows):
        beyond = shapely.difference(window.geometry, domain.geometry).area
        if beyond > _OVERHANG * window._area or window.is_empty:
            raise ValueError(
                f"The window of replicate {labels[(positions == position).argmax()]} "
                f"({describe(window)}) is empty or reaches beyond the model's domain "
                f"({describe(domain)}). Clip the pattern with pattern[window], or fit with a "
                "domain that covers all the windows."
            )
    return tuple(windows), positions


def _distinct(
    patterns: dict[int, PointPattern], labels: pd.Index, whole: Window, source: str
) -> tuple[list[Window], IntArray]:
    found: dict[Window, int] = {}
    positions, by_identity, stated = np.full(len(labels), -1), {id(whole): -1}, whole
    for row, pattern in patterns.items():
        window = pattern.window
        if id(window) not in by_identity:
            if not _in_one_frame(stated, window):
                raise ValueError(
                    f"All replicates must be in one frame, but replicate {labels[row]} has "
                    f"another ({describe(window)}) than {source} ({describe(stated)}). Bring "
                    "them to the same CRS and units."
                )
            if stated.units == Units() != window.units:  # the rest must be in this unit too
                stated, source = window, f"replicate {labels[row]}"
            is_whole = same_domain(whole, window)
            by_identity[id(window)] = -1 if is_whole else found.setdefault(window, len(found))
        positions[row] = by_identity[id(window)]
    return list(found), positions


def _in_one_frame(first: Window, second: Window) -> bool:
    if first.crs is not None and second.crs is not None:
        return same_crs(first.crs, second.crs)
    if first.crs is not None or second.crs is not None:
        return False
    return first.units == second.units or Units() in (first.units, second.units)


def parts_of_times(
    table: pd.DataFrame, columns: Any, domain: tuple[float, float]
) -> tuple[tuple[FloatArray, ...], IntArray]:
    """As `parts_of_patterns`, from a column of intervals or from two of their ends."""
    if isinstance(columns, tuple | list):
        if len(columns) != 2:
            raise ValueError(
                "windows must name a column of (start, end), or the two columns of the starts and "
                f"the ends, but it has {len(columns)} items."
            )
        cells: Any = zip(*(column_of(table, name, "window") for name in columns), strict=True)
    else:
        cells = column_of(table, columns, "window")
    found: dict[bytes, tuple[int, FloatArray]] = {}
    positions = np.full(len(table), -1)
    for row, cell in enumerate(cells):
        intervals = _intervals(f"The window of replicate {table.index[row]}", cell, domain)
        if intervals.tolist() != [list(domain)]:
            positions[row] = found.setdefault(intervals.tobytes(), (len(found), intervals))[0]
    return tuple(intervals for _, intervals in found.values()), positions


def _intervals(name: str, cell: Any, domain: tuple[float, float]) -> FloatArray:
    cell = (cell.left, cell.right) if isinstance(cell, pd.Interval) else cell
    ends = on_clock(name, *plain_times(name, cell), unit_of(domain))
    if ends.ndim in (1, 2) and ends.shape[-1] == 2 and ends.size:
        ends = ends.reshape(-1, 2)[np.argsort(ends.reshape(-1, 2)[:, 0])]
        in_order = (np.diff(ends.ravel()) >= 0).all() and (np.diff(ends) > 0).all()
        if in_order and not outside(domain, ends.reshape(-1, 1)).size:
            return np.asarray(ends.clip(*domain), dtype=np.float64)
    raise ValueError(
        f"{name} is {ends.tolist()}. It must be (start, end), or rows of them that do not overlap, "
        f"each of some length and within the domain {describe(domain)}."
    )


def size_of_union(parts: tuple[Any, ...]) -> float:
    if isinstance(parts[0], Window):
        return float(shapely.union_all([part.geometry for part in parts]).area)
    starts, ends = np.unique(np.vstack(parts), axis=0).T
    reached = np.maximum.accumulate(np.append(starts[0], ends))
    return float((reached[1:] - np.maximum(starts, reached[:-1])).clip(0).sum())


def lies_in(part: Any, points: FloatArray, domain: Domain) -> BoolArray:
    if isinstance(part, Window):
        return part._covers(points)
    assert not isinstance(domain, Window)
    slack = 1e-9 * (domain[1] - domain[0])
    return np.asarray(((points >= part[:, 0] - slack) & (points <= part[:, 1] + slack)).any(axis=1))
