"""spatstat's sums over neighbours, with its faults at ties and on coarse pixels worked around."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyspat._neighbours._boundary import tie_slack
from pyspat._neighbours._corrections import near_origin, needs_exact_shifts
from pyspat._neighbours._isotropic import MAX_WEIGHT
from pyspat._neighbours._overlap import exact_overlap, shares
from pyspat._neighbours._resolution import for_border
from pyspat._neighbours._sites import clearance_of
from pyspat.bridge._calls import run_script
from pyspat.core import PointPattern, Window
from pyspat.core._base import FloatArray, IntArray

_MOST_STRETCH = 1e-10  # of r, to keep it even and yet past every tie


def k_by_spatstat(
    window: Window,
    xy: list[FloatArray],
    rho: list[FloatArray] | None,
    r: FloatArray,
    correction: str,
) -> FloatArray:
    """K from the first group of points to the last, before any renormalisation."""
    if needs_exact_shifts(window, correction):
        return _k_with_exact_shifts(window, xy, rho, r)
    slack = tie_slack(window)
    window = for_border(window) if correction == "border" else window
    even = len(r) > 2 and r[0] == 0 and np.allclose(np.diff(r), r[1], rtol=1e-9, atol=0)
    weighted_in_polygon = window.kind != "rectangle" and correction not in ("border", "none")
    border_between_types = correction == "border" and len(xy) > 1
    if even and slack < _MOST_STRETCH * r[1] and not (weighted_in_polygon or border_between_types):
        # One more step, since spatstat can miss a pair at exactly its last r.
        asked, picks = np.append(r, r[-1] + r[1]) * (1 + slack / r[1] + 1e-14), np.arange(len(r))
    else:
        # Off its fast path, spatstat leaves out pairs at exactly r, and its border correction
        # counts the centres that clear the previous r. Two breaks just above each r cure both.
        step = max(r[-1], min(window._sides)) * 1e-13
        asked = np.unique(np.concatenate([[0], r + slack + step, r + slack + 2 * step]))
        picks = np.searchsorted(asked, r + slack + 2 * step)
    values = run_script(
        "k_function",
        X=near_origin(PointPattern._of(np.vstack(xy), window)),
        n_from=len(xy[0]),
        intensity=None if rho is None else np.concatenate(rho),
        r=asked,
        correction=correction,
    )
    found = np.array(values)[picks]
    # spatstat's border sums leave rounding noise of either sign where there is no pair at all.
    found[np.abs(found) < 1e-13 * np.nanmax(found, initial=0)] = 0.0
    return found


def local_k_by_spatstat(
    X: PointPattern, rho: FloatArray, r: FloatArray, correction: str
) -> FloatArray:
    """Points by radii."""
    if needs_exact_shifts(X.window, correction):
        i, j, steps, weights = _pairs_with_exact_shifts(X.window, X.xy, r)
        table = np.zeros((len(X), len(r) + 1))
        np.add.at(table, (i, steps), weights / rho[j])
        return np.asarray(table[:, :-1].cumsum(axis=1))
    pattern, radii = near_origin(X._bare()), r + tie_slack(X.window)
    found = run_script("local_k", X=pattern, intensity=rho, r=radii, correction=correction)
    return np.array(found).reshape(len(X), len(r))


def _k_with_exact_shifts(
    window: Window, xy: list[FloatArray], rho: list[FloatArray] | None, r: FloatArray
) -> FloatArray:
    i, j, steps, weights = _pairs_with_exact_shifts(window, np.vstack(xy), r)
    count = len(xy[0])
    if len(xy) > 1:
        weights = np.where((i < count) & (j >= count), weights, 0.0)
    if rho is None:
        weights = weights * window._area / (count * (len(xy[1]) if len(xy) > 1 else count - 1))
    else:
        intensity = np.concatenate(rho)
        weights = weights / (window._area * intensity[i] * intensity[j])
    return np.bincount(steps, weights, len(r) + 1)[:-1].cumsum(dtype=np.float64)


def _pairs_with_exact_shifts(
    window: Window, xy: FloatArray, r: FloatArray
) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    """spatstat's ordered pairs, the first r that each is within, and its true weight."""
    radii = r + tie_slack(window)
    frame = Window.rectangle(window.xrange, window.yrange)
    found: Any = run_script("close_pairs", X=PointPattern._of(xy, frame), rmax=float(radii[-1]))
    i, j = np.array(found, dtype=np.intp).reshape(2, -1) - 1
    shifts = xy[j] - xy[i]
    steps = np.searchsorted(radii, np.hypot(shifts[:, 0], shifts[:, 1]))
    return i, j, steps, _exact_weights(window, shifts)


def _exact_weights(window: Window, shifts: FloatArray) -> FloatArray:
    return 1 / np.maximum(shares(exact_overlap(window), *shifts.T), 1 / MAX_WEIGHT)


def kernel_sums_by_spatstat(
    window: Window,
    xy: list[FloatArray],
    rho: list[FloatArray] | None,
    r: FloatArray,
    correction: str,
    half_width: float,
    over_distance: bool,
) -> FloatArray:
    """The kernel sums of the pair correlation, from the first group of points to the last.

    ``pcf`` bins the distances by r, so these come from spatstat's pairs, weights and kernel.
    """
    exact = needs_exact_shifts(window, correction)
    points = np.vstack(xy)
    found = run_script(
        "weighted_pairs",
        X=near_origin(PointPattern._of(points, window)),
        n_from=len(xy[0]),
        rmax=float(r[-1] + half_width),
        correction="none" if exact else correction,
    )
    first, second, distance, weight = np.array(found, dtype=np.float64).reshape(4, -1)
    i, j = first.astype(np.intp) - 1, second.astype(np.intp) - 1
    if exact:
        weight = _exact_weights(window, points[j] - points[i])
    if rho is not None:
        intensity = np.concatenate(rho)
        weight = weight / (intensity[i] * intensity[j])
    if over_distance:
        with np.errstate(divide="ignore"):
            weight = weight / distance
    sums = run_script("epanechnikov_sums", d=distance, weight=weight, r=r, half_width=half_width)
    return np.array(sums, dtype=np.float64, ndmin=1)


def nearest_by_spatstat(
    window: Window, xy: FloatArray, others: FloatArray | None, k: IntArray
) -> FloatArray:
    """Points by ranks."""
    frame = Window.rectangle(window.xrange, window.yrange)
    targets = None if others is None else PointPattern._of(others, frame)
    found = run_script("nearest", X=PointPattern._of(xy, frame), Y=targets, k=k)
    return np.array(found, dtype=np.float64).reshape(len(k), len(xy)).T.copy()


def survival_by_spatstat(
    window: Window, xy: FloatArray, others: FloatArray | None, r: FloatArray, correction: str
) -> FloatArray:
    """The share of the distances from ``xy`` to the nearest of ``others`` that exceed r."""
    if window.mask is None:
        clearance = run_script("clearance", X=near_origin(PointPattern._of(xy, window)))
    else:  # spatstat would round it to pixels
        clearance = clearance_of(window, xy)
    values = run_script(
        "nearest_survival",
        b=clearance,
        d=nearest_by_spatstat(window, xy, others, np.array([1]))[:, 0],
        r=r,
        correction=correction,
        slack=tie_slack(window),
    )
    return np.array(values, dtype=np.float64, ndmin=1)
