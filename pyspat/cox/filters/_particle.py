"""The particle filter of the OU model.

A particle is a list of parents with their numbers of events; their sizes, and the jumps that have
caused no event yet, are integrated out. At each event, the particles that need a new parent pick
it by weight from one pool of draws from the cone. Unlike rejection sampling, that has a bounded
cost however uneven the jump rate is, and particles share the work on the parents they share.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyspat.core._base import FloatArray, IntArray, read_only
from pyspat.core._checks import check_count
from pyspat.core._compiled import compiled
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed, progress_bar
from pyspat.cox.filters._causal import EVENT, KIND, LENGTH, SAMPLE, FilterResult, step_table
from pyspat.cox.model._cones import Cone, standard_nodes
from pyspat.cox.model._exposure import distance, exposure
from pyspat.cox.model._rates import rate_at
from pyspat.cox.track._track import Track

if TYPE_CHECKING:
    from pyspat.cox.model._model import OUCox

# A parent's row: s, x, y; B = 1 + alpha G so far; alpha g / B and the growth of log B in the step
# at which those were last worked out; and that step.
_LOAD, _HEIGHT, _GROWTH, _STEP = 3, 4, 5, 6
_TABLE = 2**16  # nodes, of which each step takes a block at random


class Swarm(NamedTuple):
    """The particles. Each holds ``sizes`` rows of ``parents``, with their numbers of events."""

    parents: FloatArray
    rows: IntArray
    counts: FloatArray
    sizes: IntArray
    weights: FloatArray


def particle_filter(
    model: OUCox,
    track: Track,
    events: FloatArray,
    n_particles: int,
    n_nodes: int,
    rng: Seed,
    progress: bool | None,
    likelihood_only: bool = False,
) -> FilterResult:
    generator, cone = np.random.default_rng(rng), model._cone
    count, n_nodes = check_count("n_particles", n_particles), check_count("n_nodes", n_nodes)
    pool = 2 ** (max(n_nodes, count // 2, 128) - 1).bit_length()
    # Steps are short against the decay, and against the fall of the intensity after an event.
    longest = min(0.1, max(0.5 * cone.decay / model.jump_mean, 0.01)) / cone.decay
    knots, rows = track._split(longest)
    steps = step_table(track, events, knots[knots != track.t[rows]])
    within = np.searchsorted(events, events + 1.001 * cone.horizon, "right") - np.arange(
        len(events)
    )
    memory = int(within.max(initial=0)) + 1  # events whose parents can be alive together
    require_memory(memory * (56 * pool + 32 * count), "The filter", "Lower n_particles.")
    swarm = Swarm(
        np.zeros((memory * pool, 7)),
        np.zeros((count, memory), dtype=np.intp),
        np.zeros((count, memory)),
        np.zeros(count, dtype=np.intp),
        np.full(count, 1 / count),
    )
    nodes = cone.behind(np.zeros(3), standard_nodes(max(_TABLE, 4 * pool), cone.disc)[:, 1:])
    nodes = np.ascontiguousarray(nodes)
    silent = _Silent(track._cells, cone, model._rate._code(track._origin), model.jump_mean, nodes)
    blocks = generator.integers(len(nodes) // n_nodes, size=(len(steps), 2)) * n_nodes
    intensity, integrals, rates = np.zeros(len(steps)), np.zeros(len(steps)), np.zeros(count)
    scale, stops = model.jump_mean * cone.volume, np.flatnonzero(steps[:, KIND] == EVENT)
    at_event, done = dict(zip(stops.tolist(), range(len(stops)), strict=True)), 0
    # The errors of the integrals cancel over the steps, so they make do with fewer nodes.
    counts = 1 if likelihood_only else n_nodes, max(n_nodes // 4, min(n_nodes, 8))
    if not (likelihood_only or model._is_stationary):
        # Under the residuals' square root they do not cancel, and a varying rate makes them large.
        wide = 2 * n_nodes
        counts, blocks[:, 1] = (n_nodes, wide), blocks[:, 1] // wide % (len(nodes) // wide) * wide
    options = silent, counts, scale, model.background, steps, blocks, swarm, rates
    with progress_bar(len(steps), "Filter", progress) as bar:
        for stop in np.union1d(stops, [*range(0, len(steps), 2000), len(steps)]).tolist():
            _advance(*options, done, stop, intensity, integrals)
            bar.update(stop - done)
            done = stop
            if (event := at_event.get(stop)) is not None:
                slot = event % memory * pool
                block = int(generator.integers(len(nodes) // pool)) * pool
                masses = np.empty(pool)
                _fill_pool(silent, steps[stop], block, swarm.parents[slot : slot + pool], masses)
                _parent_rates(
                    cone, model.jump_mean, steps, stop, 0.0, swarm, rates, np.empty(count)
                )
                masses = np.cumsum(masses) * (scale / pool)
                totals = model.background + masses[-1] + rates
                intensity[stop] = swarm.weights @ totals
                if not intensity[stop] > 0:
                    raise ValueError(
                        f"The model's intensity is zero at the event at {events[event]:.10g}, as "
                        "the jump rate is zero all around it. Give the model a background."
                    )
                totals = _reweigh(swarm, totals, generator)
                picks = totals * generator.random(count) - model.background
                _assign(swarm, picks, masses, slot)
    at_samples = np.full(len(track), np.nan)
    at_samples[track._located] = intensity[steps[:, KIND] == SAMPLE]
    return FilterResult(
        track=track,
        events=read_only(events),
        intensity=read_only(at_samples),
        event_intensity=read_only(intensity[stops]),
        _steps=read_only(steps),
        _integrals=read_only(integrals),
    )


def systematic(weights: FloatArray, uniform: float) -> IntArray:
    """The particles that systematic resampling keeps."""
    marks = (np.arange(len(weights)) + uniform) / len(weights)
    return np.minimum(np.searchsorted(np.cumsum(weights), marks, "right"), len(weights) - 1)


def _reweigh(swarm: Swarm, totals: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Weigh the particles by their intensities at an event. Returns those of the survivors."""
    weights = swarm.weights
    weights *= totals / (weights @ totals)
    if weights @ weights * len(weights) <= 2:
        return totals
    kept, used = systematic(weights, rng.random()), int(swarm.sizes.max())
    swarm.rows[:, :used], swarm.counts[:, :used] = (
        swarm.rows[kept, :used],
        swarm.counts[kept, :used],
    )
    swarm.sizes[:], weights[:] = swarm.sizes[kept], 1 / len(weights)
    return np.asarray(totals[kept])


