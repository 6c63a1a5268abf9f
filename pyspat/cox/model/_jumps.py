"""Drawing the latent jumps, and adding up their cones. A jump is a row (s, x, y, size)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled
from pyspat.core._memory import require_memory
from pyspat.core.windows._grid import Grid
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._exposure import block, distance, first_row
from pyspat.cox.model._rates import Box, rates, widened
from pyspat.cox.track._cells import END, LEVELS, START, X, Y

if TYPE_CHECKING:
    from pyspat.cox.model._model import OUCox

SIZE = 3
_FEWER = (
    "Check that rate, decay and speed are in the track's units. For events alone, "
    "simulate_events needs far fewer jumps."
)


def bounding_box(table: FloatArray) -> Box:
    x, y = table[:, X], table[:, Y]
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def draw_jumps(
    model: OUCox,
    origin: float,
    periods: FloatArray,
    boxes: FloatArray,
    rng: np.random.Generator,
) -> Iterator[FloatArray]:
    """The model's jumps in each period (start, end) and box, a few periods at a time."""
    whole = (*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0))
    across, up, bounds = model._rate._tiles(whole)
    code, batch = model._rate._code(origin), max(1, 2**17 // bounds.size)
    for first in range(0, len(periods), batch):
        times, box = periods[first : first + batch], boxes[first : first + batch]
        xs, ys = np.clip(across, box[:, :1], box[:, 2:3]), np.clip(up, box[:, 1:2], box[:, 3:])
        widths, heights, lengths = np.diff(xs), np.diff(ys), times[:, 1] - times[:, 0]
        means = bounds * widths[:, None] * heights[:, :, None] * lengths[:, None, None]
        largest = float(means.sum(axis=(1, 2)).max())
        require_memory(150 * largest, f"Drawing {largest:.3g} jumps", _FEWER)
        counts, group = rng.poisson(means), max(1, int(2**16 / max(largest, 1)))
        for start in range(0, len(times), group):
            slab, row, column = np.nonzero(counts[start : start + group])
            slab = slab + start
            repeats, sides = counts[slab, row, column], np.ones((len(slab), 4))
            sides[:, 0], sides[:, 1] = lengths[slab], widths[slab, column]
            sides[:, 2], sides[:, 3] = heights[slab, row], bounds[row, column]
            corners = np.column_stack([times[slab, 0], xs[slab, column], ys[slab, row], 0 * row])
            jumps = rng.random((int(repeats.sum()), 4))
            jumps *= np.repeat(sides, repeats, axis=0)
            jumps += np.repeat(corners, repeats, axis=0)
            if not model._is_stationary:  # the last column is uniform under the tile's bound
                jumps = jumps.compress(jumps[:, SIZE] < rates(code, jumps), axis=0)
            sizes = rng.standard_exponential(len(jumps)) if model.jumps == "exponential" else 1.0
            jumps[:, SIZE] = model.jump_mean * sizes
            yield jumps


def jumps_in(
    model: OUCox, origin: float, period: tuple[float, float], box: Box, rng: np.random.Generator
) -> FloatArray:
    return np.concatenate(list(draw_jumps(model, origin, np.array([period]), np.array([box]), rng)))


def slabs_near(points: FloatArray, cone: Cone) -> tuple[FloatArray, FloatArray]:
    """Disjoint periods, each with a box, that hold every jump whose cone meets these points."""
    times, length = np.ascontiguousarray(points[:, END]), cone.horizon / 3
    slabs = np.unique(np.unique(np.floor(times / length))[:, None] - np.arange(4))
    periods = length * np.column_stack([slabs, slabs + 1])
    first = np.searchsorted(times, periods[:, 0])
    last = np.searchsorted(times, periods[:, 1] + cone.horizon, "right")
    keep = first < last
    # reduceat works between each index and the next; every other stretch is one that we want.
    ends = np.column_stack([first, last])[keep].ravel()
    xy = [np.append(points[:, axis], 0.0) for axis in (X, Y)]
    low = [np.minimum.reduceat(values, ends)[::2] for values in xy]
    high = [np.maximum.reduceat(values, ends)[::2] for values in xy]
    margins = np.array(widened((0, 0, 0, 0), cone.speed * cone.horizon))
    return periods[keep], np.column_stack([*low, *high]) + margins


class PathSum:
    """The sum of jumps' cones at each row of a table of points, built up a batch at a time."""

    def __init__(self, points: FloatArray, cone: Cone) -> None:
        self.points, self.cone, self.changes = points, cone, np.zeros((len(points) + 1, 2))

    def add(self, jumps: FloatArray) -> Self:
        _mark_changes(self.points, self.cone, jumps, self.changes)
        return self

    def values(self) -> FloatArray:
        values = np.empty(len(self.points))
        _accumulate(self.points, self.cone.decay, self.changes, values)
        return values


@compiled
def _mark_changes(points: FloatArray, cone: Cone, jumps: FloatArray, changes: FloatArray) -> None:
    """Where the points enter and leave each cone, note the change of the sum and of the count."""
    count = len(points)
    for j in range(len(jumps)):
        s, x, y, level = jumps[j, 0], jumps[j, 1], jumps[j, 2], LEVELS
        row, stop, inside = first_row(points, s), first_row(points, s + cone.depth / cone.decay), 0
        while row < stop or inside:
            now, span = 0, 1
            if row < stop:
                gap = distance(points[row, X] - x, points[row, Y] - y, cone.disc)
                now = 1 if gap <= cone.speed * (points[row, START] - s) else 0
                level = block(points, row, gap, s, cone.speed, min(level + 1, LEVELS))
                span = 1 << level
            if now != inside and row < count:
                height = jumps[j, SIZE] * math.exp(cone.decay * (s - points[row, START]))
                changes[row, 0] += (now - inside) * height
                changes[row, 1] += now - inside
            row, inside = min(row + span, stop), now


@compiled
def _accumulate(points: FloatArray, decay: float, changes: FloatArray, values: FloatArray) -> None:
    total, covering = 0.0, 0.0
    for row in range(len(points)):
        total *= math.exp(decay * (points[max(row - 1, 0), START] - points[row, START]))
        covering += changes[row, 1]
        total = max(total + changes[row, 0], 0.0) if covering else 0.0
        values[row] = total


def field_on(grid: Grid, time: float, cone: Cone, jumps: FloatArray) -> FloatArray:
    """The sum of the jumps' cones at the centre of each pixel."""
    changes = np.zeros((grid.shape[0], grid.shape[1] + 1))
    _mark_rows(grid.x[0], grid.dx, grid.y, time, cone, jumps, changes)
    return np.maximum(np.cumsum(changes[:, :-1], axis=1), 0.0)


@compiled
def _mark_rows(
    left: float,
    step: float,
    y: FloatArray,
    time: float,
    cone: Cone,
    jumps: FloatArray,
    changes: FloatArray,
) -> None:
    columns = changes.shape[1] - 1.0
    for j in range(len(jumps)):
        age = time - jumps[j, 0]
        if age < 0 or age * cone.decay > cone.depth:
            continue
        radius, height = cone.speed * age, jumps[j, SIZE] * math.exp(-cone.decay * age)
        for row in range(len(y)):
            rise = abs(y[row] - jumps[j, 2])
            if rise <= radius:
                half = math.sqrt(radius**2 - rise**2) if cone.disc else radius
                first = max(np.ceil((jumps[j, 1] - half - left) / step), 0.0)
                after = min(np.floor((jumps[j, 1] + half - left) / step) + 1, columns)
                if first < after:
                    changes[row, int(first)] += height
                    changes[row, int(after)] -= height
