"""Simulating point processes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pyspat.core import Image, PointPattern, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_count, check_positive, check_type
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed
from pyspat.core.patterns._pattern import check_pattern
from pyspat.simulate._offspring import DISC, NORMAL, offspring
from pyspat.simulate._samplers import sampler_for

Surface: TypeAlias = float | Image | Callable[[FloatArray, FloatArray], Any]


def uniform(n: int, window: Window, *, rng: Seed = None) -> PointPattern:
    """Exactly ``n`` independent uniform points. The twin of ``runifpoint``.

    Returns
    -------
    PointPattern

    Examples
    --------
    >>> len(ps.simulate.uniform(30, ps.Window.disc((0, 0), 1), rng=0))
    30
    """
    count = check_count("n", n, minimum=0)
    return PointPattern._of(
        sampler_for(1.0, window).exactly(count, np.random.default_rng(rng)), window
    )


def poisson(intensity: Surface, window: Window | None = None, *, rng: Seed = None) -> PointPattern:
    """A Poisson process. The twin of ``rpoispp``.

    ``intensity`` is a constant, an Image or a function of (x, y). ``window`` may be left out for
    an Image.

    Returns
    -------
    PointPattern

    Examples
    --------
    >>> square = ps.Window.rectangle((0, 1), (0, 1))
    >>> X = ps.simulate.poisson(lambda x, y: 2000 * y, square, rng=0)
    >>> round(float(X.xy[:, 1].mean()), 1)
    0.7
    """
    if window is None and isinstance(intensity, Image):
        window = intensity.window
    window = check_type("window", window, Window)
    return PointPattern._of(
        sampler_for(intensity, window).poisson(np.random.default_rng(rng)), window
    )


def thomas(
    kappa: float, scale: float, mu: float, window: Window, *, rng: Seed = None
) -> PointPattern:
    """A Thomas cluster process. The twin of ``rThomas``.

    Parents have intensity ``kappa``, also outside the window. Each has a Poisson number of
    offspring with mean ``mu``, displaced with standard deviation ``scale`` in x and in y.

    Returns
    -------
    PointPattern
        The offspring that fall in the window.

    Examples
    --------
    >>> X = ps.simulate.thomas(25, 0.02, 7, ps.Window.rectangle((0, 1), (0, 1)), rng=0)
    >>> bool(ps.l_function(X, r=[0.05]).values[0] > 0.05)
    True
    """
    kappa, scale, mu = map(check_positive, ("kappa", "scale", "mu"), (kappa, scale, mu))
    check_type("window", window, Window)._require_planar("A simulation")
    generator = np.random.default_rng(rng)
    low, high = np.reshape(window.bounds, (2, 2)) + NORMAL.reach * scale * np.array([[-1], [1]])
    expected = kappa * math.prod(high - low)
    require_memory(64 * expected * (1 + mu), "This simulation", "Lower kappa, scale or mu.")
    parents = generator.uniform(low, high, (generator.poisson(expected), 2))
    xy = np.repeat(parents, generator.poisson(mu, len(parents)), axis=0)
    xy += generator.normal(0, scale, xy.shape)
    return PointPattern._of(xy[window._covers(xy)], window)


def matern_cluster(
    kappa: float, scale: float, mu: float, window: Window, *, rng: Seed = None
) -> PointPattern:
    """A Matérn cluster process. The twin of ``rMatClust``.

    As `thomas`, but the offspring are uniform in a disc of radius ``scale`` around their parent.

    Returns
    -------
    PointPattern
        The offspring that fall in the window.

    Examples
    --------
    >>> X = ps.simulate.matern_cluster(25, 0.04, 7, ps.Window.rectangle((0, 1), (0, 1)), rng=0)
    >>> bool(ps.l_function(X, r=[0.05]).values[0] > 0.05)
    True
    """
    kappa, scale, mu = map(check_positive, ("kappa", "scale", "mu"), (kappa, scale, mu))
    check_type("window", window, Window)._require_planar("A simulation")
    xy = offspring(DISC, kappa, scale, mu, window, np.random.default_rng(rng))
    return PointPattern._of(xy, window)


def relabel(X: PointPattern, *, rng: Seed = None) -> PointPattern:
    """The same points with their marks shuffled, row by row. The twin of ``rlabel``.

    Returns
    -------
    PointPattern
        With the row labels of ``X``. Curves move with the other marks.

    Examples
    --------
    >>> X = ps.PointPattern([[0, 0], [0, 0.5]], ps.Window.disc((0, 0), 1), ["ash", "oak"])
    >>> sorted(ps.simulate.relabel(X, rng=0).marks["marks"])
    ['ash', 'oak']
    """
    if not check_pattern(X)._is_marked:
        raise ValueError("Random labelling needs marks. Attach some with X.with_marks(...).")
    shuffled = X._take(np.random.default_rng(rng).permutation(len(X)))
    return shuffled._replace(xy=X.xy, _table=shuffled._table.set_axis(X.index))
