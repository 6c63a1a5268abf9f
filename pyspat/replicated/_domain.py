"""The region that all replicates share: an interval of time or a Window."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import shapely

from pyspat.core import PointPattern, Units, Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import as_range, as_xy
from pyspat.core.measures._event_times import converted, on_clock, plain_times
from pyspat.core.measures._lengths import in_units
from pyspat.core.measures._units import same_crs

Domain: TypeAlias = Window | tuple[float, float]

_EDGE_TOLERANCE = 1e-9  # as a share of the domain's extent


class Interval(tuple[float, float]):
    """A domain of times whose unit is known."""

    unit: str


def with_unit(ends: tuple[float, float], unit: str | None) -> tuple[float, float]:
    if unit is None:
        return ends
    interval = Interval(ends)
    interval.unit = unit
    return interval


def unit_of(domain: Domain | None) -> str | None:
    return domain.unit if isinstance(domain, Interval) else None


def as_domain(domain: Any) -> Domain:
    if isinstance(domain, Window):
        domain._require_planar("A model of intensity")
        if domain.is_empty:
            raise ValueError("The window is empty, so no point can lie in it.")
        return domain
    if hasattr(domain, "geometry") or isinstance(domain, shapely.Geometry):
        raise TypeError("The domain must be a Window. Build one with Window.from_geometry.")
    if isinstance(domain, Interval):
        return domain
    ends, unit = plain_times("The domain", domain)
    limits = tuple(ends.ravel().tolist())  # pynapple keeps an interval as a row
    return with_unit(as_range("The domain, unless it is a Window,", limits), unit)


def same_domain(first: Domain, second: Domain) -> bool:
    """A domain that states no unit may stand for one that does."""
    if isinstance(first, Window) and isinstance(second, Window):
        if first.crs is None and second.crs is None and Units() in (first.units, second.units):
            second = second._replace(units=first.units)
        return first == second
    if isinstance(first, Window) or isinstance(second, Window):
        return False
    return tuple(converted(np.array(first), unit_of(first), unit_of(second))) == second


def frame_of(domain: Domain) -> FloatArray:
    """One row of (low, high) for each axis."""
    return np.array([domain.xrange, domain.yrange] if isinstance(domain, Window) else [domain])


def size_of(domain: Domain) -> float:
    """The length or the area."""
    return domain._area if isinstance(domain, Window) else domain[1] - domain[0]


def describe(domain: Domain) -> str:
    if isinstance(domain, Window):
        return domain._describe()
    return f"[{domain[0]:.10g}, {domain[1]:.10g}] {unit_of(domain) or ''}".rstrip()


def refuse_pattern(name: str, values: Any) -> None:
    if isinstance(values, PointPattern):
        raise TypeError(f"{name} is a spatial pattern, but the domain is an interval.")


def as_places(name: str, values: Any, domain: Domain) -> FloatArray:
    """A fresh array with a row for each time or location, in the domain's unit."""
    if isinstance(domain, Window):
        return as_xy(in_units(name, values, domain.units)[0], name)
    refuse_pattern(name, values)
    return as_column(name, on_clock(name, *plain_times(name, values), unit_of(domain)))


def as_column(name: str, times: FloatArray) -> FloatArray:
    if times.ndim > 2 or times.shape[1:] not in ((), (1,)):
        raise ValueError(
            f"{name} must be a 1-D array of times, but its shape is {times.shape}. Coordinates in "
            "the plane need a Window: pass PointPatterns, or domain=window."
        )
    return times.reshape(-1, 1)


def outside(domain: Domain, points: FloatArray) -> IntArray:
    """The rows that are missing or beyond the edge by more than rounding."""
    frame = frame_of(domain)
    slack = _EDGE_TOLERANCE * float(np.ptp(frame, axis=1).max())
    near: Any = ((points >= frame[:, 0] - slack) & (points <= frame[:, 1] + slack)).all(axis=1)
    if isinstance(domain, Window) and domain.kind != "rectangle":
        doubtful = np.flatnonzero(near & ~domain._covers(points))
        near[doubtful] = shapely.dwithin(domain.geometry, shapely.points(points[doubtful]), slack)
    return np.flatnonzero(~near)


def show(point: FloatArray) -> str:
    text = ", ".join(f"{value:.10g}" for value in point)
    return text if len(point) == 1 else f"({text})"


def locations(domain: Domain, t: Any) -> FloatArray:
    """Places at which to evaluate a function, one a row, checked to lie in the domain."""
    if isinstance(domain, Window):
        if isinstance(t, PointPattern) and t.crs and domain.crs and not same_crs(t.crs, domain.crs):
            t = t.to_crs(domain.crs)
        points, cure = as_places("t", t, domain), "Keep those for which window.contains(t) is true."
    else:
        points, cure = as_places("t", t, domain), "Nothing is estimated beyond it."
    rows = outside(domain, points)
    if rows.size:
        raise ValueError(
            f"{rows.size} of {len(points)} values of t are missing or lie outside the domain "
            f"{describe(domain)} (first: {show(points[rows[0]])}). {cure}"
        )
    return points
