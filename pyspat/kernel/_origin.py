"""Which points an Image was estimated from. A test against it is not valid for those points."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyspat.core import Bandwidth, Image, PointPattern
from pyspat.core._base import FloatArray, IntArray

_NOTE = "estimate"
_SAME = 0.01  # squared difference over variance; between two patterns' estimates it is about 2
_MOST_TYPES = 50


def noted(image: Image, X: PointPattern, scale: float | None = None) -> Image:
    """A new image, with a note of its points that pickling and saving keep."""
    image._set(_extras={_NOTE: {"count": len(X), "digest": _digest(X.xy), "scale": scale}})
    return image


def trend_scale_of(image: Image) -> float | None:
    """The scale, if it is the map of a Trend."""
    scale: float | None = image._extras.get(_NOTE, {}).get("scale")
    return scale


def is_estimate_from(image: Any, X: PointPattern) -> bool:
    """Whether it is an Image from all these points, by pyspat or by spatstat's ``density``."""
    if not isinstance(image, Image):
        return False
    if note := image._extras.get(_NOTE):
        return bool(note["count"] == len(X) and note["digest"] == _digest(X.xy))
    sigma = _sigma_in_r(image)
    return sigma is not None and _is_kernel_estimate(image, X, sigma)


def is_estimate_from_a_type(image: Any, X: PointPattern) -> bool:
    """Whether it is an Image from the points that share one value of a mark."""
    if not isinstance(image, Image) or not image._extras:
        return False
    return any(is_estimate_from(image, X._bare()._take(rows)) for rows in _types(X))


def _types(X: PointPattern) -> Iterator[IntArray]:
    for _, column in X._table.items():
        try:
            codes, values = column.factorize()
        except TypeError:  # it holds lists or the like, which are no types
            continue
        if 1 < len(values) <= _MOST_TYPES:
            yield from (np.flatnonzero(codes == code) for code in range(len(values)))


def _digest(xy: FloatArray) -> str:
    """It does not depend on the order of the points."""
    ordered = np.sort((xy[:, 0] + 0.0) + 1j * (xy[:, 1] + 0.0))
    return hashlib.sha256(ordered.astype("<c16").tobytes()).hexdigest()[:32]


def _sigma_in_r(image: Image) -> tuple[float, float] | None:
    """The bandwidth that spatstat leaves on a Gaussian estimate. It does not leave the points."""
    attributes = image._extras.get("attributes", {})
    kernel, sigma, variances = map(attributes.get, ("kernel", "sigma", "varcov"))
    if not isinstance(kernel, str) or kernel != "gaussian":
        return None
    if isinstance(variances, np.ndarray) and variances.shape == (2, 2):
        return math.sqrt(variances[0, 0]), math.sqrt(variances[1, 1])
    if isinstance(sigma, Bandwidth | float | int) and 0 < float(sigma) < math.inf:
        return float(sigma), float(sigma)
    return None


def _is_kernel_estimate(image: Image, X: PointPattern, sigma: tuple[float, float]) -> bool:
    """Whether these points give the image, far more nearly than other points would by chance."""
    from pyspat.kernel._estimate import estimate
    from pyspat.kernel._pixels import Smoother

    window = X.window
    frames = np.subtract(image.xrange + image.yrange, window.xrange + window.yrange)
    if np.abs(frames).max() > 1e-6 * max(window._sides):
        return False
    smoother = Smoother(window, window._grid(image.shape), sigma)
    for edge in ("uniform", "diggle", "none"):
        own = estimate(X, smoother, np.ones(len(X)), "pixels", edge, True)
        both = np.isfinite(own + image.values)
        variances = own[both] / (4 * math.pi * sigma[0] * sigma[1])
        if np.sum((own - image.values)[both] ** 2) < _SAME * variances.sum():
            return True
    return False
