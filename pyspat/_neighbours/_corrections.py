"""The edge corrections, prepared for one window."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from pyspat._neighbours._boundary import Boundary, boundary_distance, boundary_of
from pyspat._neighbours._isotropic import MAX_WEIGHT
from pyspat._neighbours._overlap import NO_OVERLAP, Overlap, exact_overlap, shared_pixels
from pyspat._neighbours._reach import TOLERATED_LOSS, unbiased_reach
from pyspat._neighbours._resolution import for_border, is_resolved, spread_points
from pyspat.core import PointPattern, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_choice
from pyspat.core._warnings import warn

CORRECTIONS = ("isotropic", "translation", "border", "none")
_R_SPELLINGS = {"Ripley": "isotropic", "translate": "translation"}
UNWEIGHTED, RECTANGLE_ARCS, POLYGON_ARCS, RECTANGLE_SHIFTS, PIXEL_SHIFTS, EXACT_SHIFTS = range(6)
_NO_BOUNDARY = Boundary(np.empty((0, 6)), np.empty((0, 4)), 1)


class Weighting(NamedTuple):
    method: int
    frame: FloatArray
    boundary: Boundary
    shift_weights: FloatArray  # by displacement, on pixels over plus and minus the frame's sides
    overlap: Overlap


def resolve_correction(correction: str | None, window: Window) -> str:
    """Our name for the correction. None is isotropic, or translation in a mask."""
    if correction is None:
        return "translation" if window.kind == "mask" else "isotropic"
    if isinstance(correction, str):
        correction = _R_SPELLINGS.get(correction, correction)
    if check_choice("correction", correction, CORRECTIONS) == "isotropic" and window.kind == "mask":
        raise ValueError(
            "The isotropic correction needs a rectangle or polygon, and this window is a mask. "
            "Use correction='translation', or build the pattern in the polygon of its pixels, "
            "Window.from_geometry(window.geometry)."
        )
    return correction


def weighting_for(window: Window, correction: str) -> Weighting:
    frame = np.array(window.bounds)
    plain = Weighting(UNWEIGHTED, frame, _NO_BOUNDARY, np.empty((0, 0)), NO_OVERLAP)
    is_rectangle = window.kind == "rectangle"
    if correction == "isotropic" and is_rectangle:
        return plain._replace(method=RECTANGLE_ARCS)
    if correction == "isotropic":
        return plain._replace(method=POLYGON_ARCS, boundary=boundary_of(window))
    if correction == "translation" and is_rectangle:
        return plain._replace(method=RECTANGLE_SHIFTS)
    if needs_exact_shifts(window, correction):
        return plain._replace(method=EXACT_SHIFTS, overlap=exact_overlap(window))
    if correction == "translation":
        overlap = shared_pixels(window)
        weights = overlap.max() / np.maximum(overlap, overlap.max() / MAX_WEIGHT)
        return plain._replace(method=PIXEL_SHIFTS, shift_weights=weights)
    return plain


def needs_exact_shifts(window: Window, correction: str) -> bool:
    """Whether spatstat's weights would come from pixels that are too coarse for the window."""
    return correction == "translation" and not is_resolved(window)


def largest_valid_radius(
    window: Window, correction: str, wanted: float, tolerance: float = TOLERATED_LOSS
) -> float:
    """Beyond this some circles or shifts miss the window, and weights cannot make up for them.

    A limit that is past ``wanted`` may be given as larger than it is.
    """
    if correction in ("border", "none"):
        return math.inf
    return min(
        _outer_limit(window, correction), unbiased_reach(window, correction, wanted, tolerance)
    )


def largest_valid_ring(window: Window, correction: str, wanted: float) -> float:
    """As `largest_valid_radius`, for the pairs at a distance and not those within it."""
    if correction == "none":
        return math.inf
    reach = unbiased_reach(window, correction, wanted, cumulative=False)
    return min(_outer_limit(window, correction), reach)


def _outer_limit(window: Window, correction: str) -> float:
    """Where spatstat stops too."""
    if correction not in window._cache:
        limit = float(shapely.minimum_bounding_radius(window.geometry))
        if correction == "translation" and window.kind == "rectangle":
            limit = min(limit, *window._sides)
        elif correction == "translation" and is_resolved(window):
            from scipy.ndimage import binary_erosion

            meets = shared_pixels(window) > 0
            rim = np.argwhere(meets & ~binary_erosion(meets))[:, ::-1]
            shifts = ((2 * rim + 1) / meets.shape[::-1] - 1) * window._sides
            limit = min(limit, float(np.hypot(*shifts.T).min()))
        window._cache[correction] = limit
    return float(window._cache[correction])


def warn_if_out_of_reach(window: Window, correction: str, rmax: float, span: float = 1.0) -> None:
    """Explain a NaN at distances well inside the window. A tuple spans ``span`` times r."""
    limit = unbiased_reach(window, correction, rmax * span)
    if limit < rmax * span and limit < _outer_limit(window, correction):
        warn(
            f"K is NaN beyond r = {limit / span:.4g}. The window is so thin, or in such small "
            f"parts, that it hides longer pairs altogether, and the {correction} correction cannot "
            "make up for them. Leave out r and rmax, or analyse a large part by itself."
        )


def default_rmax(
    window: Window,
    count: int,
    correction: str | None = None,
    span: float = 1.0,
    tolerance: float = TOLERATED_LOSS,
) -> float:
    """spatstat's default, a quarter of the shorter side or a disc of about 1,000 points.

    It is cut short where the correction stops being valid for tuples that span ``span`` times r.
    """
    rmax = min(min(window._sides) / 4, math.sqrt(1000 * window._area / (math.pi * count)))
    if window.kind == "rectangle":
        return rmax
    correction = resolve_correction(correction, window)
    if correction in ("border", "none"):
        if is_resolved(window) and rmax <= unbiased_reach(window, "translation", rmax):
            return rmax
        return min(rmax, _depth(window))
    # A hair inside, so that rounding cannot put the last r beyond the limit.
    limit = largest_valid_radius(window, correction, rmax * span, tolerance)
    return min(rmax, limit / span * (1 - 1e-12))


def _depth(window: Window) -> float:
    """The distance from the boundary that a quarter of the area clears: of a square, side / 4."""
    if "depth" not in window._cache:
        clearance = boundary_distance(for_border(window), spread_points(window, 1024), math.inf)
        window._cache["depth"] = np.quantile(clearance, 0.75)
    return float(window._cache["depth"])


def near_origin(X: PointPattern) -> PointPattern:
    """The pattern moved for spatstat, whose isotropic weights go wrong far from the origin.

    An axis moves only where the frame is further from zero than it is long. The subtraction is
    then exact, and no distance changes by even a rounding error.
    """
    low, high = np.reshape(X.window.bounds, (2, 2))
    nearer = np.clip(np.zeros(2), low, high)
    offset = np.where(np.abs(nearer) >= high - low, -nearer, 0.0)
    return X._replace(xy=X.xy + offset, window=X.window._shifted(offset)) if offset.any() else X
