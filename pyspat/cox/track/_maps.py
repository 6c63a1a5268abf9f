"""Maps of where a track went and how fast events came there."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pyspat._neighbours._resolution import is_resolved
from pyspat.bridge._engine import Engine
from pyspat.core import Bandwidth, Image, PointPattern, Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_positive
from pyspat.core._warnings import muted, warn
from pyspat.core.measures._lengths import in_units
from pyspat.core.windows._grid import Grid
from pyspat.cox.track._inputs import check_events, enclosing_circle
from pyspat.kernel import kernel_intensity
from pyspat.kernel._intensity import _sigma

if TYPE_CHECKING:
    from pyspat.cox.track._track import Track

Width: TypeAlias = float | Bandwidth | str | None
RATE = "events per unit time"


def choose_bandwidth(
    points: PointPattern, bandwidth: Width, engine: Engine | None
) -> tuple[float, float]:
    """A Gaussian kernel's standard deviations in x and y. A rule selects them for ``points``."""
    if bandwidth is None:
        bandwidth = 0.1 * enclosing_circle(points.window.geometry)[2]
    return _sigma(points, in_units("bandwidth", bandwidth, points.units)[0], engine)


def _visits(track: Track, window: Window) -> tuple[PointPattern, FloatArray]:
    rows = np.flatnonzero(track.observed)
    return PointPattern._of(track.xy[rows], window), track._dwell[rows]


def occupancy(track: Track, bandwidth: Width, shape: Any, engine: Engine | None) -> Image:
    window = track._arena("An occupancy map")
    visits, dwell = _visits(track, window)
    sigma = choose_bandwidth(visits, bandwidth, engine)
    image = kernel_intensity(
        visits, sigma, weights=dwell, edge="diggle", shape=shape, engine=engine
    )
    return image._replace(name="time per unit area")


def rate_map(
    track: Track,
    events: Any,
    bandwidth: Width,
    min_time: float | None,
    shape: Any,
    engine: Engine | None,
) -> Image:
    window = track._arena("A rate map")
    visits, dwell = _visits(track, window)
    placed = PointPattern._of(track.at(check_events(track, events)), window)
    sigma = choose_bandwidth(placed, bandwidth, engine)
    options: dict[str, Any] = {"edge": "none", "shape": shape, "engine": engine}
    time = kernel_intensity(visits, sigma, weights=dwell, **options)
    with muted():  # what is said of the pixels has been said
        counts = kernel_intensity(placed, sigma, **options).values
    footprint = 2 * math.pi * math.prod(sigma)
    if min_time is None:
        min_time = 0.01 * track.duration * min(footprint / window.area, 1.0)
    visited = time.values * footprint >= check_positive("min_time", min_time)
    return Image._on(window, counts / np.where(visited, time.values, np.nan), RATE, time.engine)


def where_visited(image: Image, track: Track) -> Image:
    """A map of the arena, blank where the track's own rate map is."""
    blank = rate_map(track, [], None, None, image.shape, "native").values
    return image.with_values(image.values + blank, name=image.name)


def box_of(grid: Grid, xy: FloatArray) -> IntArray:
    """The box of each point, counted row by row. A point on an edge goes to the upper box."""
    shares = (np.nan_to_num(xy) - (grid.xrange[0], grid.yrange[0])) / (grid.dx, grid.dy)
    columns, rows = np.clip(shares, 0, np.subtract(grid.shape[::-1], 1)).astype(np.intp).T
    return np.asarray(rows * grid.shape[1] + columns)


def box_totals(grid: Grid, xy: FloatArray, weights: FloatArray | None = None) -> FloatArray:
    totals = np.bincount(box_of(grid, xy), weights, math.prod(grid.shape))
    return totals.reshape(grid.shape).astype(np.float64)


def box_rates(track: Track, events: Any, shape: Any) -> Image:
    window = track._arena("A map of boxes")
    grid = window._grid(shape)
    counts = box_totals(grid, track.at(check_events(track, events)))
    time = box_totals(grid, track.xy[:-1], track._dwell)
    return Image._on(window, counts / np.where(time > 0, time, np.nan), RATE)


def masked(window: Window, values: FloatArray, name: str = RATE) -> Image:
    """Values over the window's frame as an image, with NaN outside the window."""
    grid = window._grid((values.shape[0], values.shape[1]))
    inside = window._covers_pixels(grid).reshape(grid.shape)
    warn_of_coarse_pixels(window, grid)
    return Image._on(window, np.where(inside, values, np.nan), name)


def warn_of_coarse_pixels(window: Window, grid: Grid) -> None:
    """For a map whose values are exact at the centres of those pixels that lie in the arena."""
    if is_resolved(window):
        return
    shown = np.count_nonzero(window._covers_pixels(grid)) * grid.dx * grid.dy / window._area
    if abs(shown - 1) > 0.1:
        warn(
            f"The {grid.shape[0]} x {grid.shape[1]} pixels stand for {shown:.0%} of the arena, "
            "whose parts are too small or thin for them, so the map misses some, and its integral "
            "cannot be trusted. Raise shape."
        )
