"""Nearest-neighbour distances, and the functions G, F and J of the spacing of points."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import PointPattern, SummaryFunction, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_count
from pyspat.core._words import counted
from pyspat.core.patterns._pattern import check_pattern
from pyspat.pairs._censored import Estimator
from pyspat.pairs._options import STEPS, resolve_radii, useful_up_to
from pyspat.pairs._types import check_types, name_of, places_of, rows_of_type, rows_of_types

_LAST_SURVIVAL = 1e-5  # of a Poisson process, at the end of spatstat's default distances
_LAST_USEFUL_SURVIVAL = 0.1  # and at the end of those that it plots
_LEAST_CLEARING = 0.05  # the share of the window that clears the default distances
_FEWEST_STEPS, _MOST_STEPS = 20, 1024


def nearest_distances(
    X: PointPattern,
    k: int | Sequence[int] = 1,
    *,
    types: tuple[Any, Any] | None = None,
    mark: Hashable = None,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> FloatArray:
    """Each point's distance to its k-th nearest neighbour. The twin of ``nndist`` and ``nncross``.

    There is no edge correction: for the distribution of these distances, use `g_function`.

    Parameters
    ----------
    X : PointPattern
    k : int or sequence of int
        1 is the nearest other point, which is at distance zero if two coincide.
    types : (type, type), optional
        Measure from the points of the first type to those of the second.
    mark, engine, n_jobs, progress : optional
        As in `k_function`.

    Returns
    -------
    ndarray
        A value for each point (of the first type), in their order; for several k, a row.

    Examples
    --------
    >>> X = ps.PointPattern([[0, 0], [3, 0], [3, 4]], ps.Window.rectangle((0, 5), (0, 5)))
    >>> ps.nearest_distances(X), ps.nearest_distances(X, k=2)
    (array([3., 3., 4.]), array([5., 4., 5.]))
    """
    from pyspat._neighbours._nearest import kth_nearest, nearest
    from pyspat._neighbours._spatstat import nearest_by_spatstat

    purpose = "A distance to a neighbour"
    check_pattern(X)._require_points(2, purpose)
    ranks = np.array([check_count("k", rank) for rank in np.ravel(np.array(k, dtype=object))])
    if np.ndim(k) > 1 or not ranks.size:
        raise ValueError(f"k must be a whole number or a list of some, not {k!r}.")
    xy, others = _from_and_to(X, types, mark, purpose)
    available = len(xy) - 1 if others is None else len(others)
    if ranks.max() > available:
        raise ValueError(
            f"k={ranks.max()} is too large: each point has only {counted(available, 'neighbour')}."
        )
    if choose_engine(engine, auto="native") == "r":
        table = nearest_by_spatstat(X.window, xy, others, ranks)
    elif ranks.tolist() == [1]:
        table = nearest(xy, others, n_jobs=n_jobs, progress=progress)[:, None]
    else:
        table = kth_nearest(xy, others, ranks, n_jobs=n_jobs, progress=progress)
    return table if np.ndim(k) else table[:, 0]


def g_function(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    rmax: float | None = None,
    intensity: None = None,
    correction: str | None = None,
    types: tuple[Any, Any] | None = None,
    mark: Hashable = None,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SummaryFunction:
    """G: the chance that a point has a neighbour within r. The twin of ``Gest`` and ``Gcross``.

    It is above its theoretical value for clustered points, and below for regular ones.

    Parameters
    ----------
    X : PointPattern
    r : array_like, optional
        Increasing distances, in any steps. A neighbour at exactly r counts.
    rmax : float, optional
        Instead of ``r``: 513 even steps from zero. The default is spatstat's, where a Poisson
        process has G = 0.99999, or less in a window too thin to show such distances.
    intensity : None
        Anything else is refused: this function assumes a constant intensity.
    correction : {"kaplan-meier", "border", "none"}, optional
        The default is Kaplan-Meier. spatstat's names ``"km"`` and ``"rs"`` are understood.
    types : (type, type), optional
        Measure from points of the first type to the nearest of the second.
    mark, engine, n_jobs, progress : optional
        As in `k_function`.

    Returns
    -------
    SummaryFunction
        It is NaN at distances that the window is too thin to show.

    Examples
    --------
    >>> ps.g_function(ps.datasets.spatstat("cells"), r=[0.05, 0.2]).values
    array([0., 1.])
    """
    _check_request("G", X, 2, intensity)
    xy, others = _from_and_to(X, types, mark, "The G-function")
    count = len(xy if others is None else others)
    radii = _radii(X, r, rmax, count)
    job = Estimator.of(X.window, radii, correction, engine, n_jobs, progress)
    values = 1 - job.trusted("G", job.from_points(xy, others))
    useful = useful_up_to(r, rmax, radii[-1])
    return job.result(name_of("G", False, types), values, poisson_g(X.window, count, radii), useful)


def f_function(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    rmax: float | None = None,
    intensity: None = None,
    correction: str | None = None,
    types: tuple[Any, Any] | None = None,
    mark: Hashable = None,
    pixel_size: float | None = None,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SummaryFunction:
    """F: the chance that a fixed place has a point within r. The twin of ``Fest``.

    This *empty space function* is below its theoretical value for clustered points, and above for
    regular ones. It takes the options of `g_function`. The default distances go in steps of a
    quarter of a pixel, as spatstat's do, if that makes 20 to 1,024 of them.

    Parameters
    ----------
    types : (type, type), optional
        Measure to the points of the second type, as `j_function` does. The distances start from
        places, so the first type plays no part.
    pixel_size : float, optional
        The spacing of the places, as spatstat's ``eps``. By default they are the centres of 128 x
        128 pixels, or of a mask's own, if those can stand for the window.

    Returns
    -------
    SummaryFunction

    Examples
    --------
    >>> ps.f_function(ps.datasets.spatstat("cells"), r=[0.05, 0.2]).values.round(2)
    array([0.35, 1.  ])
    """
    _check_request("F", X, 1, intensity)
    xy, name = X.xy, "F"
    check_types(types, mark)
    if types is not None:
        rows_of_type(X, types[0], mark, 1, "The F-function")  # a misspelt one must not pass
        xy, name = X.xy[rows_of_type(X, types[1], mark, 1, "The F-function")], f"F_{types[1]}"
    if r is None and rmax is None:
        radii = _pixel_steps(X.window, default_end(X.window, len(xy)), pixel_size)
    else:
        radii = _radii(X, r, rmax, len(xy))
    job = Estimator.of(X.window, radii, correction, engine, n_jobs, progress)
    values = 1 - job.trusted("F", job.from_sites(xy, pixel_size))
    useful = useful_up_to(r, rmax, radii[-1])
    return job.result(name, values, poisson_g(X.window, len(xy), radii), useful)


def j_function(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    rmax: float | None = None,
    intensity: None = None,
    correction: str | None = None,
    types: tuple[Any, Any] | None = None,
    mark: Hashable = None,
    pixel_size: float | None = None,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SummaryFunction:
    """J = (1 - G) / (1 - F), which is 1 under randomness. The twin of ``Jest`` and ``Jcross``.

    It is below 1 for clustered points, and above for regular ones. It takes the options of
    `g_function` and `f_function`.

    Returns
    -------
    SummaryFunction
        It is NaN where F has reached 1, and noisy before. So with the default distances, its plot
        and its envelope stop where a Poisson process has F = 0.9.

    Examples
    --------
    >>> ps.j_function(ps.datasets.spatstat("cells"), r=[0.05, 0.2]).values.round(1)
    array([1.5, nan])
    """
    _check_request("J", X, 2, intensity)
    xy, others = _from_and_to(X, types, mark, "The J-function")
    targets = xy if others is None else others
    radii = _radii(X, r, rmax, len(targets))
    job = Estimator.of(X.window, radii, correction, engine, n_jobs, progress)
    empty = job.from_sites(targets, pixel_size)
    ratio = job.from_points(xy, others) / np.where(empty > 0, empty, np.nan)
    end = min(radii[-1], _poisson_radius(X.window, len(targets), _LAST_USEFUL_SURVIVAL))
    return job.result(
        name_of("J", False, types),
        job.trusted("J", ratio, is_survival=False),
        np.ones_like(radii),
        useful_up_to(r, rmax, end),
        uncorrected="un",
    )


def _check_request(symbol: str, X: PointPattern, least: int, intensity: Any) -> None:
    check_pattern(X)._require_points(least, f"The {symbol}-function")
    if intensity is not None:
        raise ValueError(
            f"The {symbol}-function assumes a constant intensity, and takes no other. To allow for "
            f"a trend, use pair_correlation or l_function, or spatstat's ps.r.{symbol}inhom. To "
            "test against one, give envelope a fitted ppm as null=, and no intensity=."
        )


def _from_and_to(
    X: PointPattern, types: Any, mark: Hashable, purpose: str
) -> tuple[FloatArray, FloatArray | None]:
    """The second is None if the points are their own neighbours."""
    xy = places_of(X, rows_of_types(X, types, mark, purpose))
    return xy[0], xy[1] if len(xy) > 1 else None


def poisson_g(window: Window, count: int, r: FloatArray) -> FloatArray:
    """G and F of a Poisson process with this many points on average."""
    return np.asarray(-np.expm1(-np.pi * count / window._area * r**2))


def _poisson_radius(window: Window, count: int, survival: float) -> float:
    return math.sqrt(-math.log(survival) * window._area / (math.pi * count))


def default_end(window: Window, count: int) -> float:
    """spatstat's, or less where little of the window is so far from the boundary."""
    from pyspat._neighbours._sites import depth

    return min(_poisson_radius(window, count, _LAST_SURVIVAL), depth(window, _LEAST_CLEARING))


def _radii(X: PointPattern, r: ArrayLike | None, rmax: float | None, count: int) -> FloatArray:
    if r is None and rmax is None:
        rmax = default_end(X.window, count)
    return resolve_radii(X, r, rmax, count)


def _pixel_steps(window: Window, end: float, pixel_size: float | None) -> FloatArray:
    from pyspat._neighbours._sites import depth, pixels_for

    grid = pixels_for(window, pixel_size)
    if grid is not None:
        step = min(grid.dx, grid.dy) / 4
        count = math.ceil(end / step)
        if _FEWEST_STEPS <= count <= _MOST_STEPS and count * step <= depth(window, _LEAST_CLEARING):
            return step * np.arange(count + 1.0)
    return np.linspace(0, end, STEPS)
