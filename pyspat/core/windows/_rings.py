"""Between shapely polygons, oriented rings and pixel masks.

A ring is an open m x 2 array of vertices: anticlockwise for a shell, clockwise for a hole.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from pyspat.core._base import BoolArray, FloatArray, read_only
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core.windows._grid import Grid

CORRECT_OR_REPAIR = Message("Correct it, or pass ", Option("repair", True), ".")


def signed_area(ring: FloatArray) -> float:
    x, y = (ring - ring[0]).T  # about a local origin, or map coordinates would cost digits
    return float(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2)


def polygon_parts(geometry: Any) -> list[Any]:
    """The polygons within any geometry; lines and points have no area and are left out."""
    if geometry.geom_type == "Polygon":
        return [] if geometry.is_empty else [geometry]
    return [part for item in getattr(geometry, "geoms", ()) for part in polygon_parts(item)]


def unite(geometries: Sequence[Any], repair: bool) -> Any:
    """Validate polygons and merge them into one geometry."""
    parts = []
    for position, geometry in enumerate(geometries):
        where = f"Geometry {position}" if len(geometries) > 1 else "The geometry"
        if geometry is None or geometry.is_empty:
            raise ValueError(f"{where} is missing or empty. Remove it, or supply a polygon.")
        for item in shapely.get_parts(shapely.force_2d(geometry)):
            if item.geom_type not in ("Polygon", "MultiPolygon"):
                raise ValueError(
                    f"{where} holds a {item.geom_type}, but a window needs polygons. Close lines "
                    "with shapely.build_area, or enclose points with Window.convex_hull."
                )
            for part in polygon_parts(item):
                if not part.is_valid and not repair:
                    raise OptionError(
                        f"{where} is not a valid polygon: {shapely.is_valid_reason(part)}. ",
                        CORRECT_OR_REPAIR,
                    )
                parts += [part] if part.is_valid else polygon_parts(_repaired(part))
    if not parts:
        raise ValueError("The geometry has no area. A window needs at least one polygon.")
    together = shapely.MultiPolygon(parts)
    return together if together.is_valid else shapely.union_all(parts)


def _repaired(polygon: Any) -> Any:
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def rings_of(geometry: Any) -> tuple[FloatArray, ...]:
    rings = []
    for part in polygon_parts(shapely.remove_repeated_points(geometry)):
        for position, line in enumerate([part.exterior, *part.interiors]):
            ring = shapely.get_coordinates(line)[:-1]
            if (signed_area(ring) > 0) != (position == 0):
                ring = ring[::-1]
            rings.append(read_only(ring.copy()))
    return tuple(rings)


def geometry_of(rings: Sequence[FloatArray]) -> Any:
    """Give each hole to the smallest shell around it."""
    rings = [ring for ring in rings if len(ring) > 2]
    areas = np.array([signed_area(ring) for ring in rings])
    filled = np.array([_repaired(shapely.Polygon(ring)) for ring in rings], dtype=object)
    shells = np.flatnonzero(areas > 0)
    holes: dict[int, list[FloatArray]] = {int(shell): [] for shell in shells}
    tree = shapely.STRtree(filled[shells])
    for hole in np.flatnonzero(areas < 0):
        around = shells[tree.query(filled[hole].representative_point(), predicate="intersects")]
        around = around[areas[around] >= -areas[hole]]
        if around.size:
            holes[int(around[np.argmin(areas[around])])].append(rings[hole])
    parts = [shapely.Polygon(rings[shell], inner) for shell, inner in holes.items()]
    geometry = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    return geometry if geometry.is_valid else _repaired(geometry)


def rasterise(rings: Sequence[FloatArray], grid: Grid) -> BoolArray:
    """The pixels whose centres are inside, by the winding number of the edges above each.

    A centre on an edge goes by what lies just below it or to its left, as in spatstat.
    """
    rows, columns = grid.shape
    if not rings:
        return np.zeros(grid.shape, dtype=bool)
    scaled = [(ring - (grid.x[0], grid.y[0])) / (grid.dx, grid.dy) for ring in rings]
    start, end = np.vstack(scaled), np.vstack([np.roll(ring, -1, axis=0) for ring in scaled])
    leftwards = end[:, :1] < start[:, :1]
    left, right = np.where(leftwards, end, start), np.where(leftwards, start, end)
    first, stop = ((np.floor(at[:, 0]) + 1).clip(0, columns).astype(int) for at in (left, right))
    edge = np.repeat(np.arange(len(left)), stop - first)
    column = np.arange(len(edge)) - (np.cumsum(stop - first) - stop)[edge]
    (x0, y0), (x1, y1) = left[edge].T, right[edge].T
    slope = (y1 - y0) / (x1 - x0)
    rows_below = (np.floor(slope * column + (y0 - slope * x0)) + 1).clip(0, rows).astype(int)
    winding = np.zeros((rows + 1, columns), dtype=np.int32)
    np.add.at(winding, (rows_below, column), np.where(leftwards[edge, 0], 1, -1))
    return np.asarray(winding[:0:-1].cumsum(axis=0)[::-1] > 0, order="C")


def geometry_of_mask(mask: BoolArray, grid: Grid) -> Any:
    """The union of the pixels that are set."""
    steps = np.diff(mask.astype(np.int8), axis=1, prepend=0, append=0)
    rows, starts = np.nonzero(steps == 1)
    stops = np.nonzero(steps == -1)[1]
    if rows.size == 0:
        return shapely.Polygon()
    # Whole-number corners unite exactly.
    union = shapely.simplify(shapely.union_all(shapely.box(starts, rows, stops, rows + 1)), 0)
    x = np.linspace(*grid.xrange, grid.shape[1] + 1)
    y = np.linspace(*grid.yrange, grid.shape[0] + 1)
    return shapely.transform(
        union, lambda at: np.column_stack([x[at[:, 0].astype(int)], y[at[:, 1].astype(int)]])
    )
