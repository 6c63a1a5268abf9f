"""Putting kernel sums and edge corrections together."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyspat.core import PointPattern
from pyspat.core._base import FloatArray
from pyspat.kernel._gauss import gaussian_sums
from pyspat.kernel._pixels import Smoother


def estimate(
    X: PointPattern,
    smoother: Smoother,
    weights: FloatArray,
    at: str,
    edge: str,
    leave_one_out: bool,
    spatstat: Callable[..., FloatArray] | None = None,
) -> FloatArray:
    """The intensity at the points or on the pixels, natively or through ``spatstat``."""
    divisor = None
    if edge == "diggle" or (edge == "uniform" and at == "points"):
        mass, mended = smoother.point_mass(X.xy, at)
        if spatstat is None or mended:
            weights, divisor = (weights / mass, None) if edge == "diggle" else (weights, mass)
            edge = "none"
    if spatstat is not None:
        values = spatstat(
            X,
            sigma=smoother.sigma,
            weights=weights,
            at=at,
            edge=edge,
            leave_one_out=leave_one_out,
            shape=smoother.grid.shape,
        )
    elif at == "pixels":
        values = smoother.intensity(X.xy, weights, edge == "uniform")
    elif len(X):
        values = gaussian_sums(X.xy, smoother.sigma, weights, leave_one_out)
    else:
        values = np.empty(0)
    return values if divisor is None else values / divisor
