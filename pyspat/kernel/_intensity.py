"""Kernel estimates of intensity."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from pyspat.bridge import RObject, r
from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import Bandwidth, Image, PointPattern, Units
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_choice, check_positive, per_point
from pyspat.core._messages import InPython, Message
from pyspat.core._warnings import warn
from pyspat.core.patterns._pattern import check_pattern
from pyspat.core.windows._grid import Grid
from pyspat.kernel._bandwidth import select_bandwidth
from pyspat.kernel._origin import noted
from pyspat.kernel._trend import Trend

BandwidthLike: TypeAlias = Bandwidth | str | float | tuple[float, float]
_TOLERATED_AREA = 0.05


@overload
def kernel_intensity(
    X: PointPattern, bandwidth: BandwidthLike, *, at: Literal["points"], **options: Any
) -> FloatArray: ...
@overload
def kernel_intensity(
    X: PointPattern, bandwidth: BandwidthLike, *, at: Literal["pixels"] = ..., **options: Any
) -> Image: ...
def kernel_intensity(  # type: ignore[misc]
    X: PointPattern,
    bandwidth: BandwidthLike,
    *,
    at: Literal["pixels", "points"] = "pixels",
    weights: ArrayLike | Hashable = None,
    leave_one_out: bool = True,
    edge: Literal["uniform", "diggle", "none"] | None = "uniform",
    shape: int | tuple[int, int] | None = None,
    pixel_size: float | None = None,
    engine: Engine | None = None,
) -> Image | FloatArray:
    """The Gaussian kernel estimate of intensity. The twin of spatstat's ``density.ppp``.

    Parameters
    ----------
    X : PointPattern
    bandwidth : Bandwidth, float, (float, float) or str
        The kernel's standard deviation, one each for x and y, or a rule of `select_bandwidth`.
    at : {"pixels", "points"}
    weights : array_like or column name, optional
    leave_one_out : bool
        Whether the estimate at a point leaves that point out. It has no effect on pixels.
    edge : {"uniform", "diggle", "none"}
        Divide by the kernel's mass inside the window where the estimate is made, at each
        contributing point (``diggle=TRUE`` in R, which preserves the total), or not at all.
    shape, pixel_size : optional
        The pixels, 128 x 128 by default. At points they still set the accuracy of the edge
        correction, unless the window is a rectangle. In a window too thin for such pixels, or with
        parts too small, the estimate is exact at each point or pixel centre, and the default has
        up to 2048 x 2048.
    engine : {"auto", "r", "native"}, optional

    Returns
    -------
    Image or ndarray
        Points per unit area.

    Examples
    --------
    >>> X = ps.simulate.uniform(200, ps.Window.rectangle((0, 1), (0, 1)), rng=0)
    >>> round(ps.kernel_intensity(X, 0.1, edge="diggle").integral())
    200
    """
    from pyspat.kernel._estimate import estimate
    from pyspat.kernel._pixels import Smoother, default_grid

    check_pattern(X)._require_points(0, "A kernel estimate")
    check_choice("at", at, ("pixels", "points"))
    correction = check_choice("edge", edge, ("uniform", "diggle", "none", None)) or "none"
    if isinstance(weights, str):
        weights = X._mark(weights, "weights")
    masses = np.ones(len(X)) if weights is None else per_point("weights", weights, X.index)
    sigma = _sigma(X, bandwidth, engine)
    by_default = at == "pixels" and shape is None and pixel_size is None
    grid = default_grid(X.window) if by_default else X.window._grid(shape, pixel_size)
    used, smoother = choose_engine(engine, auto="r"), Smoother(X.window, grid, sigma)
    values = estimate(X, smoother, masses, at, correction, bool(leave_one_out), used)
    if at == "points":
        return values
    _warn_of_coarse_pixels(X, grid, sigma)
    return noted(Image._on(X.window, values, "intensity", used), X)


def _sigma(X: PointPattern, bandwidth: Any, engine: Engine | None) -> tuple[float, float]:
    if isinstance(bandwidth, Trend):
        raise TypeError("A Trend is no bandwidth. For its image, call its .map(X).")
    if isinstance(bandwidth, str):
        bandwidth = select_bandwidth(X, bandwidth, engine=engine)
    if isinstance(bandwidth, Bandwidth):
        if Units() not in (bandwidth.units, X.units) and bandwidth.units != X.units:
            raise ValueError(
                f"The bandwidth is in {bandwidth.units} but the pattern in {X.units}. "
                "Select it again for this pattern."
            )
        bandwidth = bandwidth.sigma
    if isinstance(bandwidth, RObject):  # from a rule such as bw.frac
        bandwidth = r.as_numeric(bandwidth)
    sigmas = np.ravel(bandwidth).tolist()
    if len(sigmas) not in (1, 2):
        raise ValueError(
            f"bandwidth must be one number, or one each for x and y, not {len(sigmas)}."
        )
    return check_positive("bandwidth", sigmas[0]), check_positive("bandwidth", sigmas[-1])


def _warn_of_coarse_pixels(X: PointPattern, grid: Grid, sigma: tuple[float, float]) -> None:
    from pyspat._neighbours._resolution import is_resolved
    from pyspat.kernel._pixels import counted_pixels, near_pixels

    window = X.window
    if window.kind == "rectangle":
        return
    unseen = np.count_nonzero(~near_pixels(window, grid)[grid.locate(X.xy)[:2]])
    shown = np.count_nonzero(counted_pixels(window, grid)) * grid.dx * grid.dy / window._area
    if unseen:
        fault = f"show nothing of the parts that hold {unseen} of the {len(X)} points"
    elif is_resolved(window):
        return
    elif abs(shown - 1) > _TOLERATED_AREA:
        fault = f"stand for {shown:.0%} of the window's area"
    elif grid.dx > 2 * sigma[0] or grid.dy > 2 * sigma[1]:
        fault = "are over twice as wide as the bandwidth"
    else:
        return
    cure = InPython(
        "Raise shape, map one part of the window at a time, or use at='points'.",
        "Raise --pixels, or map one part of the window at a time.",
    )
    pixels = f"The {grid.shape[0]} x {grid.shape[1]} pixels {fault}"
    warn(Message(pixels, ", so the image's integral cannot be trusted. ", cure))
