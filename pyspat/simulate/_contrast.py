"""Fitting a cluster process by minimum contrast (Diggle and Gratton), with kppm's defaults.

The contrast is the sum over r of the squared difference between the fourth roots of the estimated
K and the model's. It is minimised over the scale and the excess, K(rmax) / (pi rmax^2) - 1. Unlike
kappa, the excess stays well determined when the scale is not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.simulate._offspring import Spread

# Logarithms of the excess, and of the scale over rmax: where to look for a start, and the bounds.
_EXCESSES = np.log(np.geomspace(1e-6, 1e4, 47))
_SCALES = np.log(np.geomspace(1e-4, 4, 24))
_BOUNDS = np.array([[_EXCESSES[0], _EXCESSES[-1] + 10], [_SCALES[0], _SCALES[-1]]])
_MIDDLE, _HALF_WIDTH = _BOUNDS.mean(axis=1), np.ptp(_BOUNDS, axis=1) / 2
_COARSE = 8  # the start is chosen on every eighth distance


class Contrast(NamedTuple):
    kappa: float
    scale: float
    is_poisson: bool  # no cluster process fits better than none
    is_too_wide: bool  # the best scale is the largest that was tried


def minimise_contrast(spread: Spread, r: FloatArray, k: FloatArray) -> Contrast:
    """``r`` is positive and increasing, and ``k`` is finite."""
    from scipy.optimize import leastsq

    rmax = float(r[-1])
    x, target = r / rmax, (k / (np.pi * rmax**2)) ** 0.25

    def residuals(log_excess: FloatArray, log_scale: FloatArray, step: int = 1) -> FloatArray:
        at = x[::-step]  # from rmax down
        siblings = spread.siblings_within(at / np.exp(log_scale))
        model = at**2 + np.exp(log_excess) * (siblings / siblings[..., :1])
        return np.asarray(np.sqrt(np.sqrt(model)) - target[::-step])

    coarse = np.sum(residuals(_EXCESSES[:, None, None], _SCALES[:, None], _COARSE) ** 2, axis=-1)
    row, column = np.unravel_index(coarse[1:-1, 1:-1].argmin(), np.subtract(coarse.shape, 2))
    start = (np.array([_EXCESSES[row + 1], _SCALES[column + 1]]) - _MIDDLE) / _HALF_WIDTH
    # The search is unbounded in angles, whose sines keep it within the bounds.
    angles, _, found, *_ = leastsq(
        lambda angles: residuals(*(_MIDDLE + _HALF_WIDTH * np.sin(angles))),
        np.arcsin(start),
        full_output=True,
        ftol=1e-10,
        factor=0.1,
    )
    excess, scale = np.exp(_MIDDLE + _HALF_WIDTH * np.sin(angles))
    contrast, without_clusters = np.sum(found["fvec"] ** 2), np.sum((np.sqrt(x) - target) ** 2)
    return Contrast(
        kappa=float(spread.siblings_within(1 / scale) / (excess * np.pi * rmax**2)),
        scale=float(scale * rmax),
        is_poisson=bool(contrast >= (1 - 1e-6) * without_clusters),
        is_too_wide=bool(np.log(scale) > _SCALES[-1] - 0.05),
    )
