"""What one Cox process and a sum of several have in common: moments and simulation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat.core import Image, Units, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats, as_xy, check_count, check_positive
from pyspat.core._parallel import Seed
from pyspat.core._saved import Saved
from pyspat.core._warnings import warn
from pyspat.core.measures._lengths import in_units
from pyspat.cox.model import _moments, _simulation
from pyspat.cox.model._moments import N_NODES, CountMoments
from pyspat.cox.model._simulation import Simulation
from pyspat.cox.track._inputs import as_lags, check_arena
from pyspat.cox.track._maps import RATE, warn_of_coarse_pixels
from pyspat.cox.track._track import Track, check_track

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyspat.cox.model._model import OUCox


class Process:
    """The methods of `OUCox` and `Superposition`. Independent parts add their moments."""

    @property
    def _parts(self) -> tuple[OUCox, ...]:
        raise NotImplementedError

    def __add__(self, other: Process) -> Superposition:
        if not isinstance(other, Process):
            return NotImplemented
        return Superposition(self._parts + other._parts)

    def field_mean(self, xy: Any = None, time: float | None = None) -> Any:
        """E Lambda: a number if the jump rate is constant, or its value at each point of ``xy``.

        ``time`` is needed only if the jump rate changes with it.
        """
        points = self._where("xy", xy)
        total = sum(_moments.field_mean(p, p._rate._time(time), points) for p in self._parts)
        return float(np.asarray(total)[0]) if xy is None else total

    def mean_map(self, window: Window, time: float | None = None, *, shape: Any = 64) -> Image:
        """E Lambda over a window: the rate map that endless data would give, without a history."""
        warn_of_coarse_pixels(check_arena(window), window._grid(shape))
        return Image.from_function(
            lambda x, y: self.field_mean(np.column_stack([x, y]), time),
            window,
            shape,
            name=RATE,
        )

    def field_covariance(
        self,
        lag: ArrayLike = 0.0,
        displacement: ArrayLike = (0.0, 0.0),
        *,
        xy: ArrayLike | None = None,
        time: float | None = None,
    ) -> Any:
        """The covariance of the field across a lag and a displacement; by default its variance.

        ``lag`` broadcasts against all but the last axis, (dx, dy), of ``displacement``. Where
        the jump rate varies, ``xy`` and perhaps ``time`` must say where the first point is.

        Lengths that carry a unit are converted to that of the jump rate's window. A model states
        no other unit, so lengths without such a window, and lags not in seconds, bring a warning.
        """
        lags = as_lags("lag", lag)
        shifts = as_floats("displacement", self._lengths("displacement", displacement))
        if shifts.shape[-1:] != (2,) or not (np.isfinite(lags).all() and np.isfinite(shifts).all()):
            raise ValueError("lag must be finite, and displacement finite pairs of (dx, dy).")
        point, shape = self._where("xy", xy), np.broadcast_shapes(lags.shape, shifts.shape[:-1])
        if len(point) != 1 or not np.isfinite(point).all():
            raise ValueError("xy must be one finite point (x, y).")
        lags, shifts = np.broadcast_to(lags, shape).ravel(), np.broadcast_to(shifts, (*shape, 2))
        total = sum(
            _moments.field_covariance(p, lags, shifts.reshape(-1, 2), p._rate._time(time), point[0])
            for p in self._parts
        )
        return np.reshape(total, shape) if shape else float(np.asarray(total)[0])

    def field_correlation(self, lag: ArrayLike = 0.0, displacement: ArrayLike = (0.0, 0.0)) -> Any:
        """`field_covariance` over the variance, for a constant jump rate."""
        if not all(part._is_stationary for part in self._parts):
            raise ValueError(
                "The jump rate varies, so the correlation depends on the place. "
                "Use field_covariance(lag, displacement, xy=...)."
            )
        return self.field_covariance(lag, displacement) / self.field_covariance()

    def count_moments(
        self,
        track: Track,
        region: Window | None = None,
        period: ArrayLike | None = None,
        *,
        n_nodes: int = N_NODES,
    ) -> CountMoments:
        """Mean, variance, Fano factor, second factorial moment and void probability of a count.

        The count is of the events while the track is in ``region`` during ``period``, a pair
        (start, end). The integrals are over ``n_nodes`` fixed quasi-random nodes.
        """
        part = self._for_counts(track)._part(region, period)
        return _moments.count_moments(self._parts, part, check_count("n_nodes", n_nodes))

    def count_covariance(self, first: Track, second: Track, *, n_nodes: int = N_NODES) -> float:
        """The covariance of the counts on two parts of a track, each from `Track.restrict`."""
        excess = self._pair(first, second, n_nodes)[2]
        shared = _moments.count_moments(self._parts, _moments.overlap(first, second), n_nodes)
        return float(shared.mean + excess)

    def factorial_moment(self, first: Track, second: Track, *, n_nodes: int = N_NODES) -> float:
        """The mean number of ordered pairs of distinct events, one on each part of a track."""
        mean, other, excess = self._pair(first, second, n_nodes)
        return float(mean * other + excess)

    def simulate(self, track: Track, *, depth: float | None = None, rng: Seed = None) -> Simulation:
        """Draw the field over the track and its arena, and the events that it drives.

        Jumps older than ``depth``, by default 12 / decay, are dropped; see
        `OUCox.truncation_loss`.
        """
        depth = None if depth is None else check_positive("depth", depth)
        return _simulation.simulate(self._parts, self._on(track), depth, np.random.default_rng(rng))

    def simulate_events(self, track: Track, *, rng: Seed = None) -> FloatArray:
        """Draw the event times alone. It is far quicker than `simulate`, and drops no jump."""
        track, generator = self._on(track), np.random.default_rng(rng)
        times = [_simulation.events_only(part, track, generator) for part in self._parts]
        return np.sort(np.concatenate(times))

    def plot_correlation(self, ax: Axes | None = None) -> Axes:
        """Draw the field's correlation against the lag and the displacement along x."""
        from pyspat.cox.model._plots import plot_correlation

        return plot_correlation(self, ax)

    def _pair(self, first: Track, second: Track, n_nodes: int) -> FloatArray:
        first, second = self._for_counts(first), check_track(second, "second")
        count = check_count("n_nodes", n_nodes)
        each = [_moments.pair_moments(part, first, second, count) for part in self._parts]
        return np.asarray(np.sum(each, axis=0))

    def _for_counts(self, track: Track) -> Track:
        if self._parts[0].history is not None:
            raise ValueError(
                "With a history the moments of counts have no formula. Count the events of many "
                "runs of simulate_events, or use model.replace(history=None) for the field alone."
            )
        return self._on(track)

    def _where(self, name: str, xy: Any) -> FloatArray:
        if xy is None and not all(part._is_stationary for part in self._parts):
            raise ValueError(f"The jump rate varies, so this depends on the place. Pass {name}=.")
        return np.zeros((1, 2)) if xy is None else as_xy(self._lengths(name, xy), name)

    def _lengths(self, name: str, values: Any) -> Any:
        """Plain numbers in the model's unit, which only the window of a varying rate can state."""
        stated = [part._rate.window.units for part in self._parts if not part._is_stationary]
        own = next((units for units in stated if units != Units()), Units())
        plain, units = in_units(name, values, own)
        if units != own:
            warn(
                f"{name} is in {units}, but the model states no unit of length, so its parameters "
                f"are taken to be in {units} too. Convert {name} to theirs, and pass plain numbers."
            )
        return plain

    def _on(self, track: Track) -> Track:
        """The track, once it is known to suit the model."""
        strides = check_track(track).speed * track._dwell
        strides = strides[np.isfinite(strides)]
        length = min(part._cone.length for part in self._parts)
        if strides.size and np.median(strides) > 2 * length:
            warn(
                f"The track moves {np.median(strides):.3g} between samples, but the field changes "
                f"over {length:.3g} (speed / decay). Results hold for a track that hops from "
                "sample to sample. For one that moves steadily, use track.resample(step)."
            )
        for part in self._parts:
            if track.window is not None and not part._is_stationary:
                _check_units(track.window, part._rate.window)
        return track


