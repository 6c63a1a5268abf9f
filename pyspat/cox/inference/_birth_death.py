"""The birth-death sampler of Frcalova (2010), which keeps every jump in a fixed window."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._compiled import compiled
from pyspat.cox.inference._chain import Chain, Plan
from pyspat.cox.inference._priors import plausible_range
from pyspat.cox.inference._rate_updates import Terms
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._exposure import distance, exposure, first_row
from pyspat.cox.model._jumps import SIZE, bounding_box, jumps_in
from pyspat.cox.model._rates import ZernikeRate, rate_at, rates, subdivided, widened
from pyspat.cox.track._cells import START, X, Y, point_table

_EXPOSED = 4  # the column of a jump's exposure
_MOST_JUMPS = 5_000_000
_BATCH = 2**15


class BirthDeathChain(Chain):
    """The state is the jumps (s, x, y, size, exposure) in a window wide enough for any cone.

    A free decay or speed is kept within three standard deviations of its prior, or no window
    would do. A sweep proposes as many births, and as many deaths, as the window first held jumps.
    """

    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        super().__init__(plan, rng)
        self.limits = {
            name: plausible_range(self.priors[name]) if name in self.priors else (value, value)
            for name, value in (("decay", self.cone.decay), ("speed", self.cone.speed))
        }
        widest = self.cone._replace(decay=self.limits["decay"][0], speed=self.limits["speed"][1])
        self.box = widened(bounding_box(self.cells), widest.speed * widest.horizon)
        self.period = (-widest.horizon, plan.track.span[1] - self.origin)
        self.table = point_table(self.points[:, 0], self.points[:, 1:])
        sites, self.volumes = self._quadrature()
        self.sites = self.update.features(sites)
        expected = float(self.volumes @ rates(self.code, sites))
        self._require_small(expected)
        self.n_steps = max(int(2 * expected), 400)
        model = plan.model.replace(jump_mean=self.jump_mean)
        silent = jumps_in(model, self.origin, self.period, self.box, rng)
        loads = silent[:, SIZE] * self.exposures(self.cone, silent)
        sizes = rng.exponential(self.jump_mean, len(self.points))
        jumps = np.vstack(
            [
                silent[loads < rng.standard_exponential(len(silent))],
                np.column_stack([self.first_parents(), sizes]),
            ]
        )
        self.jumps = np.column_stack([jumps, self.exposures(self.cone, jumps)])

    def _require_small(self, count: float) -> None:
        if count > _MOST_JUMPS:
            raise ValueError(
                f"The birth-death sampler would hold {count:.3g} jumps, and it is meant for small "
                "problems. Use method='collapsed', or fix decay and speed or narrow their priors."
            )

    def _quadrature(self) -> tuple[FloatArray, FloatArray]:
        """The middles and volumes of boxes that fill the window. Exact for a piecewise rate."""
        rate = self.plan.model._rate
        parts = 3 if isinstance(rate, ZernikeRate) else 1
        times = np.clip([-np.inf, *(rate._breaks - self.origin), np.inf], *self.period)
        edges = [times, *(subdivided(side, parts) for side in rate._tiles(self.box)[:2])]
        middles = np.meshgrid(*((side[1:] + side[:-1]) / 2 for side in edges))
        volumes = np.prod(np.meshgrid(*map(np.diff, edges)), axis=0).ravel()
        return np.column_stack([middle.ravel() for middle in middles]), volumes

    def sweep(self) -> None:
        self._births_and_deaths()
        if "rate" in self.priors:
            terms = Terms(self.update.features(self.jumps), self.sites, self.volumes)
            self.values = self.update.draw(self.values, terms, self.rng)
        if "jump_mean" in self.priors:
            self._update_jump_mean()
        if "background" in self.priors:
            intensity = self.background + self._at_events(self.jumps, self.cone)[0]
            self.draw_background(int((self.rng.uniform(0, intensity) <= self.background).sum()))
        for name in ("decay", "speed"):
            if name in self.priors:
                self._update_cone(name)

    def _at_events(self, jumps: FloatArray, cone: Cone) -> tuple[FloatArray, IntArray, IntArray]:
        """At each event the jumps' sum, how many cover it, and the last of those or -1."""
        count, labels = len(self.table), np.full(len(self.table), -1)
        sums, covers = np.zeros(count), np.zeros(count, dtype=np.intp)
        _cover(self.table, cone, jumps, sums, covers, np.full(count, np.inf), labels)
        return sums, covers, labels

    def _births_and_deaths(self) -> None:
        sums, covers, _ = self._at_events(self.jumps, self.cone)  # afresh, as running sums drift
        count, code = len(self.jumps), self.code
        low = np.array([self.period[0], *self.box[:2]])
        sides = np.array([self.period[1], *self.box[2:]]) - low
        jumps = np.concatenate([self.jumps, np.empty((self.n_steps, 5))])
        for done in range(0, self.n_steps, _BATCH):
            uniforms = self.rng.random((min(_BATCH, self.n_steps - done), 6))
            scalars = self.jump_mean, self.background, count
            count = _run(
                self.cells,
                self.weights.table(self.cone.decay),
                self.table,
                self.cone,
                code,
                low,
                sides,
                *scalars,
                jumps,
                sums,
                covers,
                uniforms,
            )
        self._require_small(count / 2)
        self.jumps = jumps[:count]

    def _update_jump_mean(self) -> None:
        count, total = len(self.jumps), float(self.jumps[:, SIZE].sum())
        scale = 2.4 / math.sqrt(count + self.priors["jump_mean"]._spread ** -2)
        for _ in range(5):
            old = self.jump_mean
            new = old * math.exp(scale * self.rng.standard_normal())
            log_ratio = count * math.log(old / new) + total / old - total / new
            if log_ratio + self.prior_change("jump_mean", old, new) > -self.rng.exponential():
                self.jump_mean = new

    def _log_likelihood(self, jumps: FloatArray, cone: Cone) -> float:
        intensity = self.background + self._at_events(jumps, cone)[0]
        if not intensity.all():
            return -math.inf
        return float(np.log(intensity).sum() - jumps[:, SIZE] @ jumps[:, _EXPOSED])

    def _update_cone(self, name: str) -> None:
        old, (low, high) = getattr(self.cone, name), self.limits[name]
        new, log_ratio = old * self.factor(name), -math.inf
        cone, jumps = self.cone._replace(**{name: new}), self.jumps.copy()
        if low <= new <= high:
            jumps[:, _EXPOSED] = self.exposures(cone, jumps)
            log_ratio = self.prior_change(name, old, new) + self._log_likelihood(jumps, cone)
            log_ratio -= self._log_likelihood(self.jumps, self.cone)
        if self.accepts(name, log_ratio):
            self.cone, self.jumps = cone, jumps

    def current_parents(self) -> FloatArray:
        """Give each event to a jump or the background by their shares: a collapsed state."""
        sums, covers, labels = self._at_events(self.jumps, self.cone)
        picks = self.rng.uniform(0, sums + self.background)
        _cover(self.table, self.cone, self.jumps, 0 * sums, covers, picks, labels)
        rows, counts = np.unique(labels[picks < sums], return_counts=True)
        return np.column_stack([self.jumps[rows, :3], self.jumps[rows, _EXPOSED], counts])


