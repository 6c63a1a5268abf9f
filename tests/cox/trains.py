"""Events drawn without the package."""

import numpy as np


def poisson_events(track, rates, rng):
    """At a rate in each interval of a track. ``rng`` is a generator or a seed."""
    rng = np.random.default_rng(rng)
    cells = np.repeat(np.arange(len(track) - 1), rng.poisson(rates * np.diff(track.t)))
    return np.sort(track.t[cells] + np.diff(track.t)[cells] * rng.random(len(cells)))
