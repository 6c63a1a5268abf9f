"""The particle filter of the OU model.

A particle is a list of parents with their numbers of events; their sizes, and the jumps that have
caused no event yet, are integrated out. At each event, the particles that need a new parent pick
it by weight from one pool of draws from the cone. Unlike rejection sampling, that has a bounded
cost however uneven the jump rate is, and particles share the work on the parents they share.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import check_count
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed, progress_bar
from pyspat.cox.filters._causal import EVENT, KIND, LENGTH, SAMPLE, FilterResult, step_table
from pyspat.cox.filters._particle_loops import N_COLUMNS, Field, Index, Swarm, advance
from pyspat.cox.model._cones import DEPTH, standard_nodes
from pyspat.cox.model._history import changes
from pyspat.cox.model._weights import Weights
from pyspat.cox.track._track import Track

if TYPE_CHECKING:
    from pyspat.cox.model._model import OUCox

_TABLE = 2**16  # nodes, of which each step takes a block at random
_CHUNK = 4000  # steps between updates of the progress bar


class Effort(NamedTuple):
    """How much work a pass takes.

    ``in_steps`` may be the mean number of nodes in each step. A step that gets none has an
    integral that is too low, and the others make up for it.
    """

    n_particles: int
    pool: int  # candidates for a new parent at each event
    at_samples: int
    in_steps: int | FloatArray
    depth: float = DEPTH


class Pass(NamedTuple):
    """What one pass leaves."""

    means: FloatArray  # of the field, at the steps that are samples or events
    integrals: FloatArray  # of the intensity over each step
    swarm: Swarm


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
    count, n_nodes = check_count("n_particles", n_particles), check_count("n_nodes", n_nodes)
    # Steps are short against the decay, and against the fall of the intensity after an event.
    longest = min(0.1, max(0.5 * model.decay / model.jump_mean, 0.01)) / model.decay
    steps = steps_for(track, events, longest, model._edges)
    # The errors of the integrals cancel over the steps, so they make do with fewer nodes.
    in_steps = max(n_nodes // 4, min(n_nodes, 8))
    if not (likelihood_only or model._is_stationary):
        # Under the residuals' square root they do not cancel, and a varying rate makes them large.
        in_steps = 2 * n_nodes
    effort = Effort(count, pool_for(count, n_nodes), 0 if likelihood_only else n_nodes, in_steps)
    return filtered(model, track, events, steps, effort, np.random.default_rng(rng), progress)


def filtered(
    model: OUCox,
    track: Track,
    events: FloatArray,
    steps: FloatArray,
    effort: Effort,
    rng: np.random.Generator,
    progress: bool | None = False,
) -> FilterResult:
    means, integrals, _ = run(model, track, events, steps, effort, rng, progress)
    at_samples, at_events = np.full(len(track), np.nan), means[steps[:, KIND] == EVENT]
    at_samples[track._located] = means[steps[:, KIND] == SAMPLE]
    if model.history is not None:
        at_samples *= model.history._at(track.t, events)
        at_events *= model.history._at_events(events)
    return FilterResult(
        track=track,
        events=read_only(events),
        intensity=read_only(at_samples),
        event_intensity=read_only(at_events),
        _steps=read_only(steps),
        _integrals=read_only(integrals),
    )


def pool_for(n_particles: int, n_nodes: int = 1) -> int:
    return int(2 ** (max(n_particles // 2, n_nodes, 128) - 1).bit_length())


def steps_for(track: Track, events: FloatArray, longest: float, edges: FloatArray) -> FloatArray:
    """Steps of at most some length, in each of which a history with these edges has one factor."""
    knots, rows = track._split(longest)
    further = changes(edges, events)
    knots = np.append(knots[knots != track.t[rows]], further[further < track.t[-1]])
    return step_table(track, events, knots)


def run(
    model: OUCox,
    track: Track,
    events: FloatArray,
    steps: FloatArray,
    effort: Effort,
    rng: np.random.Generator,
    progress: bool | None = False,
) -> Pass:
    cone, weights = model._cone._replace(depth=effort.depth), Weights(model.history, track, events)
    swarm, index = _empty_swarm(events, cone.horizon, effort.n_particles, effort.pool)
    nodes = standard_nodes(max(_TABLE, 4 * effort.pool), cone.disc)[:, 1:]
    field = Field(
        cells=track._cells,
        weights=weights.table(cone.decay),
        cone=cone,
        code=model._rate._code(track._origin),
        jump_mean=model.jump_mean,
        scale=model.jump_mean * cone.volume,
        background=model.background,
        nodes=np.ascontiguousarray(cone.behind(np.zeros(3), nodes)),
    )
    blocks = np.empty((len(steps), 4), dtype=np.intp)
    wanted = np.broadcast_to(effort.in_steps, len(steps)).astype(np.float64)
    blocks[:, 1] = effort.at_samples
    blocks[:, 3] = np.diff(np.floor(np.cumsum(wanted) + rng.random()), prepend=0)
    sizes = np.maximum(blocks[:, 1::2], 1)
    blocks[:, ::2] = (rng.random(sizes.shape) * (len(nodes) // sizes)).astype(np.intp) * sizes
    factors = weights.at(steps[:, 0] + steps[:, LENGTH] / 2)
    means, integrals = np.zeros(len(steps)), np.zeros(len(steps))
    options = field, effort.pool, steps, factors, blocks, wanted, swarm, index
    at_events = np.flatnonzero(steps[:, KIND] == EVENT)
    with progress_bar(len(steps), "Filter", progress) as bar:
        for first in range(0, len(steps), _CHUNK):
            stop = min(first + _CHUNK, len(steps))
            span = first, stop, int(np.searchsorted(at_events, first))
            if (reached := advance(*options, span, rng, means, integrals)) < stop:
                raise ValueError(
                    "The model's intensity is zero at the event at "
                    f"{events[np.searchsorted(at_events, reached)]:.10g}, as the jump rate is "
                    "zero all around it. Give the model a background."
                )
            bar.update(stop - first)
    return Pass(means, integrals, swarm)


def _empty_swarm(events: FloatArray, horizon: float, count: int, pool: int) -> tuple[Swarm, Index]:
    within = np.searchsorted(events, events + 1.001 * horizon, "right") - np.arange(len(events))
    memory = int(within.max(initial=0)) + 1  # events whose parents can be alive together
    require_memory(memory * (96 * pool + 20 * count), "The filter", "Lower n_particles.")
    swarm = Swarm(
        parents=np.zeros((memory * pool, N_COLUMNS)),
        rows=np.zeros((count, memory), dtype=np.intp),
        counts=np.zeros((count, memory)),
        sizes=np.zeros(count, dtype=np.intp),
        weights=np.full(count, 1 / count),
    )
    most = memory * min(count, pool)
    places = np.zeros((count, memory), dtype=np.uint32)
    return swarm, Index(np.zeros(most, dtype=np.intp), np.zeros((N_COLUMNS, most)), places)
