"""Simulation of the field and the events."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core import Image, PointPattern
from pyspat.core._base import FloatArray, IntArray, read_only
from pyspat.core._memory import require_memory
from pyspat.core._saved import Saved
from pyspat.cox.model._cones import Cone, random_cone
from pyspat.cox.model._jumps import SIZE, PathSum, bounding_box, field_on, jumps_in
from pyspat.cox.model._rates import rates, widened
from pyspat.cox.model._thinning import CHECK_UNITS, events_in_order
from pyspat.cox.track._cells import X, Y, at_clock, point_table, rows_at
from pyspat.cox.track._inputs import as_time, describe_period
from pyspat.cox.track._maps import masked
from pyspat.cox.track._track import Track

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyspat.cox.model._model import OUCox


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Realisation:
    """Simulated events on a track, with the intensity that drove them."""

    track: Track
    events: FloatArray
    intensity: FloatArray

    _saved = Saved({"track": "Track", "events": "array", "intensity": "array"})

    @property
    def pattern(self) -> PointPattern:
        """The events in the arena, with their times."""
        return self.track.place(self.events)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the intensity along the track, and the events."""
        from pyspat.cox.track._plots import plot_intensity

        return plot_intensity(self.track, self.events, self.intensity, "intensity", ax)

    def __repr__(self) -> str:
        span = describe_period(*self.track.span)
        return f"<{type(self).__name__}: {len(self.events)} events from {span}>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(Realisation):
    """The result of `OUCox.simulate`.

    Attributes
    ----------
    track : Track
    events : ndarray
        The event times, in order.
    intensity : ndarray
        The field at ``track.t``, at the track's position, times any history's factor; NaN where
        the position is lost.
    """

    _models: tuple[OUCox, ...]
    _jumps: tuple[FloatArray, ...]
    _depth: float | None

    _saved = Saved(
        {
            **Realisation._saved.fields,
            "_models": "tuple",
            "_jumps": "tuple",
            "_depth": "number?",
        }
    )

    @property
    def jumps(self) -> pd.DataFrame:
        """The latent jumps: time, x, y, size, and the component of a superposition."""
        table = pd.DataFrame(np.concatenate(self._jumps), columns=["time", "x", "y", "size"])
        parts = np.repeat(np.arange(len(self._jumps)), [len(jumps) for jumps in self._jumps])
        return table.assign(time=table["time"] + self.track._origin, component=parts)

    def field(self, time: float, *, shape: Any = None) -> Image:
        """The field over the arena at a time within the track's span."""
        window, since = self.track._arena("A map of the field"), within_span(self.track, time)
        values = sum(
            model.background
            + field_on(window._grid(shape), since, _cone(model, self._depth), writable(jumps))
            for model, jumps in zip(self._models, self._jumps, strict=True)
        )
        return masked(window, np.asarray(values))


def writable(array: FloatArray) -> FloatArray:
    """What compiled code takes without a second specialisation."""
    return np.require(array, requirements=["C", "W"])


def within_span(track: Track, time: float) -> float:
    """The time from the track's origin."""
    start, end = track.span
    time = as_time("time", time, track)
    if not start <= time <= end:
        raise ValueError(f"time={time} is beyond the track, from {start:.10g} to {end:.10g}.")
    return time - start


def sample_points(track: Track) -> FloatArray:
    """The table of the samples that have a position."""
    return point_table(track.t[track._located] - track._origin, track.xy[track._located])


def _cone(model: OUCox, depth: float | None) -> Cone:
    return model._cone if depth is None else model._cone._replace(depth=depth * model.decay)


