"""Artificial tracks."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pyspat.core import Window
from pyspat.core._checks import check_count, check_positive
from pyspat.core._parallel import Seed
from pyspat.cox.track._track import Track


def spiral(duration: float = 80.0, *, n_steps: int = 8000) -> Track:
    """The spiral t (cos 0.375 t, sin 0.375 t) of Frcalova (2010), in the square around it.

    Returns
    -------
    Track
        Of ``n_steps`` equal steps in time.

    Examples
    --------
    >>> ps.cox.spiral()
    <Track: 8001 samples from 0 to 80; window: rectangle [-80, 80] x [-80, 80] units>
    """
    end = check_positive("duration", duration)
    t = np.linspace(0, end, check_count("n_steps", n_steps) + 1)
    xy = t[:, None] * np.column_stack([np.cos(0.375 * t), np.sin(0.375 * t)])
    return Track(t, xy, Window.rectangle((-end, end), (-end, end)))


def foraging_walk(
    duration: float,
    *,
    radius: float = 37.5,
    speed: float | Callable[[float, float, float], float] = 15.0,
    persistence: float = 1.0,
    step: float = 1 / 30,
    rng: Seed = None,
) -> Track:
    """A persistent random walk in a disc about the origin. The defaults are a rat's, in cm and s.

    Parameters
    ----------
    duration, radius : float
    speed : float or callable
        A number, or a function of (t, x, y).
    persistence : float
        The time over which the correlation of the heading falls by a factor e.
    step : float
        The time between samples.
    rng : optional

    Returns
    -------
    Track
        With the disc as its arena.

    Examples
    --------
    >>> round(ps.cox.foraging_walk(60, rng=0).length)
    900
    """
    generator = np.random.default_rng(rng)
    count = max(round(check_positive("duration", duration) / check_positive("step", step)), 1)
    window, step = Window.disc((0, 0), radius), duration / count
    wall = 0.999 * radius  # within the polygon that stands for the disc
    turns = generator.normal(
        0, math.sqrt(2 * step / check_positive("persistence", persistence)), count
    )
    share, bearing, heading = (generator.random(3) * (1, 2 * math.pi, 2 * math.pi)).tolist()
    x, y = wall * math.sqrt(share) * math.cos(bearing), wall * math.sqrt(share) * math.sin(bearing)
    points = [(x, y)]
    if not callable(speed):
        check_positive("speed", speed, allow_zero=True)
    for k, turn in enumerate(turns.tolist()):
        stride = step * (speed(k * step, x, y) if callable(speed) else speed)
        if not 0 <= stride < wall:
            raise ValueError(
                f"A stride of {stride:.4g} at t = {k * step:.4g} is not between zero and the "
                "radius. Lower step, or check speed."
            )
        heading += turn
        if math.hypot(x + stride * math.cos(heading), y + stride * math.sin(heading)) > wall:
            heading = 2 * math.atan2(y, x) + math.pi - heading
            while math.hypot(x + stride * math.cos(heading), y + stride * math.sin(heading)) > wall:
                heading += 0.1 * math.copysign(1, math.sin(heading - math.atan2(y, x)))
        x, y = x + stride * math.cos(heading), y + stride * math.sin(heading)
        points.append((x, y))
    return Track(np.linspace(0, duration, count + 1), points, window)
