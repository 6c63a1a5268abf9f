"""A track and its events, cut into the steps that both filters take."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.cox.filters._causal import EVENT, KIND, LENGTH
from pyspat.cox.filters._particle import steps_for
from pyspat.cox.fitting._place import Place
from pyspat.cox.fitting._quick import Steps
from pyspat.cox.model._history import bins_at, bins_of_events
from pyspat.cox.track._parts import distances_between
from pyspat.cox.track._track import Track

_SPEED_WINDOW = 0.2  # speeds are measured over the time that it takes to go so many radii
_RUN = 10  # events in a row, from which the highest rate is judged


class Recording:
    """The steps are cut at these ``edges`` after each event, whatever history is then fitted."""

    def __init__(self, track: Track, events: FloatArray, place: Place, edges: FloatArray) -> None:
        self.track, self.events, self.place, self.edges = track, events, place, edges
        count = len(events)
        self.rate = count / track.duration
        longest = track.duration / (2 * count + min(20 * count, 10_000))
        self.step = min(longest, float(np.median(track._dwell[track.observed])))
        self.table = steps_for(track, events, longest, edges)
        self.sites, self._corners, self._shares = place.grid(self.table[:, 2:4])
        strides = np.nan_to_num(track.speed) * track._dwell
        self.speed = float(strides.sum() / track.duration)
        self.stride = float(np.median(strides[track.observed]))
        self._speeds = self._net_speeds()

    @property
    def top_rate(self) -> float:
        """About the highest rate that the events keep up."""
        spans = self.events[_RUN:] - self.events[:-_RUN]
        return _RUN / max(float(np.quantile(spans, 0.1)), _RUN * 1e-4 / self.rate)

    @property
    def usual_decay(self) -> float:
        """A guess: that the field fades while the track goes a little way, or between events."""
        crossing = self.speed / (_SPEED_WINDOW * self.place.circle[2])
        return math.sqrt(crossing * min(crossing, self.rate)) if crossing else self.rate / 2

    def steps(self, first: int, n_bins: int) -> Steps:
        """For a history of the first ``n_bins`` bins, whose parameters start at ``first``."""
        times, lengths = self.table[:, 0], self.table[:, LENGTH].copy()
        since = self.events - self.track._origin
        bins = bins_at(self.edges, times + lengths / 2, since)
        event_bins = bins_of_events(self.edges, self.events)
        return Steps(
            waits=np.diff(times, prepend=0.0),
            lengths=lengths,
            speeds=self._speeds,
            corners=self._corners,
            shares=self._shares,
            bins=np.where(bins < n_bins, first + bins, -1),
            event_bins=np.where(event_bins < n_bins, first + event_bins, -1),
            is_event=self.table[:, KIND] == EVENT,
            usual_speed=self.speed,
        )

    def _net_speeds(self) -> FloatArray:
        """Over a while, since a track that dithers or jitters does not leave the cones behind."""
        if not self.speed:
            return np.zeros(len(self.table))
        times, half = self.table[:, 0], _SPEED_WINDOW * self.place.circle[2] / self.speed / 2
        return distances_between(self.track, times - half, times + half) / (2 * half)
