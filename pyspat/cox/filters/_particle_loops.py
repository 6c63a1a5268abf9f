"""The compiled steps of the particle filter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled, compiled_in_any_order, compiled_in_place
from pyspat.cox.filters._causal import EVENT, KIND, LENGTH, SAMPLE
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._exposure import distance, exposure
from pyspat.cox.model._rates import rate_at

# A parent's row: s, x, y; B = 1 + alpha G so far; and its place in the `Index` while that is built,
# or else -1. In the index, its height takes the last of these.
LOAD, _PLACE, _HEIGHT = 3, 4, 4
N_COLUMNS = 5


class Swarm(NamedTuple):
    """The particles. Each holds ``sizes`` rows of ``parents``, with their numbers of events."""

    parents: FloatArray
    rows: IntArray
    counts: FloatArray
    sizes: IntArray
    weights: FloatArray


class Index(NamedTuple):
    """The parents that some particle holds, side by side, so that each is worked on once.

    Column j of ``live`` is a copy of parent ``rows[j]``, and then its g at the time of the index.
    ``places`` has the columns of each particle's parents.
    """

    rows: IntArray
    live: FloatArray
    places: NDArray[np.uint32]


class Field(NamedTuple):
    """The model on a track, with nodes in the cone behind the origin."""

    cells: FloatArray
    weights: FloatArray
    cone: Cone
    code: FloatArray
    jump_mean: float
    scale: float  # jump_mean times the cone's volume
    background: float
    nodes: FloatArray


@compiled
def advance(
    field: Field,
    pool: int,
    steps: FloatArray,
    factors: FloatArray,
    blocks: IntArray,
    wanted: FloatArray,
    swarm: Swarm,
    index: Index,
    span: tuple[int, int, int],
    rng: np.random.Generator,
    means: FloatArray,
    integrals: FloatArray,
) -> int:
    """Carry the particles from one step to another, with so many events behind them.

    ``blocks`` has, for each step, the first node and the number of nodes at its sample and then
    over its length, where ``wanted`` is their mean number. This fills in the field's mean at
    samples and events, and the integrals of the intensity. It returns the step at which it stopped,
    which is early if an event is impossible.
    """
    first, stop, n_events = span
    cone, weights, count = field.cone, swarm.weights, len(swarm.weights)
    rates, masses, indexed = np.empty(count), np.empty(pool), steps[first, 0]
    scratch = np.empty(len(index.rows))
    values = scratch[: _reindex(swarm, index, cone, indexed)]  # one for each parent
    for k in range(first, stop):
        step, time, length, x, y = steps[k], steps[k, 0], steps[k, LENGTH], steps[k, 2], steps[k, 3]
        if len(values) and (time - indexed) * cone.decay > 1:
            _write_back(swarm.parents, index, len(values))
            indexed, values = time, scratch[: _reindex(swarm, index, cone, time)]
        size = field.jump_mean * math.exp(cone.decay * (indexed - time))
        at_sample = steps[k, KIND] == SAMPLE and blocks[k, 1] > 0
        if at_sample or steps[k, KIND] == EVENT:
            _heights(cone, index.live, step, size, values)
            _by_particle(swarm, index, values, rates)
            means[k] = field.background
            for p in range(count):
                means[k] += weights[p] * rates[p]
        if at_sample:
            means[k] += _silent(field, time, 0.0, x, y, blocks[k, 0], blocks[k, 1]) / blocks[k, 1]
        elif steps[k, KIND] == EVENT:
            _write_back(swarm.parents, index, len(values))
            slot = n_events * pool % len(swarm.parents)
            block = int(rng.integers(0, len(field.nodes) // pool)) * pool
            _fill_pool(field, time, x, y, block, swarm.parents[slot:], masses)
            means[k] += masses[-1]
            if not means[k] > 0:
                return k
            for p in range(count):
                rates[p] += field.background + masses[-1]
                weights[p] *= rates[p] / means[k]
            _resample(swarm, index, rates, rng)
            for p in range(count):
                pick = rates[p] * rng.random() - field.background
                _assign(swarm, index, p, pick, values, masses, slot)
            indexed, values = time, scratch[: _reindex(swarm, index, cone, time)]
            size, n_events = field.jump_mean, n_events + 1
        if length > 0 and factors[k] > 0:
            silent = _silent(field, time, length, x, y, blocks[k, 2], blocks[k, 3]) / wanted[k]
            integrals[k] = (field.background + silent) * length * factors[k]
            if len(values) and _growths(cone, index.live, step, size * factors[k], values):
                _by_particle(swarm, index, values, rates)
                integrals[k] += _survive(weights, rates)
    _write_back(swarm.parents, index, len(values))
    return stop


@compiled_in_place
def _silent(
    field: Field, start: float, length: float, x: float, y: float, first: int, count: int
) -> float:
    """The field over a step from the jumps that have caused no event, summed over some nodes."""
    total, nodes = 0.0, field.nodes
    for q in range(first, first + count):
        time = start + length * (q - first + 0.5) / count
        s, a, b = time + nodes[q, 0], x + nodes[q, 1], y + nodes[q, 2]
        exposed = exposure(field.cells, field.weights, field.cone, s, a, b, time)
        total += rate_at(field.code, s, a, b) / (1 + field.jump_mean * exposed) ** 2
    return field.scale * total


@compiled_in_place
def _fill_pool(
    field: Field, time: float, x: float, y: float, first: int, pool: FloatArray, masses: FloatArray
) -> None:
    """Candidates for a new parent, and the running sum of their shares of the field."""
    total, nodes = 0.0, field.nodes
    for j in range(len(masses)):
        s, a, b = time + nodes[first + j, 0], x + nodes[first + j, 1], y + nodes[first + j, 2]
        load = 1 + field.jump_mean * exposure(field.cells, field.weights, field.cone, s, a, b, time)
        pool[j, 0], pool[j, 1], pool[j, 2], pool[j, LOAD], pool[j, _PLACE] = s, a, b, load, -1.0
        total += rate_at(field.code, s, a, b) / load**2
        masses[j] = total * field.scale / len(masses)


@compiled_in_place
def _reindex(swarm: Swarm, index: Index, cone: Cone, time: float) -> int:
    """Drop the parents that have faded by a time, and index the rest. Returns their number."""
    parents, rows, counts, sizes, _ = swarm
    n_live, oldest = 0, time - cone.depth / cone.decay
    for p in range(len(sizes)):
        kept = 0
        for slot in range(sizes[p]):
            c = rows[p, slot]
            if parents[c, 0] >= oldest:
                if parents[c, _PLACE] < 0:
                    parents[c, _PLACE], index.rows[n_live] = n_live, c
                    n_live += 1
                rows[p, kept], counts[p, kept] = c, counts[p, slot]
                index.places[p, kept] = int(parents[c, _PLACE])
                kept += 1
        sizes[p] = kept
    for j in range(n_live):
        c = index.rows[j]
        for column in range(_PLACE):
            index.live[column, j] = parents[c, column]
        index.live[_HEIGHT, j] = math.exp(cone.decay * (parents[c, 0] - time))
        parents[c, _PLACE] = -1.0
    return n_live


@compiled_in_place
def _write_back(parents: FloatArray, index: Index, n_live: int) -> None:
    for j in range(n_live):
        parents[index.rows[j], LOAD] = index.live[LOAD, j]


@compiled_in_place
def _heights(cone: Cone, live: FloatArray, step: FloatArray, size: float, out: FloatArray) -> None:
    """Each parent's alpha g / B. ``size`` is alpha g for one that fell at the index's time."""
    for j in range(len(out)):
        gap = distance(step[2] - live[1, j], step[3] - live[2, j], cone.disc)
        inside = gap <= cone.speed * (step[0] - live[0, j])
        out[j] = size * live[_HEIGHT, j] / live[LOAD, j] if inside else 0.0


@compiled_in_any_order
def _growths(cone: Cone, live: FloatArray, step: FloatArray, size: float, out: FloatArray) -> bool:
    """Raise each parent's B over a step. Gives the growth of log B, and whether there is any.

    Series stand in for exp and log, so that the loop runs in vector registers.
    """
    time, length, x, y = step[0], step[LENGTH], step[2], step[3]
    starts, xs, ys, loads, heights = live[0], live[1], live[2], live[LOAD], live[_HEIGHT]
    size, ending, slowness = size / cone.decay, math.exp(-cone.decay * length), 1 / cone.speed
    n_inside, n_large = 0, 0
    for j in range(len(out)):
        dx, dy = x - xs[j], y - ys[j]
        gap = math.sqrt(dx * dx + dy * dy) if cone.disc else max(abs(dx), abs(dy))
        wait = gap * slowness - (time - starts[j])  # until the cone arrives
        part = max(wait, 0.0) * cone.decay / 8
        start = 1 - part * (1 - part / 2 * (1 - part / 3 * (1 - part / 4 * (1 - part / 5))))
        start = ((start * start) ** 2) ** 2
        gain = size * max(start - ending, 0.0) * heights[j] / loads[j] if wait < length else 0.0
        loads[j] *= 1 + gain
        out[j] = gain
        n_inside, n_large = n_inside + (gain > 0), n_large + (gain > 0.2)
    if n_large:
        for j in range(len(out)):
            out[j] = math.log1p(out[j])
    elif n_inside:
        for j in range(len(out)):
            half = out[j] / (2 + out[j])
            square = half * half
            out[j] = 2 * half * (1 + square * (1 / 3 + square * (1 / 5 + square / 7)))
    return n_inside > 0


@compiled_in_any_order
def _by_particle(swarm: Swarm, index: Index, values: FloatArray, out: FloatArray) -> None:
    """Sum a value of each parent, times the shape of the Gamma law of its size."""
    counts, sizes, places = swarm.counts, swarm.sizes, index.places
    for p in range(len(out)):
        total = 0.0
        for slot in range(sizes[p]):
            total += (counts[p, slot] + 1) * values[places[p, slot]]
        out[p] = total


@compiled_in_place
def _survive(weights: FloatArray, hazards: FloatArray) -> float:
    """Weigh the particles by their chances of no event. Returns minus the log of that of all."""
    survival = 0.0
    for p in range(len(weights)):
        weights[p] *= math.exp(-hazards[p])
        survival += weights[p]
    for p in range(len(weights)):
        weights[p] /= survival
    return max(-math.log(survival), 0.0)


@compiled
def _resample(swarm: Swarm, index: Index, rates: FloatArray, rng: np.random.Generator) -> None:
    """Systematically, if the effective number of particles is under half of them."""
    _, rows, counts, sizes, weights = swarm
    count, squares = len(weights), 0.0
    for p in range(count):
        squares += weights[p] ** 2
    if squares * count <= 2:
        return
    copies, offset, reached, source = np.zeros(count, np.intp), rng.random(), weights[0], 0
    for p in range(count):
        while reached <= (p + offset) / count and source < count - 1:
            source += 1
            reached += weights[source]
        copies[source] += 1
    free = 0
    for source in range(count):  # the copies take the places of the particles that have none
        for _copy in range(copies[source] - 1):
            while copies[free]:
                free += 1
            for slot in range(sizes[source]):
                rows[free, slot], counts[free, slot] = rows[source, slot], counts[source, slot]
                index.places[free, slot] = index.places[source, slot]
            sizes[free], rates[free] = sizes[source], rates[source]
            free += 1
        weights[source] = 1 / count


@compiled_in_place
def _assign(
    swarm: Swarm,
    index: Index,
    p: int,
    pick: float,
    heights: FloatArray,
    masses: FloatArray,
    pool: int,
) -> None:
    """Give the event, in one particle, to the background, a new parent or an old one."""
    _, rows, counts, sizes, _ = swarm
    if 0 <= pick < masses[-1]:
        low, high = -1, len(masses) - 1
        while high - low > 1:
            middle = (low + high) // 2
            if masses[middle] > pick:
                high = middle
            else:
                low = middle
        rows[p, sizes[p]], counts[p, sizes[p]] = pool + high, 1.0
        sizes[p] += 1
    elif pick >= 0:
        pick -= masses[-1]
        for slot in range(sizes[p]):
            pick -= (counts[p, slot] + 1) * heights[index.places[p, slot]]
            if pick < 0:
                counts[p, slot] += 1
                break
