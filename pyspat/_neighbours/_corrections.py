"""The edge corrections, prepared for one window."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from pyspat._neighbours._boundary import Boundary, boundary_of
from pyspat._neighbours._isotropic import MAX_WEIGHT
from pyspat.core import PointPattern, Window
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_choice

CORRECTIONS = ("isotropic", "translation", "border", "none")
_R_SPELLINGS = {"Ripley": "isotropic", "translate": "translation"}
UNWEIGHTED, RECTANGLE_ARCS, POLYGON_ARCS, RECTANGLE_SHIFTS, PIXEL_SHIFTS = range(5)
_NO_BOUNDARY = Boundary(np.empty((0, 6)), np.empty((0, 4)), 1)


class Weighting(NamedTuple):
    method: int
    frame: FloatArray
    boundary: Boundary
    shift_weights: FloatArray  # by displacement, on pixels over plus and minus the frame's sides


def resolve_correction(correction: str | None, window: Window) -> str:
    """Our name for the correction. None is isotropic, or translation in a mask."""
    if correction is None:
        return "translation" if window.kind == "mask" else "isotropic"
    if isinstance(correction, str):
        correction = _R_SPELLINGS.get(correction, correction)
    if check_choice("correction", correction, CORRECTIONS) == "isotropic" and window.kind == "mask":
        raise ValueError(
            "The isotropic correction needs a rectangle or polygon, and this window is a mask. "
            "Use correction='translation', or Window.from_geometry(window.geometry)."
        )
    return correction


def weighting_for(window: Window, correction: str) -> Weighting:
    plain = Weighting(UNWEIGHTED, np.array(window.bounds), _NO_BOUNDARY, np.empty((0, 0)))
    is_rectangle = window.kind == "rectangle"
    if correction == "isotropic" and is_rectangle:
        return plain._replace(method=RECTANGLE_ARCS)
    if correction == "isotropic":
        return plain._replace(method=POLYGON_ARCS, boundary=boundary_of(window))
    if correction == "translation" and is_rectangle:
        return plain._replace(method=RECTANGLE_SHIFTS)
    if correction == "translation":
        overlap = _overlap(window)
        weights = overlap.max() / np.maximum(overlap, overlap.max() / MAX_WEIGHT)
        return plain._replace(method=PIXEL_SHIFTS, shift_weights=weights)
    return plain


def _overlap(window: Window) -> FloatArray:
    """Pixels shared by the window and each shift of it: spatstat's approximation, ``setcov``."""
    if "overlap" not in window._cache:
        mask = np.asarray(window.to_mask().mask)
        if not mask.any():
            raise ValueError("The window is too thin for the translation correction's pixels.")
        shape = (2 * mask.shape[0] + 1, 2 * mask.shape[1] + 1)
        power = np.abs(np.fft.rfft2(mask, shape)) ** 2
        window._cache["overlap"] = np.rint(np.fft.fftshift(np.fft.irfft2(power, shape)))
    return np.asarray(window._cache["overlap"])


def largest_valid_radius(window: Window, correction: str) -> float:
    """Beyond this some circles or shifts miss the window, and weights cannot make up for them."""
    if correction in ("border", "none"):
        return math.inf
    if correction not in window._cache:
        limit = float(shapely.minimum_bounding_radius(window.geometry))
        if correction == "translation" and window.kind == "rectangle":
            limit = min(limit, *window._sides)
        elif correction == "translation":
            from scipy.ndimage import binary_erosion

            meets = _overlap(window) > 0
            rim = np.argwhere(meets & ~binary_erosion(meets))[:, ::-1]
            shifts = ((2 * rim + 1) / meets.shape[::-1] - 1) * window._sides
            limit = min(limit, float(np.hypot(*shifts.T).min()))
        window._cache[correction] = limit
    return float(window._cache[correction])


def default_rmax(window: Window, count: int) -> float:
    """spatstat's default: a quarter of the shorter side, or a disc of about 1,000 points."""
    return min(min(window._sides) / 4, math.sqrt(1000 * window._area / (math.pi * count)))


def near_origin(X: PointPattern) -> PointPattern:
    """The pattern moved for spatstat, whose isotropic weights go wrong far from the origin.

    An axis moves only where the frame is further from zero than it is long. The subtraction is
    then exact, and no distance changes by even a rounding error.
    """
    low, high = np.reshape(X.window.bounds, (2, 2))
    nearer = np.clip(np.zeros(2), low, high)
    offset = np.where(np.abs(nearer) >= high - low, -nearer, 0.0)
    return X._replace(xy=X.xy + offset, window=X.window._shifted(offset)) if offset.any() else X
