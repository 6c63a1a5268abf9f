"""The intensity at each point, from any of the ways in which a user can give it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyspat.bridge import RObject
from pyspat.bridge._calls import run_script
from pyspat.bridge._engine import Engine
from pyspat.core import Bandwidth, Image, PointPattern
from pyspat.core._base import FloatArray
from pyspat.core._checks import per_point
from pyspat.core._intensity_use import report_intensity
from pyspat.core._warnings import warn
from pyspat.core.measures._units import disagree
from pyspat.kernel._intensity import kernel_intensity
from pyspat.kernel._trend import Trend

IntensityLike: TypeAlias = (
    Trend | str | Bandwidth | Image | RObject | Callable[[FloatArray, FloatArray], Any] | ArrayLike
)
# A point inside a polygon is seldom further than this, in pixel diagonals, from a pixel inside it.
IMAGE_REACH = 3.0


class ZeroIntensityError(ValueError):
    """The intensity is zero, negative or missing at a point."""


def intensity_at_points(
    X: PointPattern,
    intensity: IntensityLike,
    *,
    engine: Engine | None = None,
    leave_one_out: bool = True,
) -> FloatArray:
    """Positive values from a Trend, bandwidth, rule, Image, R model, f(x, y) or numbers."""
    if isinstance(intensity, Trend):
        intensity = intensity._settled(X)
    report_intensity(intensity)
    cure = "Every point needs a positive one."
    values: Any = intensity
    if intensity is Trend:
        raise TypeError("intensity needs a Trend, not its class: write ps.Trend().")
    if isinstance(intensity, Trend):
        values = intensity._fit(X)(X.xy[:, 0], X.xy[:, 1])
    elif isinstance(intensity, str | Bandwidth):
        values = kernel_intensity(
            X, intensity, at="points", leave_one_out=leave_one_out, engine=engine
        )
        cure = (
            "No other point is within the kernel's reach. Use a larger bandwidth, as in "
            "intensity=ps.kernel_intensity(X, sigma, at='points')."
        )
    elif isinstance(intensity, Image):
        values = intensity.at(X, reach=IMAGE_REACH)
        if X.crs is not None and intensity.crs is not None and disagree(intensity.units, X.units):
            warn(
                f"The intensity's CRS is in {intensity.units}, but its values were taken as points "
                f"per square {X.units.singular}, the pattern's unit. Bring both to one CRS."
            )
        cure = "The image must cover every point with a positive value."
    elif isinstance(intensity, RObject) and "function" not in intensity.r_class:
        values = run_script("model_intensity", model=intensity, X=X._bare(), type=None)
    elif callable(intensity):
        values = intensity(X.xy[:, 0], X.xy[:, 1])
    if np.ndim(values) == 0:
        values = np.full(len(X), values)
    found = per_point("intensity", values, X.index, finite=False)
    # Against an average of 1 / area, so small a value is zero to working precision, and one such
    # point would outweigh all the rest.
    bad = np.flatnonzero(~(np.isfinite(found) & (found * X.window._area > 1e-15)))
    if bad.size:
        raise ZeroIntensityError(
            f"The intensity is zero, negative or missing at {bad.size} of {len(X)} points (first: "
            f"row {X.index[bad[0]]}, at ({X.xy[bad[0], 0]:.6g}, {X.xy[bad[0], 1]:.6g}), where it "
            f"is {found[bad[0]]:.3g}). {cure}"
        )
    return found
