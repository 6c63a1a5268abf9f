"""Replicates from known intensities on the unit interval or square, drawn without the package."""

import numpy as np
from scipy import stats

import pyspat as ps

N_CELLS = 2000
TIMES = (np.arange(N_CELLS) + 0.5) / N_CELLS
SQUARE, SIDE = ps.Window.rectangle((0, 1), (0, 1)), 100
_ALONG = (np.arange(SIDE) + 0.5) / SIDE
PLACES = np.stack(np.meshgrid(_ALONG, _ALONG, indexing="ij"), axis=-1).reshape(-1, 2)

SOURCES = {
    "two humps": [stats.beta(3, 7), stats.beta(7, 3)],
    "two far humps": [stats.beta(6, 18), stats.beta(18, 6)],
    "a peak on a floor": [stats.beta(1, 1), stats.beta(20, 20)],
}


def draw(intensities, rng):
    """A Poisson replicate for each row of values at TIMES, or at PLACES."""
    replicates = []
    for row in intensities:
        cells = rng.choice(len(row), rng.poisson(row.mean()), p=row / row.sum())
        if len(row) == N_CELLS:
            replicates.append(np.sort((cells + rng.random(len(cells))) / N_CELLS))
        else:
            xy = PLACES[cells] + (rng.random((len(cells), 2)) - 0.5) / SIDE
            replicates.append(ps.PointPattern(xy, SQUARE))
    return replicates


def waves(*frequencies):
    """Orthonormal cosines (rows) at TIMES. The one of frequency 0 is the constant."""
    return np.array([np.cos(k * np.pi * TIMES) * (np.sqrt(2) if k else 1) for k in frequencies])


def bump(centre, width):
    return np.exp(-0.5 * ((TIMES - centre) / width) ** 2)


def log_linear(log_baseline, components, sigmas, n, rng, added=0.0):
    """Replicates of the multiplicative model."""
    scores = rng.normal(0, sigmas, (n, len(sigmas)))
    return draw(np.exp(log_baseline + scores @ components + added), rng)


def densities(name):
    return np.array([source.pdf(TIMES) for source in SOURCES[name]])


def independent(n, rng):
    return rng.gamma([6, 4], 5, (n, 2))


def with_gamma_factor(n, rng):
    return independent(n, rng) * rng.gamma(3, 1 / 3, (n, 1))


def busy_or_quiet(n, rng):
    return rng.lognormal(np.log([25, 15]), 0.35, (n, 2)) * rng.choice([0.4, 1.6], (n, 1))
