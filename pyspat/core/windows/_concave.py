"""A window that follows the points, and leaves out the gaps among them.

It is their Delaunay triangulation without the triangles that have a long side, widened by a small
margin, because the outermost points lie a little inside the true edge.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from pyspat.core._base import BoolArray, FloatArray, IntArray

# Lengths are in spacings: the side of a square that holds one point on average.
_LONGEST_SIDE = 5.0  # a Poisson pattern has about one such side in a million points
_MARGIN = 0.2
_MOST_STRAY, _LEAST_PIECE, _GROWTH = 0.005, 30, 1.1


def concave_outline(xy: FloatArray) -> Any:
    """A shapely geometry, maybe of several parts with holes, around points that span an area."""
    from scipy.spatial import Delaunay

    low, high = xy.min(axis=0), xy.max(axis=0)
    mesh = Delaunay(xy - (low + high) / 2)
    corners = xy[mesh.simplices]
    sides = corners - np.roll(corners, 1, axis=1)
    longest = np.hypot(sides[..., 0], sides[..., 1]).max(axis=1)
    areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
    limit = _LONGEST_SIDE * _spacing(longest, areas)
    # Where sparse points would fall apart into crumbs, the gaps are part of their arrangement.
    while limit < longest.max() and _stray_share(mesh.simplices, longest <= limit) > _MOST_STRAY:
        limit *= _GROWTH
    kept = longest <= limit
    alone = np.setdiff1d(mesh.simplices[~kept], mesh.simplices[kept])
    shapes = shapely.GeometryCollection([*_faces(xy, mesh, kept), *shapely.points(xy[alone])])
    margin = _MARGIN * math.sqrt(2 * areas[kept].mean())
    return shapes.buffer(margin, quad_segs=1).intersection(shapely.box(*low, *high))


def _spacing(longest: FloatArray, areas: FloatArray) -> float:
    """From the triangles that are no gaps at that spacing. There are two for each point."""
    kept = np.ones(len(areas), dtype=bool)
    while True:
        spacing = math.sqrt(2 * areas[kept].mean())
        fewer = kept & (longest <= _LONGEST_SIDE * spacing)
        if fewer.sum() == kept.sum() or not areas[fewer].any():
            return spacing
        kept = fewer


def _stray_share(triangles: IntArray, kept: BoolArray) -> float:
    """The share of the points that these triangles leave alone, or in pieces of a few."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    count = int(triangles.max()) + 1
    starts, ends = triangles[kept, :2].ravel(), triangles[kept, 1:].ravel()
    links = coo_array((np.ones(len(starts), dtype=bool), (starts, ends)), shape=(count, count))
    pieces = connected_components(links, directed=False)[1]
    is_vertex = np.bincount(triangles.ravel()) > 0  # a point that repeats another is none
    sizes = np.bincount(pieces)[pieces[is_vertex]]
    return float(np.mean(sizes < _LEAST_PIECE))


def _faces(xy: FloatArray, mesh: Any, kept: BoolArray) -> Any:
    """The union of the kept triangles, from their outer sides, which are far fewer."""
    is_open = (mesh.neighbors < 0) | ~kept[mesh.neighbors]
    triangle, opposite = np.nonzero(is_open & kept[:, None])
    ends = mesh.simplices[triangle[:, None], (opposite[:, None] + [1, 2]) % 3]
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(xy[ends])))
    gaps = shapely.STRtree(shapely.polygons(xy[mesh.simplices[~kept]]))
    holes = gaps.query(shapely.point_on_surface(faces), predicate="intersects")[0]
    return np.delete(faces, holes)
