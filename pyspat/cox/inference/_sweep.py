"""The compiled steps of the collapsed sampler. Their random numbers are drawn beforehand."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled
from pyspat.cox.inference._posterior_field import COUNT, EXPOSURE
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._exposure import distance, exposure
from pyspat.cox.model._rates import rate_at

_FADED = math.exp(-20.0)  # a parent this far gone is behind one event in two million


@compiled
def reassign(
    cells: FloatArray,
    weights: FloatArray,
    cone: Cone,
    code: FloatArray,
    volume: float,
    jump_mean: float,
    background: float,
    points: FloatArray,
    labels: IntArray,
    parents: FloatArray,
    n_parents: int,
    candidates: FloatArray,
    uniforms: FloatArray,
) -> None:
    """Give each event in turn to the background (label -1), a parent, or a new parent.

    The first ``n_parents`` rows of ``parents`` are in order of time, and new ones follow them.
    """
    active = np.empty(len(parents), dtype=np.intp)  # parents that have fallen and not yet faded
    heights, sums = np.empty(len(parents)), np.empty(len(parents))
    n_active, waiting, free = 0, 0, n_parents
    for i in range(len(points)):
        time, own = points[i, 0], labels[i]
        s, x, y, exposed = candidates[i, 0], candidates[i, 1], candidates[i, 2], -1.0
        if own >= 0:
            parents[own, COUNT] -= 1
            if parents[own, COUNT] == 0:
                s, x, y = parents[own, 0], parents[own, 1], parents[own, 2]
                exposed = parents[own, EXPOSURE]
        fading, kept = math.exp(cone.decay * (points[max(i - 1, 0), 0] - time)), 0
        for k in range(n_active):
            if heights[k] * fading > _FADED and parents[active[k], COUNT] > 0:
                active[kept], heights[kept] = active[k], heights[k] * fading
                kept += 1
        n_active = kept
        while waiting < n_parents and parents[waiting, 0] <= time:
            active[n_active] = waiting
            heights[n_active] = math.exp(cone.decay * (parents[waiting, 0] - time))
            n_active, waiting = n_active + 1, waiting + 1
        total = background
        for k in range(n_active):
            c = active[k]
            gap = distance(points[i, 1] - parents[c, 1], points[i, 2] - parents[c, 2], cone.disc)
            if parents[c, COUNT] > 0 and gap <= cone.speed * (time - parents[c, 0]):
                size = (parents[c, COUNT] + 1) * jump_mean / (1 + jump_mean * parents[c, EXPOSURE])
                total += heights[k] * size
            sums[k] = total
        if exposed < 0:
            exposed = exposure(cells, weights, cone, s, x, y, math.inf)
        fresh = rate_at(code, s, x, y) * jump_mean * volume / (1 + jump_mean * exposed) ** 2
        pick = uniforms[i] * (total + fresh)
        if pick < background:
            labels[i] = -1
        elif pick < total:
            k = 0
            while sums[k] <= pick:
                k += 1
            labels[i] = active[k]
            parents[active[k], COUNT] += 1
        else:
            parents[free, 0], parents[free, 1], parents[free, 2] = s, x, y
            parents[free, EXPOSURE], parents[free, COUNT] = exposed, 1.0
            active[n_active], heights[n_active] = free, math.exp(cone.decay * (s - time))
            labels[i], n_active, free = free, n_active + 1, free + 1


@compiled
def _latest(
    cone: Cone, points: FloatArray, following: IntArray, i: int, x: float, y: float
) -> float:
    """The latest time for a jump at (x, y) to reach event i and those that follow it."""
    latest = math.inf
    while i >= 0:
        gap = distance(points[i, 1] - x, points[i, 2] - y, cone.disc)
        latest, i = min(latest, points[i, 0] - gap / cone.speed), following[i]
    return latest


@compiled
def move_parents(
    cells: FloatArray,
    weights: FloatArray,
    cone: Cone,
    code: FloatArray,
    jump_mean: float,
    points: FloatArray,
    labels: IntArray,
    parents: FloatArray,
    offsets: FloatArray,
    thresholds: FloatArray,
) -> None:
    """Three Metropolis moves of each parent.

    The first is a draw from its first event's cone, and the second a step from where it is. The
    third is a step in space that keeps its lead on the latest time at which it could have fallen:
    a parent of many events hugs that time, and the other two moves hardly ever shift it.
    A parent uses the ``offsets`` and ``thresholds`` in the row of its first event.
    """
    first, following = np.empty(len(parents), dtype=np.intp), np.empty(len(labels), dtype=np.intp)
    for c in range(len(parents)):
        first[c] = -1
    for i in range(len(labels) - 1, -1, -1):
        if labels[i] >= 0:
            following[i], first[labels[i]] = first[labels[i]], i
    for i in range(len(labels)):
        c = labels[i]
        if c < 0 or first[c] != i:
            continue
        count, rate = parents[c, COUNT], rate_at(code, parents[c, 0], parents[c, 1], parents[c, 2])
        for move in range(3):
            s = (parents[c, 0] if move else points[i, 0]) + offsets[move, i, 0]
            x = (parents[c, 1] if move else points[i, 1]) + offsets[move, i, 1]
            y = (parents[c, 2] if move else points[i, 2]) + offsets[move, i, 2]
            latest = _latest(cone, points, following, i, x, y)
            if move == 2:
                before = _latest(cone, points, following, i, parents[c, 1], parents[c, 2])
                s = latest - (before - parents[c, 0])
            if s > latest:  # an event would be left outside the cone
                continue
            exposed, new_rate = (
                exposure(cells, weights, cone, s, x, y, math.inf),
                rate_at(code, s, x, y),
            )
            load = (1 + jump_mean * exposed) / (1 + jump_mean * parents[c, EXPOSURE])
            # The first move's proposal cancels the first event's g.
            log_ratio = cone.decay * (s - parents[c, 0]) * (count if move else count - 1)
            log_ratio += math.log(new_rate / rate) - (count + 1) * math.log(load)
            if log_ratio > -thresholds[move, i]:
                parents[c, 0], parents[c, 1], parents[c, 2] = s, x, y
                parents[c, EXPOSURE], rate = exposed, new_rate
