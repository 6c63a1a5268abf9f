"""The pair correlation function: homogeneous, inhomogeneous and cross-type."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import Bandwidth, PointPattern, SummaryFunction, Window
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._checks import check_choice, check_positive
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core._warnings import warn
from pyspat.core.patterns._pattern import check_pattern
from pyspat.kernel._given import IntensityLike
from pyspat.pairs._global import GlobalWeighting, global_weighting
from pyspat.pairs._options import COLUMNS, STEPS, resolve_radii, useful_up_to
from pyspat.pairs._types import (
    intensities_of_types,
    name_of,
    places_of,
    renormalising_factor,
    rows_of_types,
)

_PURPOSE = "The pair correlation"
_STOYAN = 0.15  # the kernel's half-width, in mean spacings of the points
_KERNELS_SHARE = 0.25  # of the correction's reach, or of a trend's scale, at most
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(12)


def pair_correlation(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    rmax: float | None = None,
    intensity: IntensityLike | Mapping[Any, IntensityLike] | None = None,
    correction: str | None = None,
    types: tuple[Any, Any] | None = None,
    mark: Hashable = None,
    renormalise: bool | None = None,
    bandwidth: float | None = None,
    divisor: Literal["r", "d"] = "r",
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SummaryFunction:
    """The pair correlation g: how common pairs at distance r are, against 1 under randomness.

    The twin of ``pcf``, ``pcfinhom``, ``pcfcross`` and ``pcfcross.inhom``. It takes the options of
    `k_function`, with a `Trend` as ``intensity`` too, but has no border correction.

    Parameters
    ----------
    bandwidth : float, optional
        The standard deviation of the Epanechnikov kernel that smooths the distances, as
        spatstat's ``bw``. The kernel's half-width is sqrt(5) times that. The default half-width is
        Stoyan's, 0.15 over the root of the intensity (of the second type).
    divisor : {"r", "d"}
        Divide each pair's term by r, or by its own distance. Within a half-width of zero, the
        first is too high and the second too low, except with a Trend.

    Returns
    -------
    SummaryFunction
        It is NaN at r = 0 if r divides, and at distances too large for the correction.

    Examples
    --------
    >>> g = ps.pair_correlation(ps.datasets.spatstat("cells"), r=[0.05, 0.15])
    >>> g.values.round(1)
    array([0. , 1.8])
    """
    window = check_pattern(X).window
    X._require_points(2, _PURPOSE)
    check_choice("divisor", divisor, ("r", "d"))
    used = choose_engine(engine, auto="native")
    groups = rows_of_types(X, types, mark, _PURPOSE)
    xy = places_of(X, groups)
    counts = list(map(len, xy))
    chosen = None if bandwidth is None else _half_width_of(bandwidth)
    sums_at = partial(_kernel_sums, window, xy, divisor, used, n_jobs, progress)
    trend = global_weighting(X, groups, types, mark, intensity, correction, renormalise)
    if trend is not None:
        column, radii = "global", trend.radii(r, rmax)
        stoyan = default_half_width(window, counts[-1], "none")
        half_width = chosen or min(stoyan, _KERNELS_SHARE * trend.finest)
        sums = pair_scale(window._area, counts) * sums_at(radii, half_width, "none", None)
        values = _defined(sums, radii) / _expected_sums(trend, radii, half_width, divisor)
    else:
        correction = _resolve_correction(correction, window)
        if r is None and rmax is None:
            radii = np.linspace(0, default_end(window, counts[-1], correction), STEPS)
        else:
            radii = resolve_radii(X, r, rmax, counts[-1])
        half_width = chosen or default_half_width(window, counts[-1], correction)
        rho, factor = None, pair_scale(window._area, counts)
        if intensity is not None:
            rho, factor = (
                intensities_of_types(X, groups, intensity, types, engine),
                1 / window._area,
            )
        factor *= renormalising_factor(window._area, rho, types, renormalise)
        sums = factor * sums_at(radii, half_width, correction, rho)
        column, values = COLUMNS[correction], correlation_from(sums, radii, divisor)
        values[beyond_reach(window, radii, correction, half_width)] = np.nan
    return SummaryFunction._unchecked(
        _columns={"r": radii, "theo": np.ones_like(radii), column: values},
        _argument="r",
        _preferred=column,
        _useful_up_to=useful_up_to(r, rmax, radii[-1]),
        name=name_of("g", intensity is not None, types),
        units=window.units,
        engine=used,
        scale=None if trend is None else trend.scale,
    )


def _resolve_correction(correction: str | None, window: Window) -> str:
    from pyspat._neighbours._corrections import resolve_correction

    correction = resolve_correction(correction, window)
    if correction == "border":
        raise OptionError(
            "The pair correlation has no border correction. Pass ",
            Option("correction", "translation"),
            ", which suits any window, or leave it out.",
        )
    return correction


def default_end(window: Window, count: int, correction: str) -> float:
    """That of K, but leaving room within the correction's reach for any default kernel."""
    from pyspat._neighbours._corrections import default_rmax, largest_valid_ring

    end, share = default_rmax(window, count, correction), 1 - _KERNELS_SHARE
    # A hair inside, so that rounding cannot put the last kernel beyond the reach.
    return min(end, share * largest_valid_ring(window, correction, end / share) * (1 - 1e-12))