def _check_units(arena: Window, window: Window) -> None:
    if window.units != arena.units and Units() not in (window.units, arena.units):
        raise ValueError(
            f"The track is in {arena.units} but the jump rate in {window.units}. Build the rate "
            "on track.window."
        )


@dataclass(frozen=True, eq=False)
class Superposition(Process):
    """The sum of independent processes, as from ``first + second``. Their fields add up.

    It has the moments and simulation of `OUCox`, but no filter and no posterior sampler.

    Examples
    --------
    >>> fast = ps.cox.OUCox(rate=1.0, decay=2.0, speed=1.0, ambit="square")
    >>> slow = ps.cox.OUCox(rate=0.125, decay=1.0, speed=1.0, ambit="square")
    >>> (fast + slow).field_mean()
    2.0
    """

    components: tuple[OUCox, ...]

    _saved = Saved({"components": "tuple"})

    def __post_init__(self) -> None:
        parts = tuple(self.components)
        if not parts or not all(isinstance(part, Process) for part in parts):
            raise TypeError("components must be OUCox models. Write first + second.")
        object.__setattr__(self, "components", sum((part._parts for part in parts), ()))
        if any(part.history is not None for part in self.components):
            raise ValueError(
                "Models with a history cannot be added, as each would answer the other's events. "
                "Add their fields, from model.replace(history=None)."
            )

    @property
    def _parts(self) -> tuple[OUCox, ...]:
        return self.components
