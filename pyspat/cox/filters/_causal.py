"""The intensity given earlier events, from which the residuals and the rescaled times come."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pyspat.core import Hyperframe, Window
from pyspat.core._base import FloatArray, IntArray, read_only
from pyspat.core._checks import check_probability
from pyspat.core._saved import Saved
from pyspat.cox.checks._residuals import Residuals, TimeRescaling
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
        lengths = np.where(inside, steps[:, LENGTH], 0.0)
        if not lengths.any():
            raise ValueError("The track spends no observed time in this region.")
        # Each step makes two points of the path: after any event at its start, and at its end.
        changes, clock = np.zeros((len(steps), 2)), np.zeros((len(steps), 2))
        counted = inside[self._event_steps]
        changes[self._event_steps[counted], 0] = 1 / np.sqrt(self.event_intensity[counted])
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
        from pyspat.cox.track._plots import plot_intensity

        return plot_intensity(self.track, self.events, self.intensity, "filter", ax, truth)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {len(self.events)} events, "
            f"log-likelihood {self.log_likelihood:.2f}>"
        )
