"""The two engines side by side."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyspat.bridge import r as spatstat
from pyspat.bridge._namespace import has_get
from pyspat.core import Image, PointPattern, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_count
from pyspat.core._parallel import Seed, progress_bar
from pyspat.core._warnings import muted, warn
from pyspat.core.patterns._pattern import check_pattern
from pyspat.envelopes import envelope, global_envelope_test
from pyspat.kernel import kernel_intensity, select_bandwidth
from pyspat.pairs import (
    f_function,
    g_function,
    j_function,
    k_function,
    l_function,
    local_k_function,
    nearest_distances,
    pair_correlation,
)
from pyspat.simulate import uniform

__all__ = ["crosscheck"]

_TOLERANCE = 1e-6
# With rounded coordinates a point can lie exactly between two pixels, where rounding error picks
# one, or a circle can pass through a vertex, where spatstat's weight can be wrong.
_TIED_TOLERANCE = 0.02
_R_BUDGET = 3e7  # pairs times edges: a few seconds of spatstat's isotropic correction
_Check = tuple[str, PointPattern, Callable[..., Any]]


def crosscheck(
    X: PointPattern, *, max_points: int | None = 2000, rng: Seed = 0, progress: bool | None = None
) -> pd.DataFrame:
    """Compute each statistic with both engines on your own pattern, and compare. It needs R.

    Parameters
    ----------
    X : PointPattern
    max_points : int or None
        A larger pattern is thinned at random to this size, and further for the isotropic
        correction on a long boundary, where spatstat is slow. None uses every point throughout.
    rng : optional
        For the thinning.
    progress : bool, optional

    Returns
    -------
    DataFrame
        A row for each ``quantity``: the largest relative ``difference``, the ``tolerance``,
        whether it ``agrees``, the number of ``points`` used, and each engine's seconds. The
        tolerance is 1e-6, except where the ``note`` says that a difference comes from rounded
        coordinates and vanishes when they are jittered.

    Examples
    --------
    >>> bool(ps.crosscheck(ps.datasets.spatstat("redwood"))["agrees"].all())
    True
    """
    check_pattern(X)._require_points(3, "A cross-check")
    generator = np.random.default_rng(rng)
    shuffled = X[generator.permutation(len(X))]
    if max_points is not None:
        shuffled = shuffled[: check_count("max_points", max_points, minimum=3)]
    rows = []
    with muted():
        checks = list(_checks(shuffled, max_points is not None, generator))
        _compile()
        with progress_bar(len(checks), "statistics", progress) as bar:
            for check in checks:
                rows.append(_compare(*check, generator))
                bar.update()
    table = pd.DataFrame(rows)
    if not table["agrees"].all():
        warn(f"The engines disagree on: {'; '.join(table['quantity'][~table['agrees']])}.")
    return table


def _compare(
    quantity: str,
    X: PointPattern,
    function: Callable[..., Any],
    rng: np.random.Generator,
) -> dict[str, Any]:
    (theirs, r_seconds), (ours, native_seconds) = (_timed(function, X, e) for e in ("r", "native"))
    difference, tolerance, note = _difference(ours, theirs), _TOLERANCE, ""
    if tolerance < difference <= _TIED_TOLERANCE:
        moved = X.xy + rng.normal(0, 1e-5 * min(X.window._sides), X.xy.shape)
        untied = X._replace(xy=np.where(X.window._covers(moved)[:, None], moved, X.xy))
        rest = _difference(*(_timed(function, untied, engine)[0] for engine in ("native", "r")))
        if rest <= tolerance:
            tolerance, note = _TIED_TOLERANCE, f"rounded coordinates; {rest:.0e} after jittering"
    return {
        "quantity": quantity,
        "difference": difference,
        "tolerance": tolerance,
        "agrees": difference <= tolerance,
        "points": len(X),
        "r_seconds": r_seconds,
        "native_seconds": native_seconds,
        "note": note,
    }


def _checks(X: PointPattern, thin: bool, rng: np.random.Generator) -> Iterator[_Check]:
    from pyspat._neighbours._boundary import boundary_distance
    from pyspat._neighbours._corrections import CORRECTIONS, default_rmax
    from pyspat._neighbours._resolution import is_resolved

    window = X.window
    few = X[: _affordable(X)] if thin else X
    rules = ["diggle", "cvl", "ppl"]
    if (np.ptp(X.xy, axis=0) > 0).all():  # which Scott's rule needs
        rules.append("scott")
    for rule in rules:
        pattern = few if rule == "diggle" and len(X) < 1000 else X  # it is isotropic up to there
        yield f"bandwidth, {rule}", pattern, partial(_bandwidth, rule=rule)
    sigma = min(window._sides) / 8
    for at in ("pixels", "points"):
        for edge in ("uniform", "diggle"):
            function = partial(_intensity, bandwidth=sigma, at=at, edge=edge)
            yield f"intensity at {at}, {edge} edge", X, function
    # An irrational step avoids the distances between rounded coordinates, where a tie can fall
    # either way. At zero, spatstat counts coincident points in some windows and not in others.
    steps = np.arange(65) / (64 + np.sqrt(0.5))
    trend = partial(_trend, window=window, count=len(X))
    for correction in CORRECTIONS:
        if (window.kind, correction) == ("mask", "isotropic"):
            continue
        pattern = few if correction == "isotropic" else X
        r = steps * default_rmax(window, len(X), correction)
        if (window.kind, correction) == ("mask", "border") and is_resolved(window):
            # spatstat's distance map overshoots at a few pixels, so points there are left out.
            exact = boundary_distance(window, X.xy, np.inf)
            pattern = X[np.isclose(spatstat.bdist_points(X._bare()), exact, rtol=1e-9, atol=0)]
        statistics: dict[str, Callable[..., Any]] = {
            "K": k_function,
            "inhomogeneous K": partial(k_function, intensity=trend),
            "cross K": partial(_cross, statistic=k_function),
        }
        if correction == "translation":
            statistics |= {"L": l_function, "local K": local_k_function}
        for name, statistic in statistics.items():
            function = partial(_curve, statistic=statistic, r=r, correction=correction)
            yield f"{name}, {correction}", pattern, function
    yield from _correlation_checks(X, few, trend)
    yield from _spacing_checks(X)
    if has_get():
        test = envelope(
            X._bare(),
            r=steps * default_rmax(window, len(X)),
            null="binomial",
            n_simulations=99,
            rng=rng,
            engine="native",
        )
        yield "envelope test, erl", X, partial(_band, test=test)


def _correlation_checks(
    X: PointPattern, few: PointPattern, trend: Callable[..., Any]
) -> Iterator[_Check]:
    statistics: dict[str, Callable[..., Any]] = {
        "pair correlation": pair_correlation,
        "inhomogeneous pair correlation": partial(pair_correlation, intensity=trend),
        "cross pair correlation": partial(_cross, statistic=pair_correlation),
    }
    patterns = (
        {"translation": X} if X.window.kind == "mask" else {"isotropic": few, "translation": X}
    )
    for correction, pattern in patterns.items():
        for name, statistic in statistics.items():
            yield f"{name}, {correction}", pattern, partial(statistic, correction=correction)


def _spacing_checks(X: PointPattern) -> Iterator[_Check]:
    yield "nearest distances", X, partial(nearest_distances, k=[1, 2])
    statistics: dict[str, Callable[..., Any]] = {
        "G": g_function,
        "cross G": partial(_cross, statistic=g_function),
        "F": f_function,
        "J": j_function,
        "cross J": partial(_cross, statistic=j_function),
    }
    for name, statistic in statistics.items():
        yield f"{name}, kaplan-meier", X, statistic
    for correction in ("border", "none"):
        yield f"G, {correction}", X, partial(g_function, correction=correction)


def _affordable(X: PointPattern) -> int:
    """How many points spatstat's isotropic correction can take, if a fifth of pairs are close."""
    edges = sum(map(len, X.window._rings)) if X.window.kind == "polygon" else 1
    return max(30, int(np.sqrt(5 * _R_BUDGET / edges)))


