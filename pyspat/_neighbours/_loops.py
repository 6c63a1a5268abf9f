"""The compiled loops over centres and their neighbours."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyspat._neighbours._corrections import (
    EXACT_SHIFTS,
    PIXEL_SHIFTS,
    POLYGON_ARCS,
    RECTANGLE_ARCS,
    RECTANGLE_SHIFTS,
    Weighting,
)
from pyspat._neighbours._isotropic import MAX_WEIGHT, polygon_weights, rectangle_weights
from pyspat._neighbours._overlap import share_of
from pyspat._neighbours._strips import Strips, add_moments, find_near, slot_of
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled_in_place


class Search(NamedTuple):
    """Neighbours in their sorted order, and how to weigh pairs."""

    strips: Strips
    clearance: FloatArray  # distance to the boundary
    weighting: Weighting
    radius: float


class Centres(NamedTuple):
    x: FloatArray
    y: FloatArray
    clearance: FloatArray
    itself: IntArray  # each centre's place among the neighbours, or -1


class Room(NamedTuple):
    """One centre's neighbours, and space to work in."""

    found: IntArray
    distance: FloatArray
    weight: FloatArray
    work: FloatArray
    ranks: IntArray


def room_for(search: Search) -> Room:
    size = len(search.strips.x) + 2  # untouched pages cost no memory
    whole, real = np.empty((3, size), dtype=np.intp), np.empty((6, size))
    return Room(whole[0], real[0], real[1], real[2:], whole[1:])


@compiled_in_place
def _weigh(search: Search, centres: Centres, i: int, room: Room) -> int:
    """Fill the room with the neighbours of centre ``i``, and return their number."""
    found, distance, weight, work, ranks = room
    method, frame, boundary, shift_weights, overlap = search.weighting
    x, y, radius, strips = centres.x[i], centres.y[i], search.radius, search.strips
    count = find_near(strips, x, y, radius, centres.itself[i], found, distance)
    for k in range(count):
        distance[k], weight[k] = math.sqrt(distance[k]), 1.0
    near_boundary = count > 0 and centres.clearance[i] < radius
    if method == RECTANGLE_ARCS and near_boundary:
        rectangle_weights(frame, x, y, radius, distance, count, weight, work)
    elif method == POLYGON_ARCS and near_boundary:
        clearance, cap = search.clearance, MAX_WEIGHT
        polygon_weights(
            boundary, x, y, radius, clearance, found, distance, count, weight, work, ranks, cap
        )
    elif method == EXACT_SHIFTS:
        for k in range(count):
            share = share_of(overlap, strips.x[found[k]] - x, strips.y[found[k]] - y, work)
            weight[k] = 1 / max(share, 1 / MAX_WEIGHT)
    elif method in (RECTANGLE_SHIFTS, PIXEL_SHIFTS):
        width, height = frame[2] - frame[0], frame[3] - frame[1]
        rows, columns = shift_weights.shape
        for k in range(count):
            dx, dy = (strips.x[found[k]] - x) / width, (strips.y[found[k]] - y) / height
            if method == RECTANGLE_SHIFTS:
                weight[k] = 1 / max((1 - abs(dx)) * (1 - abs(dy)), 1 / MAX_WEIGHT)
            else:
                row = max(min(int(rows * (dy + 1) / 2), rows - 1), 0)
                column = max(min(int(columns * (dx + 1) / 2), columns - 1), 0)
                weight[k] = shift_weights[row, column]
    return count


@compiled_in_place
def add_pairs(
    search: Search,
    centres: Centres,
    room: Room,
    factors: FloatArray,
    centre_factors: FloatArray,
    stops: IntArray,
    edges: FloatArray,
    guide: IntArray,
    zeros: FloatArray,
    sums: FloatArray,
) -> None:
    """Add each centre's pairs to its row of ``sums``, or to the only row, at radii below its stop.

    ``edges`` are the radii and infinity; ``guide`` gives a bin at or below any distance.
    ``zeros`` has two rows of a bin for each edge.
    """
    found, distance, weight, cells = room.found, room.distance, room.weight, room.ranks[0]
    n_radii = len(edges) - 1
    shared, own = zeros[0], zeros[1]
    scale = (len(guide) - 2) / search.radius if search.radius > 0 else 0.0
    for i in range(len(centres.x)):
        count = _weigh(search, centres, i, room) if stops[i] else 0
        apart = len(sums) > 1 or stops[i] < n_radii
        bins, factor = own if apart else shared, centre_factors[i]
        for k in range(count):
            cells[k] = int(min(distance[k] * scale, len(guide) - 1.0))
        for k in range(count):
            slot = slot_of(distance[k], guide[np.uintp(cells[k])], edges)
            bins[slot] += weight[k] * factors[np.uintp(found[k])] * factor
        if apart and count:
            _add_running_total(own, stops[i], sums[min(i, len(sums) - 1)])
    _add_running_total(shared, n_radii, sums[0])


@compiled_in_place
def _add_running_total(bins: FloatArray, stop: int, target: FloatArray) -> None:
    total = 0.0
    for slot in range(stop):
        total += bins[slot]
        target[slot] += total
    for slot in range(len(bins)):
        bins[slot] = 0.0


@compiled_in_place
def add_pair_moments(
    search: Search,
    centres: Centres,
    room: Room,
    factors: FloatArray,
    centre_factors: FloatArray,
    over_distance: bool,
    edges: FloatArray,
    guide: IntArray,
    moments: FloatArray,
) -> None:
    """As `add_pairs`, but into a row of `add_moments` for each edge, and not cumulatively."""
    found, distance, weight = room.found, room.distance, room.weight
    scale = (len(guide) - 2) / search.radius
    for i in range(len(centres.x)):
        for k in range(_weigh(search, centres, i, room)):
            cell = int(min(distance[k] * scale, len(guide) - 1.0))
            slot = slot_of(distance[k], guide[np.uintp(cell)], edges)
            term = weight[k] * factors[np.uintp(found[k])] * centre_factors[i]
            if over_distance:
                term /= distance[k]
            add_moments(moments, slot, edges[slot] - distance[k], term)


@compiled_in_place
def list_pairs(
    search: Search,
    centres: Centres,
    room: Room,
    counts: IntArray,
    neighbours: IntArray,
    distances: FloatArray,
    weights: FloatArray,
) -> None:
    """Count each centre's pairs, and write them out too unless the last three arrays are empty."""
    filled = 0
    for i in range(len(centres.x)):
        before = filled
        for k in range(_weigh(search, centres, i, room)):
            if room.distance[k] <= search.radius:
                if filled < len(neighbours):
                    neighbours[filled] = search.strips.order[room.found[k]]
                    distances[filled], weights[filled] = room.distance[k], room.weight[k]
                filled += 1
        counts[i] = filled - before
