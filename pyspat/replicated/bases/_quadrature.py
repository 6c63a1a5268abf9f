"""Rules for integrating over an interval or any Window."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import shapely

from pyspat.core import Window
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import check_count
from pyspat.core._memory import require_memory
from pyspat.core._messages import InPython
from pyspat.core._saved import Saved
from pyspat.replicated._domain import as_domain, frame_of

Rule: TypeAlias = tuple[FloatArray, FloatArray]  # nodes and weights
_NEGLIGIBLE_AREA = 0.02  # a share of the window, such as that of a coast's islets
_NARROW_NODES = 20_000  # beyond which triangles get a lower order
_MOST_VERTICES = 24  # of a piece that is cut into triangles


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Quadrature:
    """Nodes and weights: the integral of ``f`` is about ``weights @ f(nodes)``.

    Attributes
    ----------
    nodes : ndarray, shape (n,) or (n, 2)
    weights : ndarray, shape (n,)
        They are positive and add up to the length or the area.
    """

    nodes: FloatArray
    weights: FloatArray

    _saved = Saved({"nodes": "array", "weights": "array"})

    @property
    def _points(self) -> FloatArray:
        return self.nodes.reshape(len(self.weights), -1)

    def __repr__(self) -> str:
        return f"<Quadrature: {len(self.weights)} nodes, total weight {self.weights.sum():.6g}>"


def quadrature(
    domain: Any, shape: int | tuple[int, int] = 10, *, resolution: int = 6
) -> Quadrature:
    """A rule for integrating smooth functions over an interval or a Window.

    The frame is cut into equal blocks. A block that lies wholly inside gets a Gauss-Legendre
    rule. One that the boundary crosses is cut into cells: those inside get 2 x 2 Gauss nodes, and
    the rest are cut again and clipped, each piece giving a node (its centroid) and a weight (its
    area). A part of the window too small or thin for these cells is cut into triangles, each
    with its own Gauss rule. Every node lies in the domain.

    It does the job of spatstat's ``gridweights``.

    Parameters
    ----------
    domain : (float, float) or Window
    shape : int or (rows, columns)
        The number of blocks.
    resolution : int
        Nodes along each side of a block.

    Returns
    -------
    Quadrature
        The nodes and their weights.

    Examples
    --------
    >>> from pyspat.replicated import quadrature
    >>> rule = quadrature(ps.Window.polygon([(0, 0), (3, 0), (0, 3)]))
    >>> round(float(rule.weights @ rule.nodes[:, 0]), 10)
    4.5
    """
    domain = as_domain(domain)
    frame = frame_of(domain)
    counts = counts_by_axis("shape", shape, len(frame))
    resolution = check_count("resolution", resolution)
    n_nodes = float(np.prod(counts)) * resolution ** len(frame)
    require_memory(
        64 * n_nodes, f"A rule of {n_nodes:,.0f} nodes", InPython("Lower shape or resolution.")
    )
    steps = np.ptp(frame, axis=1) / counts
    corners = frame[:, 0] + steps * product([np.arange(count) for count in counts])
    if isinstance(domain, Window) and domain.kind != "rectangle":
        count = math.ceil(resolution / 2)
        broad, narrow = _sort_parts(domain.geometry, steps / count)
        inner, crossed = _sort_boxes(broad, corners, steps)
        parts = [_gauss_rule(inner, steps, resolution)]
        parts += _clip_blocks(broad, crossed, steps, count)
        if narrow is not None:
            parts += _narrow_rules(narrow, corners, steps, count)
    else:
        parts = [_gauss_rule(corners, steps, resolution)]
    nodes, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    nodes = nodes if isinstance(domain, Window) else nodes.ravel()
    return Quadrature(nodes=read_only(nodes), weights=read_only(weights))


def counts_by_axis(name: str, shape: Any, dimension: int, minimum: int = 1) -> tuple[int, ...]:
    """One count for each axis, x first, from a number or (rows, columns)."""
    counts = (shape,) * dimension if np.ndim(shape) == 0 else tuple(shape)[::-1]
    if len(counts) != dimension:
        wanted = "one number or (rows, columns)" if dimension == 2 else "one number"
        raise ValueError(f"{name} must be {wanted}, not {shape!r}.")
    return tuple(check_count(name, count, minimum=minimum) for count in counts)


def product(axes: list[Any]) -> FloatArray:
    """Every combination of one value from each axis, one a row. The last axis varies fastest."""
    if not axes:
        return np.empty((1, 0))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def boxes(corners: FloatArray, steps: FloatArray) -> Any:
    return shapely.box(*corners.T, *(corners + steps).T)


@cache
def gauss_hermite(order: int, dimension: int) -> tuple[FloatArray, FloatArray]:
    """Product nodes for a standard normal, with log weights that include ``|node|^2 / 2``."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(order)
    log_weights = np.log(weights / weights.sum()) + nodes**2 / 2
    return product([nodes] * dimension), product([log_weights] * dimension).sum(axis=1)