def _bandwidth(X: PointPattern, engine: Any, rule: str) -> Any:
    return select_bandwidth(X, rule, engine=engine).sigma


def _intensity(X: PointPattern, **options: Any) -> FloatArray:
    """Without pixels whose centres are on the boundary: rounding decides if they have a value."""
    from pyspat._neighbours._boundary import boundary_distance

    result = kernel_intensity(X, **options)
    if not isinstance(result, Image) or X.window.kind != "polygon":
        return np.asarray(getattr(result, "values", result))
    slack = 1e-9 * max(X.window._sides)
    return result.values.ravel()[boundary_distance(X.window, result._grid.centres(), slack) > slack]


def _trend(x: FloatArray, y: FloatArray, window: Window, count: int) -> FloatArray:
    return count / window._area * (0.5 + (x - window.xrange[0]) / window._sides[0])


def _cross(X: PointPattern, statistic: Callable[..., Any], **options: Any) -> Any:
    """Between alternate points, so that no marks are needed."""
    return statistic(X.with_marks(np.arange(len(X)) % 2), types=(0, 1), **options)


def _curve(X: PointPattern, statistic: Callable[..., Any], **options: Any) -> Any:
    return statistic(X, **options).values[..., 1:]


def _band(X: PointPattern, engine: Any, test: Any) -> Any:
    again = global_envelope_test(test.observed, test.simulated, engine=engine)
    return np.concatenate([[again.pvalue], again.lower, again.upper])


def _compile() -> None:
    """Keep compilation and loading out of the times."""
    X = uniform(150, Window.disc((0, 0), 1), rng=0)
    for statistic in (k_function, pair_correlation, j_function):
        statistic(X, engine="native")
    nearest_distances(X, k=2, engine="native")
    for sigma in (0.01, 0.5):
        kernel_intensity(X, sigma, at="points", engine="native")


def _timed(function: Callable[..., Any], X: PointPattern, engine: str) -> tuple[FloatArray, float]:
    start = time.perf_counter()
    result = function(X, engine=engine)
    return np.atleast_1d(getattr(result, "values", result)), time.perf_counter() - start


def _difference(ours: FloatArray, theirs: FloatArray) -> float:
    """The largest relative difference. Values below a millionth of the largest count as that."""
    known = np.isfinite(theirs)
    if not np.array_equal(known, np.isfinite(ours)):
        return np.inf
    size = np.abs(theirs[known])
    floor = 1e-6 * size.max(initial=0) or 1.0
    return float((np.abs(ours - theirs)[known] / np.maximum(size, floor)).max(initial=0))
