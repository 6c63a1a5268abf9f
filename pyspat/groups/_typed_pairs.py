"""One pass over an image's close pairs, kept apart by the types of both points.

A pair's edge weight does not depend on its types, so all pairs of types cost what one would.
"""

from __future__ import annotations

import numpy as np

from pyspat._neighbours._loops import Centres, Room, Search, _weigh, room_for
from pyspat._neighbours._strips import add_moments, slot_of
from pyspat._neighbours._sums import PairFinder, _bins, _blocks
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled_in_place


def sums_by_type(finder: PairFinder, codes: IntArray, n_codes: int, r: FloatArray) -> FloatArray:
    """`PairFinder.sums`, by the centre's code, the neighbour's, and r."""
    search, order, stops = finder._search, finder._order, finder.radii_counted(r)
    room, theirs, bins = room_for(search), codes[order], np.zeros((n_codes, n_codes, len(r) + 1))
    edges, guide = _bins(r, finder.slack)
    for rows in _rows(finder):
        centres = finder._centres(rows)
        _add_pairs(search, centres, room, codes[rows], theirs, stops[rows], edges, guide, bins)
    return bins[..., :-1].cumsum(axis=-1)


def moments_by_type(
    finder: PairFinder, codes: IntArray, n_codes: int, r: FloatArray, over_distance: bool
) -> FloatArray:
    """`PairFinder.moments`, by the centre's code and the neighbour's."""
    search, theirs = finder._search, codes[finder._order]
    room, moments = room_for(search), np.zeros((n_codes * n_codes * (len(r) + 1), 3))
    edges, guide = _bins(r, 0.0)
    for rows in _rows(finder):
        centres, own = finder._centres(rows), codes[rows] * n_codes
        _add_moments(search, centres, room, own, theirs, over_distance, edges, guide, moments)
    return moments.reshape(n_codes, n_codes, -1, 3)[:, :, :-1]


def nearest_by_type(finder: PairFinder, codes: IntArray, n_codes: int) -> FloatArray:
    """Points by codes: the distance to the nearest other point, or infinity if none is close."""
    search, theirs = finder._search, codes[finder._order]
    room, nearest = room_for(search), np.full((len(codes), n_codes), np.inf)
    for rows in _rows(finder):
        _lower_nearest(search, finder._centres(rows), room, rows, theirs, nearest)
    return nearest


def tally_neighbours(finder: PairFinder, r: FloatArray, stops: IntArray) -> FloatArray:
    """Radii by m: how many centres have m neighbours within r. Each counts below its stop."""
    search, (edges, guide) = finder._search, _bins(r, finder.slack)
    room, tally = room_for(search), np.zeros((len(r), 1))
    for rows in _rows(finder):
        within = np.zeros((len(rows), len(edges)), dtype=np.intp)
        _count_neighbours(search, finder._centres(rows), room, edges, guide, within)
        within = within[:, :-1].cumsum(axis=1)
        tally = np.pad(tally, [(0, 0), (0, max(within.max() + 1 - tally.shape[1], 0))])
        for k in range(len(r)):
            tally[k] += np.bincount(within[stops[rows] > k, k], minlength=tally.shape[1])
    return tally


def _rows(finder: PairFinder) -> list[IntArray]:
    """In blocks, which bound the memory and let Ctrl-C through."""
    return [finder._order[rows.start : rows.stop] for rows in _blocks(len(finder._order))]


@compiled_in_place
def _slot(distance: float, scale: float, edges: FloatArray, guide: IntArray) -> int:
    cell = np.uintp(min(distance * scale, len(guide) - 1.0))
    return np.intp(slot_of(distance, guide[cell], edges))  # type: ignore[return-value]


@compiled_in_place
def _add_pairs(
    search: Search,
    centres: Centres,
    room: Room,
    own: IntArray,
    theirs: IntArray,
    stops: IntArray,
    edges: FloatArray,
    guide: IntArray,
    bins: FloatArray,
) -> None:
    """A pair joins the running total at its own bin, and leaves it at its centre's stop."""
    found, distance, weight = room.found, room.distance, room.weight
    scale = (len(guide) - 2) / search.radius
    for i in range(len(centres.x)):
        table, stop = bins[own[i]], stops[i]
        stops_early = stop < len(edges) - 1
        for k in range(_weigh(search, centres, i, room) if stop else 0):
            slot, other = _slot(distance[k], scale, edges, guide), theirs[np.uintp(found[k])]
            if slot < stop:
                table[np.uintp(other), np.uintp(slot)] += weight[k]
                if stops_early:
                    table[other, stop] -= weight[k]


@compiled_in_place
def _add_moments(
    search: Search,
    centres: Centres,
    room: Room,
    own: IntArray,
    theirs: IntArray,
    over_distance: bool,
    edges: FloatArray,
    guide: IntArray,
    moments: FloatArray,
) -> None:
    """The two codes add up to the number of a run of rows, one for each edge."""
    found, distance, weight = room.found, room.distance, room.weight
    scale = (len(guide) - 2) / search.radius
    for i in range(len(centres.x)):
        for k in range(_weigh(search, centres, i, room)):
            slot = _slot(distance[k], scale, edges, guide)
            row = (own[i] + theirs[found[k]]) * len(edges) + slot
            term = weight[k] / distance[k] if over_distance else weight[k]
            add_moments(moments, row, edges[slot] - distance[k], term)


@compiled_in_place
def _lower_nearest(
    search: Search,
    centres: Centres,
    room: Room,
    rows: IntArray,
    theirs: IntArray,
    nearest: FloatArray,
) -> None:
    for i in range(len(centres.x)):
        best = nearest[rows[i]]
        for k in range(_weigh(search, centres, i, room)):
            other = theirs[room.found[k]]
            best[other] = min(best[other], room.distance[k])


@compiled_in_place
def _count_neighbours(
    search: Search,
    centres: Centres,
    room: Room,
    edges: FloatArray,
    guide: IntArray,
    counts: IntArray,
) -> None:
    scale = (len(guide) - 2) / search.radius
    for i in range(len(centres.x)):
        for k in range(_weigh(search, centres, i, room)):
            counts[i, _slot(room.distance[k], scale, edges, guide)] += 1