def affordable_order(order: int, dimension: int, most_nodes: int) -> int:
    """The highest order up to ``order`` whose product rule has at most ``most_nodes`` nodes."""
    return order if dimension == 0 else min(order, int(most_nodes ** (1 / dimension) + 1e-9))


@cache
def _gauss_legendre(order: int, dimension: int) -> tuple[FloatArray, FloatArray]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return product([(nodes + 1) / 2] * dimension), product([weights / 2] * dimension).prod(axis=1)


def _gauss_rule(corners: FloatArray, steps: FloatArray, order: int) -> Rule:
    offsets, shares = _gauss_legendre(order, len(steps))
    nodes = (corners[:, None] + steps * offsets).reshape(-1, len(steps))
    return nodes, np.tile(shares * steps.prod(), len(corners))


def _sort_boxes(geometry: Any, corners: FloatArray, steps: FloatArray) -> tuple[FloatArray, ...]:
    """The corners of the boxes that lie wholly inside, and of those that the boundary crosses."""
    # Shrunk a little, so that rounding does not decide about a box that only touches the boundary.
    shapes = boxes(corners + 1e-9 * steps, (1 - 2e-9) * steps)
    whole = shapely.covers(geometry, shapes)
    return corners[whole], corners[~whole & shapely.intersects(geometry, shapes)]


def _divided(corners: FloatArray, steps: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    offsets = steps / count * product([np.arange(count)] * 2)
    return (corners[..., None, :] + offsets).reshape(-1, 2), steps / count


def _clip_blocks(geometry: Any, corners: FloatArray, steps: FloatArray, count: int) -> list[Rule]:
    # Strip, then block, then piece: a long coastline is traversed once a strip, not once a piece.
    parts, (_, bottom, _, top), area = [], geometry.bounds, geometry.area
    for left in np.unique(corners[:, 0]):
        strip = shapely.box(left, bottom, left + steps[0], top)
        strip = _areas_only(shapely.intersection(geometry, strip))
        for corner in corners[corners[:, 0] == left]:
            block = _areas_only(shapely.intersection(strip, boxes(corner, steps)))
            cells, sides = _divided(corner, steps, count)
            inner, crossed = _sort_boxes(geometry, cells, sides)
            pieces = shapely.intersection(block, boxes(*_divided(crossed, sides, 3)))
            pieces = pieces[shapely.area(pieces) > 1e-12 * min(steps.prod(), area)]
            nodes = shapely.centroid(pieces)
            astray = ~shapely.intersects(geometry, nodes)
            nodes[astray] = shapely.point_on_surface(pieces[astray])
            parts.append(_gauss_rule(inner, sides, 2))
            parts.append((shapely.get_coordinates(nodes), shapely.area(pieces)))
    return parts


def _sort_parts(geometry: Any, cell: FloatArray) -> tuple[Any, Any]:
    """The parts that cells of these sides resolve, and the rest; None if they do not matter."""
    parts = shapely.get_parts(geometry)
    areas = shapely.area(parts)
    narrow = 2 * areas / shapely.length(parts) < 0.75 * math.sqrt(cell.prod())
    if areas[narrow].sum() < _NEGLIGIBLE_AREA * areas.sum():
        return geometry, None
    broad, rest = (shapely.MultiPolygon(list(parts[some])) for some in (~narrow, narrow))
    shapely.prepare([broad, rest])
    return broad, rest


def _narrow_rules(geometry: Any, corners: FloatArray, steps: FloatArray, count: int) -> list[Rule]:
    """A rule for each piece in each block: a single node would see no slope across it."""
    blocks = boxes(corners, steps)
    pieces = shapely.get_parts(
        shapely.intersection(geometry, blocks[shapely.intersects(geometry, blocks)])
    )
    pieces = pieces[shapely.area(pieces) > 1e-12 * geometry.area]
    simple = shapely.get_num_coordinates(pieces) <= _MOST_VERTICES
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(pieces[simple]))
    triangles = triangles[shapely.area(triangles) > 1e-14 * geometry.area]
    order = affordable_order(2 * count, 2, _NARROW_NODES // max(len(triangles), 1))
    rules = [_triangle_rule(triangles, max(order, count))]
    for piece in pieces[~simple]:
        low, high = np.reshape(piece.bounds, (2, 2))
        rules += _clip_blocks(piece, low[None], high - low, count)
    return rules


def _triangle_rule(triangles: Any, order: int) -> Rule:
    """A square's Gauss rule, with one side of the square shrunk to a vertex."""
    a, b, c, _ = shapely.get_coordinates(triangles).reshape(-1, 4, 1, 2).transpose(1, 0, 2, 3)
    offsets, shares = _gauss_legendre(order, 2)
    u, v = offsets.T
    nodes = a + u[:, None] * (b - a + v[:, None] * (c - b))
    return nodes.reshape(-1, 2), np.outer(2 * shapely.area(triangles), u * shares).ravel()


def _areas_only(geometry: Any) -> Any:
    """Without the lines and points that are left where two shapes only touch."""
    parts = shapely.get_parts(geometry)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
