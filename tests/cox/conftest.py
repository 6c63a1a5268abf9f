import warnings

import numpy as np
import pytest

import pyspat as ps
from pyspat.cox import Track, foraging_walk, sample_posterior


@pytest.fixture(scope="session")
def walk():
    """A minute in the unit disc, sampled five times a second."""
    return foraging_walk(60, radius=1.0, speed=0.5, step=0.2, rng=1)


@pytest.fixture(scope="session")
def ragged(walk):
    """The walk sampled unevenly, on a clock that starts at 1000, with lost positions."""
    rng = np.random.default_rng(2)
    t, xy = 1000 + walk.t + rng.uniform(0, 0.15, len(walk)), walk.xy.copy()
    xy[[0, 40, 41, 42, 130, *range(200, 230)]] = np.nan
    return Track(t, xy, walk.window)


@pytest.fixture(scope="session")
def quietly():
    """The sampler without its warnings, for runs that are short on purpose."""

    def sample(*args, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ps.PyspatWarning)
            return sample_posterior(*args, **options)

    return sample


@pytest.fixture(scope="session")
def mean_is():
    """Asserts that independent samples, one a row, have a mean, to four standard errors."""

    def check(samples, expected):
        samples = np.asarray(samples, dtype=float)
        error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
        assert (np.abs(samples.mean(axis=0) - expected) <= 4 * error).all(), (
            samples.mean(axis=0),
            expected,
            error,
        )

    return check
