"""Events under a history, drawn one after another by thinning."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled
from pyspat.core._memory import require_memory
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._exposure import distance, exposures
from pyspat.cox.model._rates import rate_at
from pyspat.cox.track._cells import END, START, X, Y, observed_time

if TYPE_CHECKING:
    from pyspat.cox.model._model import OUCox

_FADED = 30.0  # time scales, after which a jump that was found through its first event is dropped
_MOST_EVENTS = 20_000_000
CHECK_UNITS = "Check that the model's parameters are in the track's units."

_Stretch = tuple[float, float, float, float, float]  # start, end, x, y and the history's factor


class _Source(NamedTuple):
    """What makes events, apart from the jumps that are given."""

    cone: Cone
    code: FloatArray
    ceiling: float  # of the jump rate
    fresh: float  # the most field that jumps without events can give; 0 if all jumps are given
    jump_mean: float
    exponential: bool
    background: float
    edges: FloatArray
    factors: FloatArray


def events_in_order(
    model: OUCox,
    cells: FloatArray,
    origin: float,
    rng: np.random.Generator,
    cone: Cone | None = None,
    jumps: FloatArray | None = None,
    latest: float = -math.inf,
) -> FloatArray:
    """Times from the origin, caused by these jumps or else by jumps drawn as they are needed.

    The history starts from the ``latest`` earlier event.
    """
    assert model.history is not None
    ceiling = model._rate._maximum() if jumps is None else 0.0
    fresh = ceiling * model.jump_mean * model._cone.volume
    proposals = (fresh + model.background) * observed_time(cells)
    require_memory(proposals, f"Proposing {proposals:.3g} events", CHECK_UNITS)
    source = _Source(
        cone or model._cone._replace(depth=_FADED),
        model._rate._code(origin),
        ceiling,
        fresh,
        model.jump_mean,
        model.jumps == "exponential",
        model.background,
        model.history.edges.copy(),
        model.history.factors.copy(),
    )
    given = np.empty((0, 4)) if jumps is None else jumps[exposures(cells, source.cone, jumps) > 0]
    events = _draw(cells, source, given[np.argsort(given[:, 0])], latest, rng)
    if len(events) >= _MOST_EVENTS:
        raise ValueError(f"The model gives over {_MOST_EVENTS:,} events. {CHECK_UNITS}")
    return events


@compiled
def _factor(source: _Source, latest: float, time: float) -> tuple[float, float]:
    """The history's factor from this time on, and until when it holds if no event comes."""
    for j in range(len(source.edges)):
        if time < latest + source.edges[j]:
            return source.factors[j], latest + source.edges[j]
    return 1.0, math.inf


@compiled
def _height(
    cone: Cone, jump: tuple[float, ...], time: float, x: float, y: float, by: float
) -> float:
    """A jump's height at a time, if its cone holds the place ``by`` some time."""
    if distance(x - jump[1], y - jump[2], cone.disc) > cone.speed * (by - jump[0]):
        return 0.0
    return jump[3] * math.exp(cone.decay * (jump[0] - max(time, jump[0])))


@compiled
def _draw(
    cells: FloatArray,
    source: _Source,
    given: FloatArray,
    latest: float,
    rng: np.random.Generator,
) -> FloatArray:
    cone, waiting = source.cone, 0
    events = [0.0][:0]
    active = [(0.0, 0.0, 0.0, 0.0)][:0]  # jumps
    past = [(0.0, 0.0, 0.0, 0.0, 0.0)][:0]  # stretches
    for row in range(len(cells)):
        time, end, x, y = cells[row, START], cells[row, END], cells[row, X], cells[row, Y]
        while waiting < len(given) and given[waiting, 0] < end:
            active.append(
                (given[waiting, 0], given[waiting, 1], given[waiting, 2], given[waiting, 3])
            )
            waiting += 1
        active = [jump for jump in active if (time - jump[0]) * cone.decay < cone.depth]
        while time < end and len(events) < _MOST_EVENTS:
            factor, until = _factor(source, latest, time)
            bound, start, until = source.background + source.fresh, time, min(until, end)
            for jump in active:
                bound += _height(cone, jump, time, x, y, until)
            while time < until:
                time += rng.standard_exponential() / (factor * bound)
                if not time < until:
                    time = until
                    break
                pick = bound * rng.random() - source.background
                if 0 <= pick < source.fresh:
                    found = _new_jump(source, past, (start, time, x, y, factor), rng)
                    if found[3] > 0:
                        active.append(found)
                        pick = -1.0
                elif pick >= 0:
                    pick -= source.fresh
                    for jump in active:
                        pick -= _height(cone, jump, time, x, y, time)
                if pick < 0:
                    events.append(time)
                    latest = time
                    break
            if source.fresh > 0:
                past.append((start, time, x, y, factor))
    return np.array(events)


@compiled
def _new_jump(
    source: _Source, past: list[_Stretch], now: _Stretch, rng: np.random.Generator
) -> tuple[float, float, float, float]:
    """A jump whose first event ends the stretch ``now``, or one of size 0 if that is refused."""
    cone, age = source.cone, rng.standard_gamma(3.0) / source.cone.decay
    dx, dy = 2 * rng.random() - 1, 2 * rng.random() - 1
    while distance(dx, dy, cone.disc) > 1:
        dx, dy = 2 * rng.random() - 1, 2 * rng.random() - 1
    s, x, y = now[1] - age, now[2] + cone.speed * age * dx, now[3] + cone.speed * age * dy
    if source.ceiling * rng.random() >= rate_at(source.code, s, x, y):
        return s, x, y, 0.0
    # A jump that is picked through one of its events is picked in proportion to its size.
    size = source.jump_mean * (rng.standard_gamma(2.0) if source.exponential else 1.0)
    allowed, stretch, k = rng.standard_exponential() * cone.decay / size, now, len(past)
    while stretch[1] > s and allowed > 0:  # it must have caused no earlier event
        arrival = s + distance(stretch[2] - x, stretch[3] - y, cone.disc) / cone.speed
        if arrival < stretch[1]:
            first = math.exp(cone.decay * (s - max(arrival, stretch[0])))
            allowed -= stretch[4] * (first - math.exp(cone.decay * (s - stretch[1])))
        k -= 1
        if k < 0:
            break
        stretch = past[k]
    return s, x, y, size if allowed > 0 else 0.0
