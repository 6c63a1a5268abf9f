"""The rate and the count along a future track, given the events so far."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyspat.core import Hyperframe, Units
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import check_count, check_probability
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed, run_tasks, spawn_streams
from pyspat.core._saved import Saved
from pyspat.cox.filters._particle import Effort, pool_for, run, steps_for
from pyspat.cox.filters._particle_loops import LOAD
from pyspat.cox.inference._posterior_field import State, central_band, jumps_of
from pyspat.cox.model._jumps import PathSum, slabs_near
from pyspat.cox.model._simulation import caused_by, on_clock, sample_points, writable
from pyspat.cox.model._weights import Weights
from pyspat.cox.track._cells import END, START
from pyspat.cox.track._inputs import describe_period
from pyspat.cox.track._track import Track, check_track

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyspat.cox.model._model import OUCox


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast:
    """Draws of what is to come along a track, from `OUCox.forecast` or `Posterior.forecast`.

    Attributes
    ----------
    track : Track
        The future one.
    events : tuple of ndarray
        The event times of each draw.
    """

    track: Track
    events: tuple[FloatArray, ...]
    _paths: NDArray[np.float32]

    _saved = Saved({"track": "Track", "events": "tuple", "_paths": "array"})

    @property
    def intensity(self) -> FloatArray:
        """The mean rate at ``track.t``; NaN at lost positions."""
        return np.asarray(self._paths.mean(axis=0, dtype=np.float64))

    def band(self, level: float = 0.9) -> tuple[FloatArray, FloatArray]:
        """The lower and upper edges of a pointwise band for the rate at ``track.t``."""
        return central_band(self._paths, check_probability("level", level))

    @property
    def count(self) -> FloatArray:
        """The mean number of events from the start of the future track up to each ``track.t``."""
        return np.asarray(self._counts().mean(axis=0, dtype=np.float64))

    def count_band(self, level: float = 0.9) -> tuple[FloatArray, FloatArray]:
        """A pointwise band for that number. Counts are whole, so it covers at least ``level``."""
        lower, upper = central_band(self._counts(), check_probability("level", level))
        return np.floor(lower), np.ceil(upper)

    def to_frame(self, level: float = 0.9) -> pd.DataFrame:
        """The rate and the count at each time, with their bands."""
        names = ("intensity", "lower", "upper", "count", "count_lower", "count_upper")
        columns = self.intensity, *self.band(level), self.count, *self.count_band(level)
        return pd.DataFrame({"t": self.track.t.copy(), **dict(zip(names, columns, strict=True))})

    def to_hyperframe(self) -> Hyperframe:
        """`to_frame` in the form that converts to R."""
        return Hyperframe(self.to_frame())

    def plot(self, *, level: float = 0.9, events: object = None) -> Figure:
        """Draw the rate and the count with their bands, and any ``events`` that then came."""
        from pyspat.cox.inference._forecast_plot import plot_forecast

        return plot_forecast(self, level, events)

    def _counts(self) -> NDArray[np.float32]:
        counts = [np.searchsorted(each, self.track.t, "right") for each in self.events]
        return np.array(counts, dtype=np.float32)

    def __repr__(self) -> str:
        totals = [len(each) for each in self.events]
        return (
            f"<Forecast: {np.mean(totals):.4g} ± {np.std(totals):.3g} events from "
            f"{describe_period(*self.track.span)}, in {len(totals)} draws>"
        )


def check_future(model: OUCox, track: Track, future: Track) -> Track:
    model._on(check_track(future, "future"))
    if future.t[:-1][future.observed][0] < track.t[1:][track.observed][-1]:
        raise ValueError(
            f"The future track, from {describe_period(*future.span)}, starts before the past one "
            f"ends, at {track.t[-1]:.10g}. Both must be on one clock. To split a recording, use "
            "track.restrict(period=...) for each part."
        )
    if track.units != future.units and Units() not in (track.units, future.units):
        raise ValueError(f"The future track is in {future.units}, but the past in {track.units}.")
    if None not in (units := {track._time_unit, future._time_unit}) and len(units) > 1:
        raise ValueError(
            f"The future track's times are in {future._time_unit}, but the past's in "
            f"{track._time_unit}. Convert one of them."
        )
    return future


def filtered_states(
    model: OUCox,
    track: Track,
    events: FloatArray,
    n_paths: int,
    n_particles: int,
    rng: Seed,
    progress: bool | None,
) -> list[State]:
    """Particles from the end of the filter, drawn by their weights."""
    count = check_count("n_particles", n_particles)
    generator, *streams = spawn_streams(rng, 1 + check_count("n_paths", n_paths, minimum=19))
    steps = steps_for(track, events, 0.1 / model.decay, model._edges)
    effort = Effort(count, pool_for(count), at_samples=0, in_steps=1)
    swarm = run(model, track, events, steps, effort, generator, progress).swarm
    weights, states = Weights(model.history, track, events), []
    picks = generator.choice(count, len(streams), p=swarm.weights / swarm.weights.sum())
    for p, stream in zip(picks, streams, strict=True):
        rows, counts = swarm.parents[swarm.rows[p, : swarm.sizes[p]]], swarm.counts[p]
        exposed = (rows[:, LOAD] - 1) / model.jump_mean
        parents = np.column_stack([rows[:, :3], exposed, counts[: len(rows)]])
        states.append(State(model, parents, weights, stream))
    return states


def forecast(
    states: Sequence[State],
    track: Track,
    events: FloatArray,
    future: Track,
    n_jobs: int | None,
    progress: bool | None,
) -> Forecast:
    require_memory(16 * len(states) * len(future), "The forecast", "Draw fewer paths.")
    draws = run_tasks(
        partial(_draw, track, events[-1:], future),
        states,
        n_jobs=n_jobs,
        progress=progress,
        description="Futures",
        threads=True,
    )
    return Forecast(
        track=future,
        events=tuple(read_only(times) for times, _ in draws),
        _paths=read_only(np.array([path for _, path in draws])),
    )


def _draw(
    track: Track, latest: FloatArray, future: Track, state: State
) -> tuple[FloatArray, NDArray[np.float32]]:
    """The events and the rate of one future."""
    model, cone, lead = state.model, state.model._cone, future._origin - track._origin
    points = sample_points(future)
    later = points.copy()
    later[:, START : END + 1] += lead
    batches = jumps_of(state, writable(track._cells), track._origin, *slabs_near(later, cone))
    jumps = np.concatenate([batch for batch, _ in batches]) - (lead, 0, 0, 0)
    jumps = jumps[jumps[:, 0] > -cone.horizon]
    path = np.full(len(future), np.nan, dtype=np.float32)
    path[future._located] = model.background + PathSum(points, cone).add(jumps).values()
    last = float(latest.max(initial=-np.inf)) - future._origin
    times = on_clock(future, [caused_by(model, future, cone, jumps, state.rng, last)])
    if model.history is not None:
        path *= model.history._at(future.t, np.append(latest, times))
    return times, path
