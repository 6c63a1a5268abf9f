"""The Cox process whose field is of Ornstein-Uhlenbeck type."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pyspat.core import Image
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_choice, check_positive, check_type
from pyspat.core._parallel import Seed, spawn_streams
from pyspat.core._saved import Saved
from pyspat.cox.model import _moments
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._history import History
from pyspat.cox.model._process import Process, Superposition
from pyspat.cox.model._rates import JumpRate, as_rate
from pyspat.cox.model._simulation import events_only
from pyspat.cox.track._inputs import check_events
from pyspat.cox.track._track import Track, check_track

if TYPE_CHECKING:
    from pyspat.cox.filters._causal import FilterResult
    from pyspat.cox.inference._forecast import Forecast

_SIMULATED_EVENTS, _MOST_RUNS = 40_000, 200  # to find a mean count under a history


@dataclass(frozen=True, kw_only=True)
class OUCox(Process):
    """Events along a track, driven by a field of jumps that spread and fade (Frcalova 2010).

    Jumps fall at random in time and in the plane. One of size w adds ``w * exp(-decay * age)`` to
    the field within ``speed * age`` of where it fell. Events come at the field's value at the
    track's position, per unit time. Add two models for their `Superposition`.

    Parameters
    ----------
    rate : float, PiecewiseRate or ZernikeRate
        Jumps per unit area and time (rho).
    decay : float
        How fast a jump fades, per unit time (gamma).
    speed : float
        How fast a jump spreads (u). The field's length scale is ``speed / decay``.
    jump_mean : float
        The mean size of a jump, in events per unit time (alpha).
    jumps : {"exponential", "constant"}
        The law of the sizes. Filtering and posterior sampling need exponential ones.
    ambit : {"disc", "square"}
        The shape in which a jump spreads.
    background : float
        A constant added to the field (lambda_0).
    history : History, optional
        A factor that depends on the earlier events. They then come at the field times the factor.

    Examples
    --------
    >>> model = ps.cox.OUCox(rate=0.125, decay=1.0, speed=1.0, ambit="square")
    >>> moments = model.count_moments(ps.cox.spiral())
    >>> round(moments.mean, 2), round(moments.fano, 2)
    (80.0, 1.09)
    """

    rate: float | JumpRate
    decay: float
    speed: float
    jump_mean: float = 1.0
    jumps: Literal["exponential", "constant"] = "exponential"
    ambit: Literal["disc", "square"] = "disc"
    background: float = 0.0
    history: History | None = None

    _saved = Saved(
        {
            "rate": "any",
            "decay": "number",
            "speed": "number",
            "jump_mean": "number",
            "jumps": "text",
            "ambit": "text",
            "background": "number",
        },
        optional={"history": "History?"},
    )

    def __post_init__(self) -> None:
        check_choice("jumps", self.jumps, ("exponential", "constant"))
        check_choice("ambit", self.ambit, ("disc", "square"))
        if isinstance(self.rate, list | np.ndarray | Image):
            raise TypeError("A rate that varies must be a PiecewiseRate or a ZernikeRate.")
        if not isinstance(self.rate, JumpRate):
            object.__setattr__(self, "rate", check_positive("rate", self.rate))
        for name in ("decay", "speed", "jump_mean"):
            object.__setattr__(self, name, check_positive(name, getattr(self, name)))
        background = check_positive("background", self.background, allow_zero=True)
        object.__setattr__(self, "background", background)
        if self.history is not None:
            check_type("history", self.history, History, "Build one with History(edges, factors).")

    def replace(self, **changes: Any) -> OUCox:
        """The same model with some parameters changed."""
        return dataclasses.replace(self, **changes)

    def scaled_to(self, track: Track, events: Any) -> OUCox:
        """The model with its jump rate scaled so that it expects as many events as there are.

        With a history the mean count comes from simulations, and is right to a few percent.
        """
        return self._expecting(
            track, len(check_events(check_track(track), events, "Scaling a model"))
        )

    def truncation_loss(self, depth: float) -> tuple[float, float]:
        """The shares of the jumps' mean and variance that are lost with those older than ``depth``.

        They are exact for a constant jump rate.
        """
        from scipy.special import gammaincc

        age = self.decay * check_positive("depth", depth)
        return float(gammaincc(3, age)), float(gammaincc(3, 2 * age))

    def filter(
        self,
        track: Track,
        events: Any,
        *,
        n_particles: int = 500,
        n_nodes: int = 64,
        rng: Seed = None,
        progress: bool | None = None,
    ) -> FilterResult:
        """The intensity given earlier events alone, and the likelihood, by a particle filter.

        Parameters
        ----------
        track : Track
        events : array_like or PointPattern
            Times, or what `Track.place` returns.
        n_particles : int
            The log-likelihood is an estimate, whose noise falls as this grows.
        n_nodes : int
            Quadrature nodes, at each step, for the jumps that have caused no event yet.
        rng, progress : optional

        Examples
        --------
        >>> track, model = ps.cox.spiral(20, n_steps=400), ps.cox.OUCox(rate=0.2, decay=1, speed=1)
        >>> result = model.filter(track, model.simulate_events(track, rng=0), rng=0)
        >>> result.intensity.shape, result.residuals().rejected
        ((401,), False)
        """
        from pyspat.cox.filters._particle import particle_filter

        times = check_model(self)._events_on(track, events)
        return particle_filter(self, track, times, n_particles, n_nodes, rng, progress)

    def forecast(
        self,
        track: Track,
        events: Any,
        future: Track,
        *,
        n_paths: int = 400,
        n_particles: int = 500,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Forecast:
        """The rate and the count along a future track, given the events on a past one.

        The parameters are taken as known, and the future track as unmoved by the events.

        Parameters
        ----------
        track : Track
        events : array_like or PointPattern
        future : Track
            On the same clock, from the end of ``track`` or later.
        n_paths : int
            How many futures to draw.
        n_particles, rng, n_jobs, progress : optional
            As in `filter`.

        Examples
        --------
        >>> whole, model = ps.cox.spiral(30, n_steps=600), ps.cox.OUCox(rate=0.2, decay=1, speed=1)
        >>> past, future = whole.restrict(period=(0, 20)), whole.restrict(period=(20, 30))
        >>> events = model.simulate_events(past, rng=0)
        >>> lower, upper = model.forecast(past, events, future, n_paths=50, rng=0).count_band()
        >>> bool(lower[-1] < 12.6 < upper[-1])
        True
        """
        from pyspat.cox.inference import _forecast

        times = check_model(self)._events_on(track, events)
        _forecast.check_future(self, track, future)
        states = _forecast.filtered_states(self, track, times, n_paths, n_particles, rng, progress)
        return _forecast.forecast(states, track, times, future, n_jobs, progress)

    @property
    def _parts(self) -> tuple[OUCox, ...]:
        return (self,)

    @cached_property
    def _rate(self) -> JumpRate:
        return as_rate(self.rate)

    @property
    def _cone(self) -> Cone:
        return Cone(self.decay, self.speed, self.ambit == "disc")

    @property
    def _edges(self) -> FloatArray:
        return np.empty(0) if self.history is None else self.history.edges

    @property
    def _is_stationary(self) -> bool:
        return not isinstance(self.rate, JumpRate)

    @property
    def _second_moment(self) -> float:
        return self.jump_mean**2 * (2 if self.jumps == "exponential" else 1)

    def _events_on(self, track: Track, events: Any, needed_for: str = "") -> FloatArray:
        times = check_events(self._on(track), events, needed_for)
        if self.history is not None:
            self.history._require_possible(times)
        return times

    def _expecting(self, track: Track, count: float) -> OUCox:
        if self.history is not None:
            return self._simulating(track, count)
        wanted = count - self.background * track.duration
        if wanted <= 0:
            raise ValueError(
                f"The background alone gives {self.background * track.duration:.4g} events, and "
                f"there are only {count:.4g}. Lower background."
            )
        factor = wanted / _moments.count_moments([self.replace(background=0.0)], track, 2**13).mean
        return self._scaled(factor)

    def _simulating(self, track: Track, count: float) -> OUCox:
        """A history leaves the mean count without a formula, so simulations stand in for it."""
        from scipy.optimize import brentq

        start = self.replace(history=None, background=0.0)._expecting(track, count)
        start = start.replace(history=self.history, background=self.background)
        n_runs = min(math.ceil(_SIMULATED_EVENTS / count), _MOST_RUNS)

        def excess(log_factor: float) -> float:
            model = start._scaled(math.exp(log_factor))
            runs = [events_only(model, track, stream) for stream in spawn_streams(0, n_runs)]
            return math.log(max(sum(map(len, runs)), 0.5) / (n_runs * count))

        sign = -math.copysign(1.0, excess(0.0))
        for reach in sign * np.arange(1.0, 9.0):
            if sign * excess(reach) >= 0:
                return start._scaled(math.exp(brentq(excess, reach - sign, reach, xtol=0.01)))
        raise ValueError(
            f"No jump rate gives {count:.4g} events under this history and background. "
            + ("Lower background." if sign < 0 else "Check the history's unit of time.")
        )

    def _scaled(self, factor: float) -> OUCox:
        rate = self.rate
        return self.replace(
            rate=rate._scaled(factor) if isinstance(rate, JumpRate) else rate * factor
        )


def check_model(model: Any) -> OUCox:
    """A model that inference can work with."""
    if isinstance(model, Superposition):
        raise TypeError(
            "Inference takes one OUCox, not a Superposition. A slow, weak component is much like "
            "a background, which can be fitted."
        )
    checked = check_type("model", model, OUCox, "The order is model, track, events.")
    if checked.jumps != "exponential":
        raise ValueError(
            "Inference integrates the jump sizes out, which needs exponential ones. "
            "Use model.replace(jumps='exponential')."
        )
    return checked
