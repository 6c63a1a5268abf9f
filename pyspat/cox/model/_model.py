"""The Cox process whose field is of Ornstein-Uhlenbeck type."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pyspat.core import Image
from pyspat.core._checks import check_choice, check_positive, check_type
from pyspat.core._parallel import Seed
from pyspat.core._saved import Saved
from pyspat.cox.model import _moments
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._process import Process, Superposition
from pyspat.cox.model._rates import JumpRate, as_rate
from pyspat.cox.track._inputs import check_events
from pyspat.cox.track._track import Track, check_track

if TYPE_CHECKING:
    from pyspat.cox.filters._causal import FilterResult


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

    _saved = Saved(
        {
            "rate": "any",
            "decay": "number",
            "speed": "number",
            "jump_mean": "number",
            "jumps": "text",
            "ambit": "text",
            "background": "number",
        }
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

    def replace(self, **changes: Any) -> OUCox:
        """The same model with some parameters changed."""
        return dataclasses.replace(self, **changes)

    def scaled_to(self, track: Track, events: Any) -> OUCox:
        """The model with its jump rate scaled so that it expects as many events as there are."""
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

        times = check_events(check_model(self)._on(track), events)
        return particle_filter(self, track, times, n_particles, n_nodes, rng, progress)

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
    def _is_stationary(self) -> bool:
        return not isinstance(self.rate, JumpRate)

    @property
    def _second_moment(self) -> float:
        return self.jump_mean**2 * (2 if self.jumps == "exponential" else 1)

    def _expecting(self, track: Track, count: float) -> OUCox:
        wanted = count - self.background * track.duration
        if wanted <= 0:
            raise ValueError(
                f"The background alone gives {self.background * track.duration:.4g} events, and "
                f"there are only {count:.4g}. Lower background."
            )
        factor = wanted / _moments.count_moments([self.replace(background=0.0)], track, 2**13).mean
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
