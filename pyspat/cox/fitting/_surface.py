"""The penalised likelihood of one form of model, and the climb to its top."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pyspat.core._base import FloatArray, IntArray
from pyspat.cox.filters._causal import EVENT, KIND, LENGTH, FilterResult
from pyspat.cox.filters._particle import Effort, filtered, run
from pyspat.cox.fitting._place import log_means, sunflower
from pyspat.cox.fitting._quick import DECAY, JUMP_MEAN, N_SCALARS, SPEED, quick_filter
from pyspat.cox.fitting._recording import Recording
from pyspat.cox.model._cones import DEPTH, Cone
from pyspat.cox.model._history import History
from pyspat.cox.model._model import OUCox
from pyspat.cox.model._rates import ZernikeRate
from pyspat.cox.model._zernike import design

# Standard deviations of the priors, all on the log scale.
_OF_SCALARS, _OF_A_BUMP = 2.0, 30.0
_OF_FIRST_BIN, _OF_LAST_BIN = 2.5, 0.35  # of the change from each bin of the history to the next
_SOFTNESS = 0.05  # of the limits
_N_ROWS = 4000  # from which the information is summed
_MOST_STEPS = 60
_MANY_EVENTS = 8000
N_RANGES = 3  # the first limits, which are on the field's own parameters


class Point(NamedTuple):
    """Parameters, with the penalised log-likelihood there and that of the data alone."""

    theta: FloatArray
    value: float
    slope: FloatArray
    curvature: FloatArray
    score: FloatArray
    information: FloatArray


class Surface:
    """The quick filter's likelihood for a degree of place field and a number of history bins.

    Once it is anchored, each step's intensity is scaled to the particle filter's at the anchor.
    The score there then has mean zero under the model, however rough the quick filter is.
    """

    def __init__(self, data: Recording, degree: int, n_bins: int, detail: float) -> None:
        self.data, self.degree, self.n_bins = data, degree, n_bins
        self.basis, self.degrees = data.place.basis(degree)
        self.place = slice(N_SCALARS, N_SCALARS + len(self.degrees))
        self.history = slice(self.place.stop, self.place.stop + n_bins)
        self.size = self.history.stop
        self.steps = data.steps(self.history.start, n_bins)
        self.ratios, self._integrals = np.ones(len(data.table)), np.empty(len(data.table))
        self._rows = np.empty((2 * _N_ROWS, self.size))
        self._rate = ZernikeRate.flat(1.0, data.place.window, degree)
        self._is_wide = False
        decay = data.usual_decay
        usual = [decay, data.speed / 3 or decay, 5 * decay, data.rate / 20, data.rate]
        self.centre = np.append(np.log(usual), np.zeros(self.size - len(usual)))
        self.set_detail(detail)
        self._limits, self._lows, self._highs = self._make_limits()

    @property
    def margin(self) -> float:
        """A fall in the particle filter's log-likelihood that is well beyond its noise."""
        return 4 + 0.45 * math.sqrt(len(self.data.events))

    def set_detail(self, detail: float) -> None:
        """The prior's standard deviation of the coefficients beyond those of a single bump."""
        self.detail = detail
        of_place = np.where(self.degrees > 2, detail, _OF_A_BUMP)
        spreads = np.append([_OF_SCALARS] * N_SCALARS, of_place)
        of_changes = np.geomspace(_OF_FIRST_BIN, _OF_LAST_BIN, len(self.data.edges))
        changes = (np.eye(self.n_bins) - np.eye(self.n_bins, k=1)) / of_changes[: self.n_bins, None]
        self.precision = block_diag(np.diag(spreads**-2.0), changes.T @ changes)

    def _make_limits(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Rows of weights on the parameters, and the range of each weighted sum.

        The first three rows are for the decay, the length scale and the events of one jump. The
        rest keep the polynomials from running wild where the track has not been.
        """
        data, unit = self.data, np.eye(self.size)
        slowest = max(10 / data.track.duration, data.rate / 40)
        lengths = (max(data.stride, 1e-3 * data.place.circle[2]) / 1.5, data.place.circle[2])
        ranges = [
            (slowest, max(2 / data.step, 10 * slowest)),
            lengths if data.speed else (1e-300, 1e300),
            (1e-3, 1e4),
        ]
        turns = np.arange(400 if self.degree else 0)
        spiral = np.minimum(np.sqrt(turns / 330), 1.0)[:, None] * sunflower(len(turns))
        heights = design(spiral, (0, 0, 1), self.degree) @ self.basis @ unit[self.place]
        rows = [unit[DECAY], unit[SPEED] - unit[DECAY], unit[JUMP_MEAN] - unit[DECAY]]
        lows, highs = np.log(ranges).T
        return (
            np.vstack([rows, heights]),
            np.append(lows, np.full(len(turns), -np.inf)),
            np.append(highs, np.full(len(turns), math.log(20 * data.top_rate))),
        )

    def beyond_limits(self, theta: FloatArray, inset: float = 0.0) -> FloatArray:
        """By how much each limit, drawn in by ``inset``, is passed, with the sign of its side."""
        sums = self._limits @ theta
        return np.asarray(sums - sums.clip(self._lows + inset, self._highs - inset))

    def at(self, theta: FloatArray) -> Point:
        data, length = self.data, math.exp(theta[SPEED] - theta[DECAY])
        values, floor = self.basis @ theta[self.place], 1e-9 * data.rate
        with np.errstate(all="ignore"):  # a trial step may overflow, and is then refused
            logs, by_length, by_values = log_means(
                self._rate, values, data.sites, length, floor, self._is_wide
            )
            slopes = np.zeros((len(logs), self.place.stop))
            slopes[:, DECAY], slopes[:, SPEED] = -by_length, by_length
            slopes[:, self.place] = by_values @ self.basis
            spacing = len(data.events) / _N_ROWS
            value, score, count = quick_filter(
                self.steps, theta, logs, slopes, self.ratios, spacing, self._rows, self._integrals
            )
            information = self._rows[:count].T @ self._rows[:count]
        pull, beyond = self.precision @ (theta - self.centre), self.beyond_limits(theta) / _SOFTNESS
        walls = self._limits[beyond != 0] / _SOFTNESS
        value -= (pull @ (theta - self.centre) + beyond @ beyond) / 2
        slope = score - pull - beyond @ self._limits / _SOFTNESS
        curvature = information + self.precision + walls.T @ walls
        is_sound = np.isfinite(value + slope.sum() + curvature.sum())
        return Point(theta, value if is_sound else -math.inf, slope, curvature, score, information)

    def climb(self, point: Point, fixed: Sequence[int] = (), tolerance: float = 0.03) -> Point:
        """Fisher scoring, damped whenever a step has to be cut short."""
        free, damping = np.delete(np.arange(self.size), list(fixed)), 0.0
        for _ in range(_MOST_STEPS):
            step = self._step(point, free, damping)
            while np.abs(step[:N_SCALARS]).max() > 1:
                damping = max(2 * damping, 0.2)
                step = self._step(point, free, damping)
            if not point.slope @ step / 2 > tolerance:
                break
            step /= max([1, *np.abs(step[self.history]) / 2])
            for cuts in range(12):
                if (trial := self.at(point.theta + step / 2.5**cuts)).value > point.value:
                    break
            else:
                break
            point, damping = trial, max(3 * damping, 0.3) if cuts else damping / 3
        return point

    def _step(self, point: Point, free: IntArray, damping: float) -> FloatArray:
        """Newton's step, bent along any limits that it would pass."""
        step, scalars = np.zeros(self.size), np.arange(self.size) < N_SCALARS
        curvature = point.curvature + np.diag(damping * np.where(scalars, 1, 0.01))
        slope, counted = point.slope, self.beyond_limits(point.theta) != 0
        for _ in range(10):
            step[free] = np.linalg.solve(curvature[np.ix_(free, free)], slope[free])
            beyond = np.where(counted, 0.0, self.beyond_limits(point.theta + step))
            if not (np.abs(beyond) > _SOFTNESS).any():
                break
            worst = int(np.abs(beyond).argmax())
            wall, counted[worst] = self._limits[worst], True
            curvature = curvature + np.outer(wall, wall) / _SOFTNESS**2
            slope = slope - wall * (beyond[worst] - wall @ step) / _SOFTNESS**2
        return step

    def start(self, theta: FloatArray) -> Point:
        """As `at`, with the rule for the blur that suits the length scale there."""
        length = math.exp(theta[SPEED] - theta[DECAY])
        self._is_wide = bool(self.degree and length > 0.12 * self.data.place.circle[2])
        return self.at(theta)

    def carried(self, other: Surface, theta: FloatArray) -> FloatArray:
        """Another surface's parameters, cut or padded with zeros to suit this one."""
        new = np.zeros(self.size)
        shared, bins = min(self.place.stop, other.place.stop), min(self.n_bins, other.n_bins)
        new[:shared], new[self.history][:bins] = theta[:shared], theta[other.history][:bins]
        return new

    def evidence(self, top: Point) -> float:
        """The log of the likelihood's mean under the prior, by Laplace's approximation."""
        volumes = [np.linalg.slogdet(matrix)[1] for matrix in (self.precision, top.curvature)]
        return float(top.value + (volumes[0] - volumes[1]) / 2)

    def model(self, theta: FloatArray) -> OUCox:
        decay, speed, jump_mean, background = np.exp(theta[:N_SCALARS]).tolist()
        values = self.basis @ theta[self.place]  # of the field's mean before the blur
        values[0] -= math.log(jump_mean * Cone(decay, speed, True).volume)
        edges, factors = self.data.edges[: self.n_bins], np.exp(theta[self.history])
        return OUCox(
            rate=self._rate._with(values) if self.degree else math.exp(values[0]),
            decay=decay,
            speed=speed,
            jump_mean=jump_mean,
            background=background,
            history=History(edges, factors) if self.n_bins else None,
        )

    def anchor(self, theta: FloatArray, rng: np.random.Generator) -> tuple[Point, float]:
        """Run the particle filter here. Returns the point, and the model's log-likelihood."""
        data, model = self.data, self.model(theta)
        self.ratios = np.ones(len(data.table))
        self.start(theta)
        rough = self._integrals
        nodes = (8 * rough).clip(max=256) + 2 * len(data.events) / len(rough)
        # The filter's errors cancel in the score, so few particles will do.
        count = 64 if len(data.events) < _MANY_EVENTS else 32
        effort = Effort(count, 128 if self._is_wide else 32, 0, nodes, _depth(model))
        means, integrals, _ = run(model, data.track, data.events, data.table, effort, rng)
        self.ratios = np.divide(integrals, rough, out=self.ratios, where=rough > 0)
        bins = self.steps.event_bins
        logs = np.log(means[data.table[:, KIND] == EVENT]).sum() + theta[bins[bins >= 0]].sum()
        return self.at(theta), float(logs - integrals.sum())

    def filtered(self, theta: FloatArray, rng: np.random.Generator) -> FilterResult:
        """A finer pass, for the checks. It leaves out the intensity at the track's samples."""
        data, model = self.data, self.model(theta)
        nodes = np.maximum(np.round(32 * data.table[:, LENGTH] / data.step), 4).clip(max=64)
        count = 256 if len(data.events) < _MANY_EVENTS else 64
        effort = Effort(count, 128 if self._is_wide else count, 0, nodes, _depth(model))
        return filtered(model, data.track, data.events, data.table, effort, rng)

    def on_place_limits(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The slope and the curvature that the limits on the place field add."""
        beyond, limits = self.beyond_limits(theta)[N_RANGES:], self._limits[N_RANGES:] / _SOFTNESS
        return -beyond @ limits / _SOFTNESS, limits[beyond != 0].T @ limits[beyond != 0]


def _depth(model: OUCox) -> float:
    """An older parent has under 1% of an event left to cause."""
    return min(5.5 + math.log1p(model.jump_mean / model.decay), DEPTH)