class _Silent(NamedTuple):
    """What it takes to integrate over the jumps that have caused no event."""

    cells: FloatArray
    cone: Cone
    code: FloatArray
    jump_mean: float
    nodes: FloatArray


@compiled
def _silent_mean(silent: _Silent, time: float, x: float, y: float, first: int, count: int) -> float:
    """The mean of rho / B^2 over some nodes in the cone behind a point."""
    cells, cone, code, jump_mean, nodes = silent
    total = 0.0
    for q in range(first, first + count):
        s, a, b = time + nodes[q, 0], x + nodes[q, 1], y + nodes[q, 2]
        total += (
            rate_at(code, s, a, b) / (1 + jump_mean * exposure(cells, cone, s, a, b, time)) ** 2
        )
    return total / count


@compiled
def _fill_pool(
    silent: _Silent, step: FloatArray, first: int, pool: FloatArray, masses: FloatArray
) -> None:
    cells, cone, code, jump_mean, nodes = silent
    for j in range(len(pool)):
        q = first + j
        s, x, y = step[0] + nodes[q, 0], step[2] + nodes[q, 1], step[3] + nodes[q, 2]
        load = 1 + jump_mean * exposure(cells, cone, s, x, y, step[0])
        pool[j, 0], pool[j, 1], pool[j, 2], pool[j, _LOAD], pool[j, _STEP] = s, x, y, load, -1.0
        masses[j] = rate_at(code, s, x, y) / load**2