def simulate(
    models: Sequence[OUCox], track: Track, depth: float | None, rng: np.random.Generator
) -> Simulation:
    points = sample_points(track)
    box = bounding_box(points) if track.window is None else track.window.bounds
    intensity = np.where(track._located, sum(model.background for model in models), np.nan)
    drawn, times = [], []
    for model in models:
        cone = _cone(model, depth)
        period = (-cone.horizon, track.span[1] - track._origin)
        jumps = jumps_in(model, track._origin, period, widened(box, cone.speed * cone.horizon), rng)
        intensity[track._located] += PathSum(points, cone).add(jumps).values()
        times.append(caused_by(model, track, cone, jumps, rng))
        drawn.append(jumps)
    events = on_clock(track, times)
    if (history := models[0].history) is not None:
        intensity *= history._at(track.t, events)
    return Simulation(
        track=track,
        events=read_only(events),
        intensity=read_only(intensity),
        _models=tuple(models),
        _jumps=tuple(drawn),
        _depth=depth,
    )


def caused_by(
    model: OUCox,
    track: Track,
    cone: Cone,
    jumps: FloatArray,
    rng: np.random.Generator,
    latest: float = -np.inf,
) -> FloatArray:
    """The events of these jumps and of the background, with all times from the track's origin."""
    if model.history is not None:
        return events_in_order(model, track._cells, track._origin, rng, cone, jumps, latest)
    children, parents = _offspring(jumps, track._cells, cone, rng)
    children = children[children - jumps[parents, 0] < cone.horizon]
    return np.append(children, _uniform(track, model.background, rng)[:, 0])


def events_only(model: OUCox, track: Track, rng: np.random.Generator) -> FloatArray:
    """Draw each jump that causes events from its first event, so that no window is needed."""
    if model.history is not None:
        return on_clock(track, [events_in_order(model, track._cells, track._origin, rng)])
    cone, ceiling = model._cone, model._rate._maximum()
    firsts = _uniform(track, ceiling * model.jump_mean * cone.volume, rng)
    sites = cone.behind(firsts, random_cone(rng, len(firsts), cone.disc))
    keep = ceiling * rng.random(len(sites)) < rates(model._rate._code(track._origin), sites)
    times, count = firsts[keep, 0], int(keep.sum())
    # A jump that is picked through one of its events is picked in proportion to its size.
    sizes = rng.standard_gamma(2.0, count) if model.jumps == "exponential" else np.ones(count)
    jumps = np.column_stack([sites[keep], model.jump_mean * sizes])
    children, parents = _offspring(jumps, track._cells, cone, rng)
    valid = np.ones(count, dtype=bool)
    valid[parents[children < times[parents]]] = False
    background = _uniform(track, model.background, rng)[:, 0]
    return on_clock(track, [times[valid], children[valid[parents]], background])


def _uniform(track: Track, rate: float, rng: np.random.Generator) -> FloatArray:
    """Rows (t, x, y) of a Poisson process on the observed time."""
    mean = rate * track.duration
    require_memory(200 * mean, f"Drawing {mean:.3g} events", CHECK_UNITS)
    return at_clock(track._cells, np.sort(rng.uniform(0, track.duration, rng.poisson(mean))))


def _offspring(
    jumps: FloatArray, cells: FloatArray, cone: Cone, rng: np.random.Generator
) -> tuple[FloatArray, IntArray]:
    """The events that the jumps cause on the track, and the jump behind each."""
    means = jumps[:, SIZE] / cone.decay
    require_memory(100 * means.sum(), f"Proposing {means.sum():.3g} events", CHECK_UNITS)
    parents = np.repeat(np.arange(len(jumps)), rng.poisson(means))
    ages = rng.standard_exponential(len(parents)) / cone.decay
    times = jumps[parents, 0] + ages
    rows = rows_at(cells, times)
    gaps = cone.distance(cells[rows, X : Y + 1] - jumps[parents, 1:3])
    keep = (rows >= 0) & (gaps <= cone.speed * ages)
    return times[keep], parents[keep]


def on_clock(track: Track, times: list[FloatArray]) -> FloatArray:
    events = np.sort(np.concatenate(times)) + track._origin
    return events[track._sample_at(events) >= 0]  # rounding can carry one over the end of a cell
