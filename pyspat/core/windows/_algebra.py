"""New windows from old: set operations, erosion and dilation, reprojection."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from pyproj import CRS

from pyspat.core._base import FloatArray
from pyspat.core._checks import as_xy, check_type
from pyspat.core._messages import Option, OptionError
from pyspat.core.measures._lengths import in_units
from pyspat.core.measures._units import (
    Units,
    UnitsLike,
    ratio_of,
    resolve_space,
    same_crs,
    transform,
    units_of,
)
from pyspat.core.windows._grid import Grid
from pyspat.core.windows._rings import polygon_parts, unite

if TYPE_CHECKING:
    from pyspat.core.windows._window import Window

_SEGMENTS_PER_QUADRANT = 64  # a rounded corner is then 0.01% short of its true area
_PIECES_PER_SIDE = 200  # a straight edge bends in another CRS, so long ones are subdivided


def aligned(window: Window, other: Window) -> Window:
    """``other`` in the coordinates of ``window``, or an error if their units differ."""
    if window.crs is not None and other.crs is not None:
        return other.to_crs(window.crs)
    if Units() not in (window.units, other.units) and ratio_of(window.units, other.units) != 1:
        raise ValueError(
            f"One window is in {window.units} and the other in {other.units}. "
            "Express both in the same units."
        )
    return other


def combine(first: Window, second: Window, operation: str) -> Window:
    """A set operation. If either window is a mask, the result is one, on the finer pixels."""
    second = aligned(first, check_type("other", second, type(first)))
    if first.crs is None and (second.crs is not None or first.units == Units()):
        first = first._replace(crs=second.crs, units=second.units)
    if first.mask is None and second.mask is None:
        return _with_geometry(first, getattr(first.geometry, operation)(second.geometry))
    grids = [window._grid() for window in (first, second) if window.mask is not None]
    grid = min(grids, key=lambda grid: grid.dx * grid.dy)
    if operation != "intersection":
        grid = grid.grown_to(first.bounds)
    if operation == "union":
        grid = grid.grown_to(second.bounds)
    a, b = (window._covers_pixels(grid) for window in (first, second))
    return first._as_mask(
        grid, {"union": a | b, "intersection": a & b, "difference": a & ~b}[operation]
    )


def exact_intersection(first: Window, second: Window) -> Window:
    """As `combine`, but a polygon wherever pixels would cut off part of the true intersection."""
    if first.mask is None or second.mask is None or first._grid() != second._grid():
        first, second = (
            window if window.mask is None else _with_geometry(window, window.geometry)
            for window in (first, second)
        )
    return combine(first, second, "intersection")


def offset(window: Window, distance: float) -> Window:
    """Dilate by a positive distance, erode by a negative one."""
    window._require_planar("Erosion or dilation")
    if distance == 0:
        return window
    if window.mask is None:
        geometry = window.geometry.buffer(distance, quad_segs=_SEGMENTS_PER_QUADRANT)
        return _with_geometry(window, geometry)
    if distance < 0:
        return window._as_mask(window._grid(), window.mask & (pixel_clearance(window) >= -distance))
    margin = distance * np.array([-1, -1, 1, 1])
    grid = window._grid().grown_to(tuple(window.bounds + margin))
    outside = ~window._covers(grid.centres()).reshape(grid.shape)
    return window._as_mask(grid, _distance_to_false(outside, grid) <= distance)


def frame_clearance(window: Window, xy: FloatArray) -> FloatArray:
    """Each point's distance to the frame."""
    (x0, x1), (y0, y1), x, y = window.xrange, window.yrange, xy[:, 0], xy[:, 1]
    return np.maximum(np.minimum(np.minimum(x - x0, x1 - x), np.minimum(y - y0, y1 - y)), 0.0)


def pixel_clearance(window: Window) -> FloatArray:
    """From each pixel centre to the frame or the nearest centre outside, as in spatstat."""
    if "clearance" not in window._cache:
        grid = window._grid()
        to_frame = frame_clearance(window, grid.centres()).reshape(grid.shape)
        window._cache["clearance"] = np.minimum(to_frame, _distance_to_false(window.mask, grid))
    return np.asarray(window._cache["clearance"])


def _distance_to_false(pixels: Any, grid: Grid) -> FloatArray:
    from scipy.ndimage import distance_transform_edt

    if pixels.all():
        return np.full(grid.shape, np.inf)
    return np.asarray(distance_transform_edt(pixels, sampling=(grid.dy, grid.dx)))


def reproject(window: Window, crs: Any) -> Window:
    source = window.crs
    if source is None:
        raise OptionError(
            "The window has no CRS, so it cannot be reprojected. State its CRS with ",
            Option("crs"),
            " when you build it.",
        )
    if isinstance(crs, str) and crs.lower() == "utm":
        crs = window.to_geoseries().estimate_utm_crs()
    target = CRS.from_user_input(crs)
    if same_crs(source, target):
        return window
    dense = shapely.segmentize(window.geometry, max(window._sides) / _PIECES_PER_SIDE)
    moved = shapely.transform(dense, lambda xy: transform(xy, source, target))
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise ValueError(
            f"The window {window.bounds} has no place in {target.name}. Check that its own CRS, "
            f"{source.name}, is right and that x and y are not swapped."
        )
    return window._of_valid(unite([moved], repair=True), target, units_of(target))


def points_to_enclose(
    points: Any, crs: Any, units: UnitsLike
) -> tuple[FloatArray, CRS | None, Units]:
    """Coordinates, CRS and units of points that a window is to be drawn around."""
    crs = crs or getattr(points, "crs", None)
    if crs is None and units is None and isinstance(getattr(points, "units", None), Units):
        units = points.units
    crs, units = resolve_space(crs, units)
    points, units = in_units("points", points, units)
    is_geopandas = hasattr(points, "get_coordinates")
    xy = as_xy(points.get_coordinates() if is_geopandas else points, "points")
    xy = xy[np.isfinite(xy).all(axis=1)]
    if len(xy) < 2 or (np.ptp(xy, axis=0) == 0).any():
        raise ValueError(f"These {len(xy)} points span no area. Give the window explicitly.")
    return xy, crs, units


def _with_geometry(window: Window, geometry: Any) -> Window:
    parts = polygon_parts(geometry)
    if not parts:
        return window._replace(kind="polygon", mask=None, _polygon_rings=())
    return window._of_valid(shapely.MultiPolygon(parts), window.crs, window.units)