@compiled
def _parent_rates(
    cone: Cone,
    jump_mean: float,
    steps: FloatArray,
    k: int,
    length: float,
    swarm: Swarm,
    rates: FloatArray,
    hazards: FloatArray,
) -> None:
    """Each particle's intensity from its parents at the start of a step, and its integral."""
    parents, rows, counts, sizes, _ = swarm
    time = steps[k, 0]
    stamp = 2.0 * k + 1 if length > 0 else 2.0 * k
    shrink = -math.expm1(-cone.decay * length) / cone.decay
    for p in range(len(sizes)):
        kept, rate, hazard = 0, 0.0, 0.0
        for slot in range(sizes[p]):
            c = rows[p, slot]
            age = time - parents[c, 0]
            if age * cone.decay > cone.depth:
                continue
            if parents[c, _STEP] != stamp:
                gap = distance(steps[k, 2] - parents[c, 1], steps[k, 3] - parents[c, 2], cone.disc)
                wait, height, gain = gap / cone.speed - age, 0.0, 0.0
                if wait <= 0:
                    height = jump_mean * math.exp(-cone.decay * age) / parents[c, _LOAD]
                    gain = height * shrink
                elif wait < length:
                    gain = math.exp(-cone.decay * (age + wait)) * jump_mean / parents[c, _LOAD]
                    gain *= -math.expm1(-cone.decay * (length - wait)) / cone.decay
                parents[c, _HEIGHT], parents[c, _STEP] = height, stamp
                parents[c, _GROWTH] = math.log1p(gain) if gain > 0 else 0.0
                parents[c, _LOAD] *= 1 + gain
            rate += (counts[p, slot] + 1) * parents[c, _HEIGHT]
            hazard += (counts[p, slot] + 1) * parents[c, _GROWTH]
            if kept != slot:
                rows[p, kept], counts[p, kept] = c, counts[p, slot]
            kept += 1
        sizes[p], rates[p], hazards[p] = kept, rate, hazard


@compiled
def _advance(
    silent: _Silent,
    n_nodes: tuple[int, int],
    scale: float,
    background: float,
    steps: FloatArray,
    blocks: IntArray,
    swarm: Swarm,
    rates: FloatArray,
    first: int,
    stop: int,
    intensity: FloatArray,
    integrals: FloatArray,
) -> None:
    """Carry the particles over some steps in which no event comes."""
    weights, hazards = swarm.weights, np.empty(len(rates))
    for k in range(first, stop):
        time, length, x, y = steps[k, 0], steps[k, LENGTH], steps[k, 2], steps[k, 3]
        _parent_rates(silent.cone, silent.jump_mean, steps, k, length, swarm, rates, hazards)
        if steps[k, KIND] == SAMPLE:
            intensity[k] = background + scale * _silent_mean(
                silent, time, x, y, blocks[k, 0], n_nodes[0]
            )
            for p in range(len(weights)):
                intensity[k] += weights[p] * rates[p]
        if length > 0:
            survival = 0.0
            for p in range(len(weights)):
                weights[p] *= math.exp(-hazards[p])
                survival += weights[p]
            for p in range(len(weights)):
                weights[p] /= survival
            middle = _silent_mean(silent, time + length / 2, x, y, blocks[k, 1], n_nodes[1])
            integrals[k] = (background + scale * middle) * length + max(-math.log(survival), 0.0)


@compiled
def _assign(swarm: Swarm, picks: FloatArray, masses: FloatArray, pool: int) -> None:
    """Give the event, in each particle, to the background, a new parent or an old one."""
    parents, rows, counts, sizes, _ = swarm
    for p in range(len(picks)):
        pick = picks[p]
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
                pick -= (counts[p, slot] + 1) * parents[rows[p, slot], _HEIGHT]
                if pick < 0:
                    counts[p, slot] += 1
                    break
