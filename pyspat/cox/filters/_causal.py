"""The intensity given earlier events, and the checks that rest on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.core import Hyperframe, SummaryFunction, Window
from pyspat.core._base import FloatArray, IntArray, read_only
from pyspat.core._checks import check_probability
from pyspat.core._saved import Saved
from pyspat.cox.track._track import Track

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A step is a row (time, observed length, x, y, kind), with time from the track's origin. The
# kind says what happens at its start.
PLAIN, SAMPLE, EVENT = 0.0, 1.0, 2.0
LENGTH, KIND = 1, 4


def step_table(track: Track, events: FloatArray, knots: FloatArray) -> FloatArray:
    """The track cut at its samples, at the events and at further knots.

    A sample comes before an event at the same time, as the intensity there must not know of it.
    """
    times = np.concatenate([track.t, events, knots])
    kinds = np.repeat([SAMPLE, EVENT, PLAIN], [len(track), len(events), len(knots)])
    order = np.argsort(times, kind="stable")
    times, kinds = times[order], kinds[order]
    rows = np.cumsum(kinds == SAMPLE) - 1
    rows[(rows == len(track) - 1) & (kinds != SAMPLE)] -= 1
    lengths = np.diff(times, append=times[-1]) * np.append(track.observed, False)[rows]
    steps = np.column_stack([times - track._origin, lengths, track.xy[rows], kinds])
    return steps.compress(track._located[rows] & ((lengths > 0) | (kinds != PLAIN)), axis=0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FilterResult:
    """The intensity given strictly earlier events (lambda*), from `OUCox.filter`.

    Attributes
    ----------
    intensity : ndarray
        At ``track.t``; NaN at lost positions.
    event_intensity : ndarray
        Just before each event.
    track : Track
    events : ndarray
    """

    track: Track
    events: FloatArray
    intensity: FloatArray
    event_intensity: FloatArray
    _steps: FloatArray
    _integrals: FloatArray  # of the intensity over each step

    _saved = Saved(
        {
            "track": "Track",
            "events": "array",
            "intensity": "array",
            "event_intensity": "array",
            "_steps": "array",
            "_integrals": "array",
        }
    )

    @property
    def log_likelihood(self) -> float:
        """The sum of the log intensity at the events, less the integral of the intensity."""
        return float(np.log(self.event_intensity).sum() - self._integrals.sum())

    @property
    def _event_steps(self) -> IntArray:
        return np.flatnonzero(self._steps[:, KIND] == EVENT)

    def residuals(self, region: Window | None = None, *, alpha: float = 0.05) -> Residuals:
        """The cumulative Pearson residual of the time spent in a region, or of all the track."""
        check_probability("alpha", alpha)
        steps, inside = self._steps, np.ones(len(self._steps), dtype=bool)
        if region is not None:
            inside = self.track._within(region, steps[:, 2:4])
        lengths = steps[:, LENGTH] * inside
        if not lengths.any():
            raise ValueError("The track spends no observed time in this region.")
        # Each step makes two points of the path: after any event at its start, and at its end.
        changes, clock = np.zeros((len(steps), 2)), np.zeros((len(steps), 2))
        changes[self._event_steps, 0] = inside[self._event_steps] / np.sqrt(self.event_intensity)
        changes[:, 1], clock[:, 1] = -np.sqrt(self._integrals * lengths), lengths
        times = np.column_stack([steps[:, 0], steps[:, 0] + steps[:, LENGTH]])
        keep = (changes != 0) | (clock != 0)
        keep[0, 0] = keep[-1, 1] = True
        return Residuals(
            t=read_only(np.maximum.accumulate(times[keep]) + self.track._origin),
            values=read_only(np.cumsum(changes[keep])),
            variance=read_only(np.cumsum(clock[keep])),
            alpha=alpha,
        )

    def time_rescaling(self, *, alpha: float = 0.05) -> TimeRescaling:
        """The integrals of the intensity between events, which should be independent Exp(1)."""
        if not len(self.events):
            raise ValueError("Time rescaling needs at least one event, but there are none.")
        before = np.append(0.0, np.cumsum(self._integrals))[self._event_steps]
        return TimeRescaling(
            intervals=read_only(np.diff(before, prepend=0.0)),
            alpha=check_probability("alpha", alpha),
        )

    def to_hyperframe(self) -> Hyperframe:
        """The track with the intensity, in the form that converts to R."""
        return Hyperframe(self.track.to_frame().assign(intensity=self.intensity))

    def plot(self, ax: Axes | None = None, *, truth: ArrayLike | None = None) -> Axes:
        """Draw the intensity along the track, the events, and a known ``truth`` at ``track.t``."""
        from pyspat.cox._plots import plot_intensity

        return plot_intensity(self.track, self.events, self.intensity, "filter", ax, truth)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {len(self.events)} events, "
            f"log-likelihood {self.log_likelihood:.2f}>"
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Residuals:
    """A cumulative Pearson residual, from `FilterResult.residuals`.

    Under the model it has mean zero and is close to a Brownian motion, if there are many events
    and none came where the intensity was nearly zero.

    Attributes
    ----------
    t, values : ndarray
        The path. It jumps up at each event and falls between them.
    variance : ndarray
        The time observed in the region up to ``t``.
    alpha : float
    """

    t: FloatArray
    values: FloatArray
    variance: FloatArray
    alpha: float

    _saved = Saved({"t": "array", "values": "array", "variance": "array", "alpha": "number"})

    @property
    def pointwise_bound(self) -> FloatArray:
        """The bound at one time chosen beforehand. Many paths cross it somewhere or other."""
        from scipy.special import ndtri

        return np.asarray(-ndtri(self.alpha / 2) * np.sqrt(self.variance))

    @property
    def path_bound(self) -> float:
        """The bound that the whole path crosses with probability ``alpha``."""
        from scipy.optimize import brentq

        level = brentq(lambda x: _brownian_tail(x) - self.alpha, 0.05, 40.0)
        return float(level * math.sqrt(self.variance[-1]))

    @property
    def pvalue(self) -> float:
        """The chance that a Brownian motion strays as far from zero."""
        return _brownian_tail(float(np.abs(self.values).max()) / math.sqrt(self.variance[-1]))

    @property
    def rejected(self) -> bool:
        """Whether the path crosses `path_bound`."""
        return self.pvalue <= self.alpha

    def to_hyperframe(self) -> Hyperframe:
        """The path and its bounds, in the form that converts to R."""
        bounds = {"pointwise_bound": self.pointwise_bound, "path_bound": self.path_bound}
        return Hyperframe(pd.DataFrame({"t": self.t, "residual": self.values} | bounds))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the path with both bounds."""
        from pyspat.cox.checks._plots import plot_residuals

        return plot_residuals(self, ax)

    def __repr__(self) -> str:
        return (
            f"<Residuals: largest {np.abs(self.values).max():.4g} against a whole-path bound of "
            f"{self.path_bound:.4g}; p = {self.pvalue:.3g}>"
        )


