"""Tracks and true models for the studies of `cox.fit`. Lengths are in cm, and times in s."""

import math

import numpy as np

from pyspat import cox

_EDGES = np.geomspace(0.0015, 0.15, 48)
_LAGS = _EDGES / 1.05
# Smooth curves in fine steps, so that the fit's own bins cannot match them.
BURSTS = cox.History(_EDGES, -np.expm1(-((_LAGS / 0.004) ** 4)) * (1 + 6 * np.exp(-_LAGS / 0.012)))
REFRACTORY = cox.History(_EDGES, -np.expm1(-((_LAGS / 0.015) ** 2)))
BUMP = np.array([0, 1.5, 3, 0, -2.2, 0])


def pace(t, x=0.0, y=0.0):
    """From about 1 to 25, with a mean of 8, as in real rats."""
    return 6 * math.exp(0.9 * math.sin(0.7 * t) + 0.6 * math.sin(0.23 * t))


def walk(duration, rng):
    return cox.foraging_walk(duration, speed=pace, rng=rng)


def laps(duration, rng):
    """To and fro on a line of 200."""
    t, delay = np.arange(0, duration, 1 / 30), rng.uniform(0, 100)
    gone = np.cumsum([2.5 * pace(each + delay) / 30 for each in t])
    return cox.Track(t, np.abs(gone % 400 - 200), (0, 200))


def model(track, height, place, decay, speed, jump_mean, history, background=0.05):
    """``height`` times exp(``place``) is the field's mean before the cones blur it."""
    rate = height * decay**3 / (jump_mean * 2 * math.pi * speed**2)
    if place is not None:
        rate = cox.ZernikeRate(np.append(math.log(rate), place[1:]), track.window)
    field = {"decay": decay, "speed": speed, "jump_mean": jump_mean, "background": background}
    return cox.OUCox(rate=rate, history=history, **field)


# The track, its duration, and the other arguments of `model`.
CASES = {
    "slow field, bursts": (walk, 700, 0.5, BUMP, 0.3, 1.2, 8.0, BURSTS),
    "quick field, bursts": (walk, 700, 0.5, BUMP, 3.0, 5.0, 20.0, BURSTS),
    "24 minutes, bursts": (walk, 1440, 0.3, BUMP, 1.5, 4.0, 6.0, BURSTS),
    "refractory, no place field": (walk, 400, 5.0, None, 8.0, 4.0, 60.0, REFRACTORY),
    "on a line, bursts": (laps, 600, 1.0, np.array([0, 0, 4, 0, -2, -4]), 2.0, 10.0, 12.0, BURSTS),
    "no history": (walk, 700, 0.6, BUMP, 2.0, 5.0, 15.0, None),
}


def case(name, rng):
    make, duration, *arguments = CASES[name]
    track = make(duration, rng)
    return track, model(track, *arguments)
