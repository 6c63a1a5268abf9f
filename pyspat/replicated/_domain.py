"""The region that all replicates share: an interval of time or a Window."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import shapely

from pyspat.core import PointPattern, Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import as_floats, as_range, as_xy
from pyspat.core._units import same_crs

Domain: TypeAlias = Window | tuple[float, float]

_EDGE_TOLERANCE = 1e-9  # as a share of the domain's extent


def as_domain(domain: Any) -> Domain:
    if isinstance(domain, Window):
        domain._require_planar("A model of intensity")
        if domain.is_empty:
            raise ValueError("The window is empty, so no point can lie in it.")
        return domain
    if hasattr(domain, "geometry") or isinstance(domain, shapely.Geometry):
        raise TypeError("The domain must be a Window. Build one with Window.from_geometry.")
    _refuse_clock_times("The domain", domain)
    return as_range("The domain, unless it is a Window,", domain)


def frame_of(domain: Domain) -> FloatArray:
    """One row of (low, high) for each axis."""
    return np.array([domain.xrange, domain.yrange] if isinstance(domain, Window) else [domain])


def size_of(domain: Domain) -> float:
    """The length or the area."""
    return domain._area if isinstance(domain, Window) else domain[1] - domain[0]


def describe(domain: Domain) -> str:
    if isinstance(domain, Window):
        return domain._describe()
    return f"[{domain[0]:.10g}, {domain[1]:.10g}]"


def _refuse_clock_times(name: str, values: Any) -> None:
    # numpy would turn these into counts of nanoseconds or days without a word.
    kind = getattr(getattr(values, "dtype", None), "kind", None)
    if kind is None and isinstance(values, list | tuple) and values:
        kind = np.asarray(values[0]).dtype.kind
    if kind in ("M", "m"):
        raise TypeError(
            f"{name} holds dates or durations. Turn them into numbers in a unit of your choice, "
            "as with (times - start) / pd.Timedelta(days=1)."
        )


def as_times(name: str, values: Any) -> FloatArray:
    """A fresh n x 1 array."""
    if isinstance(values, PointPattern):
        raise TypeError(f"{name} is a spatial pattern, but the domain is an interval.")
    _refuse_clock_times(name, values)
    times = np.atleast_1d(as_floats(name, values))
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
        points, cure = as_xy(t, "t"), "Keep those for which window.contains(t) is true."
    else:
        points, cure = as_times("t", t), "Nothing is estimated beyond it."
    rows = outside(domain, points)
    if rows.size:
        raise ValueError(
            f"{rows.size} of {len(points)} values of t are missing or lie outside the domain "
            f"{describe(domain)} (first: {show(points[rows[0]])}). {cure}"
        )
    return points