def _brownian_tail(level: float) -> float:
    """P(max of |B| on [0, 1] >= level), by reflection."""
    if level < 0.15:
        return 1.0
    terms = [(-1) ** k * math.erfc((2 * k + 1) * level / math.sqrt(2)) for k in range(40)]
    return min(2 * math.fsum(terms), 1.0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TimeRescaling:
    """The time-rescaling check, from `FilterResult.time_rescaling`.

    Attributes
    ----------
    intervals : ndarray
        The integral of the intensity up to each event, from the one before or from the start.
    alpha : float
    """

    intervals: FloatArray
    alpha: float

    _saved = Saved({"intervals": "array", "alpha": "number"})

    @property
    def uniforms(self) -> FloatArray:
        """1 - exp(-interval), in the order of the events. Uniform under the model."""
        return np.asarray(-np.expm1(-self.intervals))

    @property
    def statistic(self) -> float:
        """The Kolmogorov-Smirnov distance of `uniforms` from the uniform distribution."""
        count = len(self.intervals)
        middles = (np.arange(count) + 0.5) / count
        return float(np.abs(np.sort(self.uniforms) - middles).max() + 0.5 / count)

    @property
    def bound(self) -> float:
        """The distance that is passed with probability ``alpha``."""
        from scipy.stats import kstwo

        return float(kstwo.isf(self.alpha, len(self.intervals)))

    @property
    def pvalue(self) -> float:
        """The p-value of the Kolmogorov-Smirnov test."""
        from scipy.stats import kstwo

        return float(kstwo.sf(self.statistic, len(self.intervals)))

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most ``alpha``."""
        return self.pvalue <= self.alpha

    @property
    def serial_correlation(self) -> float:
        """The correlation of successive `uniforms`, which should be near 0; NaN for very few."""
        centred = self.uniforms - self.uniforms.mean()
        spread = float(centred @ centred)
        return (
            float(centred[1:] @ centred[:-1]) / spread if len(centred) > 2 and spread else math.nan
        )

    def to_summary_function(self) -> SummaryFunction:
        """The empirical distribution function of `uniforms`, with its theoretical value."""
        values = np.sort(self.uniforms)
        shares = np.arange(1, len(values) + 1) / len(values)
        return SummaryFunction(values, {"obs": shares}, values, name="F")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the Kolmogorov-Smirnov plot with its band."""
        from pyspat.cox.checks._plots import plot_rescaling

        return plot_rescaling(self, ax)

    def __repr__(self) -> str:
        return (
            f"<TimeRescaling: {len(self.intervals)} intervals; Kolmogorov-Smirnov distance "
            f"{self.statistic:.3g}, p = {self.pvalue:.3g}>"
        )
