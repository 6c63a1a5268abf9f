"""Draws of the field, given a draw of the parameters and the parents."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyspat.core._base import FloatArray
from pyspat.core.windows._grid import Grid
from pyspat.cox.model._exposure import exposures
from pyspat.cox.model._jumps import SIZE, PathSum, draw_jumps, field_on, slabs_near
from pyspat.cox.model._rates import widened
from pyspat.cox.model._simulation import writable
from pyspat.cox.model._weights import Weights
from pyspat.cox.track._cells import START, X, Y, point_table, rows_at

if TYPE_CHECKING:
    from pyspat.cox.model._model import OUCox

# A parent is a jump that has caused events: a row (s, x, y, exposure, number of events).
EXPOSURE, COUNT = 3, 4


class State(NamedTuple):
    """One posterior draw, with a stream of its own for what was integrated out."""

    model: OUCox
    parents: FloatArray
    weights: Weights
    rng: np.random.Generator


def jumps_of(
    state: State, cells: FloatArray, origin: float, periods: FloatArray, boxes: FloatArray
) -> Iterator[tuple[FloatArray, bool]]:
    """The parents with their sizes, then the jumps in some periods and boxes that stayed silent.

    Each batch comes with whether its cones meet the observed track.
    """
    model, parents, weights, rng = state
    sizes = rng.standard_gamma(parents[:, COUNT] + 1) / (1 / model.jump_mean + parents[:, EXPOSURE])
    yield np.column_stack([parents[:, :3], sizes]), True
    for jumps in draw_jumps(model, origin, periods, boxes, rng):
        loads = jumps[:, SIZE] * exposures(cells, model._cone, jumps, weights)
        silent = loads <= rng.standard_exponential(len(jumps))
        yield jumps.compress(silent & (loads > 0), axis=0), True
        yield jumps.compress(loads == 0, axis=0), False


def draw_path(cells: FloatArray, origin: float, points: FloatArray, state: State) -> FloatArray:
    """The field at each row of a table of points."""
    cells, points, cone = writable(cells), writable(points), state.model._cone
    # Most jumps never meet the observed track, and so matter only at the few points beside it.
    beside = rows_at(cells, points[:, START]) < 0
    everywhere = PathSum(points, cone)
    elsewhere = PathSum(point_table(points[beside, START], points[beside, X : Y + 1]), cone)
    for jumps, meets in jumps_of(state, cells, origin, *slabs_near(points, cone)):
        (everywhere if meets else elsewhere).add(jumps)
    values = state.model.background + everywhere.values()
    values[beside] += elsewhere.values()
    return values


def draw_map(cells: FloatArray, origin: float, grid: Grid, time: float, state: State) -> FloatArray:
    """The field on a grid, at a time from the origin."""
    cone = state.model._cone
    frame = (grid.xrange[0], grid.yrange[0], grid.xrange[1], grid.yrange[1])
    ages = np.linspace(0, cone.horizon, 7)
    periods = time - np.column_stack([ages[1:], ages[:-1]])
    boxes = np.array([widened(frame, cone.speed * age) for age in ages[1:]])
    jumps = np.concatenate(
        [batch for batch, _ in jumps_of(state, writable(cells), origin, periods, boxes)]
    )
    return state.model.background + field_on(grid, time, cone, jumps)


def central_band(draws: NDArray[np.float32], level: float) -> tuple[FloatArray, FloatArray]:
    """Quantiles at k / (n + 1), between which a further draw falls with just this chance."""
    if (len(draws) + 1) * (1 - level) < 2 - 1e-9:
        raise ValueError(
            f"A {level:.4g} band needs at least {np.ceil(2 / (1 - level) - 1 - 1e-9):.0f} draws of "
            f"the field, but there are {len(draws)}. Raise n_paths and n_draws."
        )
    shares = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = np.quantile(draws, shares, axis=0, method="weibull").astype(np.float64)
    return lower, upper