@compiled
def _height(events: FloatArray, i: int, cone: Cone, jumps: FloatArray, j: int) -> float:
    age = events[i, START] - jumps[j, 0]
    gap = distance(events[i, X] - jumps[j, 1], events[i, Y] - jumps[j, 2], cone.disc)
    return float(jumps[j, SIZE] * math.exp(-cone.decay * age)) if gap <= cone.speed * age else 0.0


@compiled
def _cover(
    events: FloatArray,
    cone: Cone,
    jumps: FloatArray,
    sums: FloatArray,
    covers: IntArray,
    picks: FloatArray,
    labels: IntArray,
) -> None:
    """Add the jumps up at the events. An event's label is the jump that passes its pick."""
    for j in range(len(jumps)):
        stop = first_row(events, jumps[j, 0] + cone.depth / cone.decay)
        for i in range(first_row(events, jumps[j, 0]), stop):
            height = _height(events, i, cone, jumps, j)
            if height > 0:
                if sums[i] <= picks[i]:
                    labels[i] = j
                sums[i] += height
                covers[i] += 1


@compiled
def _run(
    cells: FloatArray,
    weights: FloatArray,
    events: FloatArray,
    cone: Cone,
    code: FloatArray,
    low: FloatArray,
    sides: FloatArray,
    jump_mean: float,
    background: float,
    count: int,
    jumps: FloatArray,
    sums: FloatArray,
    covers: IntArray,
    uniforms: FloatArray,
) -> int:
    """Propose a birth or a death for each row of ``uniforms``. Returns the number of jumps."""
    volume = sides[0] * sides[1] * sides[2]
    for step in range(len(uniforms)):
        sign = 1 if uniforms[step, 5] < 0.5 else -1
        j = count if sign > 0 else int(uniforms[step, 0] * count)
        if sign > 0:
            for axis in range(3):
                jumps[j, axis] = low[axis] + sides[axis] * uniforms[step, axis]
            jumps[j, SIZE] = -jump_mean * math.log1p(-uniforms[step, 3])
        elif count == 0:
            continue
        s, x, y = jumps[j, 0], jumps[j, 1], jumps[j, 2]
        if sign > 0:
            jumps[j, _EXPOSED] = exposure(cells, weights, cone, s, x, y, math.inf)
        mass = rate_at(code, s, x, y) * volume * math.exp(-jumps[j, SIZE] * jumps[j, _EXPOSED])
        ratio = mass / (count + 1) if sign > 0 else count / mass
        first, stop = first_row(events, s), first_row(events, s + cone.depth / cone.decay)
        for i in range(first, stop):
            height = _height(events, i, cone, jumps, j)
            if height > 0:
                after = max(sums[i] + sign * height, 0.0) if covers[i] + sign else 0.0
                ratio *= (background + after) / (background + sums[i])
        if uniforms[step, 4] < ratio:
            for i in range(first, stop):
                height = _height(events, i, cone, jumps, j)
                if height > 0:
                    covers[i] += sign
                    sums[i] = max(sums[i] + sign * height, 0.0) if covers[i] else 0.0
            count += sign
            if sign < 0:
                for column in range(5):
                    jumps[j, column] = jumps[count, column]
    return count