def default_half_width(window: Window, count: int, correction: str) -> float:
    """Stoyan's rule. It depends on the pattern's own count, so simulations are treated alike."""
    from pyspat._neighbours._corrections import largest_valid_ring

    width = _STOYAN * math.sqrt(window._area / count)
    reach = largest_valid_ring(window, correction, width / _KERNELS_SHARE)
    return min(width, _KERNELS_SHARE * reach)


def _half_width_of(bandwidth: Any) -> float:
    if isinstance(bandwidth, str | Bandwidth):
        raise TypeError(
            "bandwidth smooths the distances between pairs, and takes a number. A rule or a "
            "Bandwidth for the points' intensity goes in intensity=."
        )
    return math.sqrt(5) * check_positive("bandwidth", bandwidth)


def pair_scale(area: float, counts: list[int]) -> float:
    """The area over the number of ordered pairs, within one group or from one to another."""
    partners = counts[0] - 1 if len(counts) == 1 else counts[1]
    return area / (counts[0] * partners)


def correlation_from(sums: FloatArray, r: FloatArray, divisor: str) -> FloatArray:
    """From scaled kernel sums, whose terms are already over their distances if that divides."""
    if divisor == "r":
        return np.asarray(sums / (2 * np.pi * np.where(r > 0, r, np.nan)))
    return _defined(sums, r) / (2 * np.pi)


def _defined(sums: FloatArray, r: FloatArray) -> FloatArray:
    undefined = ~np.isfinite(sums)
    if undefined.any():
        warn(
            Message(
                f"The pair correlation is NaN up to r = {r[undefined].max():.4g}, since some "
                "points coincide and their distance of zero cannot divide. Pass ",
                Option("divisor", "r"),
                ", or remove the duplicates.",
            )
        )
    return np.where(undefined, np.nan, sums)


def _expected_sums(
    trend: GlobalWeighting, r: FloatArray, half_width: float, divisor: str
) -> FloatArray:
    """The scaled kernel sums that the trend expects, or NaN for none.

    The same kernel smooths the pairs and their expectation, so their ratio has no bias near zero.
    """
    steps = np.linspace(0, r[-1] + half_width, STEPS)
    density = np.nan_to_num(1 / trend.pair_factor(steps))
    # The part of the kernel that is at positive distances, in half-widths from r.
    start = np.maximum(-r / half_width, -1.0)[:, None]
    u = start + (1 - start) * (_NODES + 1) / 2
    distance = r[:, None] + half_width * u
    terms = 0.75 * (1 - u**2) * (1 - start) / 2 * np.interp(distance, steps, density)
    if divisor == "r":
        terms *= distance
    sums = 2 * np.pi * (terms @ _NODE_WEIGHTS)
    return np.where(sums > 0, sums, np.nan)


def beyond_reach(window: Window, r: FloatArray, correction: str, half_width: float) -> BoolArray:
    """Where the kernel takes in distances that the correction cannot make up for. It warns."""
    from pyspat._neighbours._corrections import largest_valid_ring

    limit = largest_valid_ring(window, correction, r[-1] + half_width) - half_width
    if r[-1] > limit:
        warn(
            f"The pair correlation is NaN beyond r = {max(limit, 0):.4g}. Its kernel takes in "
            f"pairs up to {half_width:.4g} longer, and the window is so small, thin or scattered "
            f"that the {correction} correction cannot make up for those it hides. Use smaller "
            "distances or a smaller bandwidth, or leave both to their defaults."
        )
    return r > limit


def _kernel_sums(
    window: Window,
    xy: list[FloatArray],
    divisor: str,
    engine: str,
    n_jobs: int | None,
    progress: bool | None,
    r: FloatArray,
    half_width: float,
    correction: str,
    rho: list[FloatArray] | None,
) -> FloatArray:
    from pyspat._neighbours._smoothing import kernel_edges, kernel_sums
    from pyspat._neighbours._spatstat import kernel_sums_by_spatstat
    from pyspat._neighbours._sums import pair_moments

    if engine == "r":
        return kernel_sums_by_spatstat(window, xy, rho, r, correction, half_width, divisor == "d")
    edges = kernel_edges(r, half_width)
    moments = pair_moments(
        window,
        xy[0],
        edges,
        correction,
        xy[1] if len(xy) > 1 else None,
        None if rho is None else (rho[0], rho[-1]),
        over_distance=divisor == "d",
        n_jobs=n_jobs,
        progress=progress,
    )
    return kernel_sums(moments, edges, np.array(r), half_width)
