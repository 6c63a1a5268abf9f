"""A smooth intensity that is fitted anew to whichever pattern it is used with."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyspat.core import Image, PointPattern, Window
from pyspat.core._checks import check_positive
from pyspat.core._messages import Message, Option
from pyspat.core._saved import Saved
from pyspat.core._warnings import warn
from pyspat.core.containers._bandwidth import Bandwidth
from pyspat.core.patterns._pattern import check_pattern
from pyspat.core.windows._image import INTENSITY
from pyspat.kernel._origin import noted

if TYPE_CHECKING:
    from pyspat.kernel._spline import Basis, Fit

_FEWEST_PER_TILE = 2.0  # points, on average
_MOST_POINTS = 400  # whose distances set the default
_PLACES, _QUANTILES = 1024, 8192
_MOST_TILES_TOLD = (
    128  # by that many places; from there on, tiles are taken to shrink as squares do
)
_SIDE_OVER_RADIUS = 1.7  # of a tile and a disc that hold the same share of a square's pairs


@dataclass(frozen=True)
class Trend:
    """An intensity that is smooth at a stated scale. Pass it as ``intensity``.

    One pattern cannot tell trend from clustering, so the scale says which is which: what varies
    more slowly is trend. The log of the intensity is a cubic spline with knots ``scale`` apart. It
    is fitted to each pattern that it meets, simulated ones too, and so `envelope` keeps its level.

    Parameters
    ----------
    scale : float, optional
        In the pattern's units. For the default, see `scale_for`.

    Examples
    --------
    >>> X = ps.simulate.poisson(lambda x, y: 400 * y, ps.Window.rectangle((0, 1), (0, 1)), rng=0)
    >>> ps.envelope(X, intensity=ps.Trend(0.25), n_simulations=99, rng=0).null
    'an inhomogeneous Poisson process with a trend at scale 0.25, fixed count'
    >>> round(ps.Trend().map(X).integral() / len(X), 1)
    1.0
    """

    scale: float | None = None

    _saved = Saved({"scale": "number?"}, check=lambda item: item._is_whole())

    def __post_init__(self) -> None:
        if isinstance(self.scale, Bandwidth | PointPattern):
            raise TypeError(
                f"scale is a length, not a {type(self.scale).__name__}. Write ps.Trend() for the "
                "default, and pass that as intensity=, or call its .map(X)."
            )
        if self.scale is not None:
            object.__setattr__(self, "scale", check_positive("scale", self.scale))

    def scale_for(self, X: PointPattern) -> float:
        """The scale that is used for this pattern.

        The default cuts the window into about 2.5 sqrt(n) tiles for n points: for 200 points in a
        square it is a sixth of the side. If the points keep to a small part of the window, it is
        at most the first quartile of their distances. It is rounded to two digits.
        """
        check_pattern(X)._require_points(1, "A trend")
        return self.scale or _default_scale(X)

    def map(
        self,
        X: PointPattern,
        *,
        shape: int | tuple[int, int] | None = None,
        pixel_size: float | None = None,
    ) -> Image:
        """The trend of all the points of ``X``, in points per unit area.

        This is the intensity that `envelope` simulates from.
        ``shape`` or ``pixel_size`` sets the pixels, as in `kernel_intensity`.
        """
        from pyspat.kernel._pixels import default_grid

        trend, window = self._settled(X), X.window
        if shape is None and pixel_size is None:
            shape = default_grid(window).shape
        image = Image.from_function(trend._smoothed_fit(X), window, shape, pixel_size=pixel_size)
        return noted(image._replace(name=INTENSITY, engine="native"), X, trend.scale)

    def _settled(self, X: PointPattern) -> Trend:
        """With the scale that it has for this pattern."""
        return Trend(self.scale_for(X))

    def _fit(self, X: PointPattern) -> Fit:
        """What a statistic allows for."""
        return self._basis(X).fit(X.xy)

    def _smoothed_fit(self, X: PointPattern) -> Fit:
        """What is mapped and simulated from."""
        return self._basis(X).smoothed_fit(X.xy)

    def _basis(self, X: PointPattern) -> Basis:
        from pyspat.kernel._spline import basis_for

        scale = self.scale_for(X)
        _warn_if_too_fine(X, scale)
        return basis_for(X.window, scale)

    def _is_whole(self) -> bool:
        return self.scale is None or 0 < self.scale < math.inf


def _default_scale(X: PointPattern) -> float:
    from scipy.spatial.distance import pdist

    count = len(X)
    scale = _scale_of_tiles(X.window, 2.5 * math.sqrt(count))
    if count > 1:
        in_order = X.xy[np.lexsort(X.xy.T)]
        quartile = np.quantile(pdist(in_order[:: math.ceil(count / _MOST_POINTS)]), 0.25)
        scale = min(scale, float(f"{quartile:.2g}"))
    return max(scale, _finest_scale(X))


def _finest_scale(X: PointPattern) -> float:
    return _scale_of_tiles(X.window, len(X) / _FEWEST_PER_TILE)


def _scale_of_tiles(window: Window, tiles: float) -> float:
    """The scale at which one in ``tiles`` of the window's pairs of places share a tile.

    Unlike the root of an area, this also suits a transect, or plots that lie far apart.
    """
    if "distances" not in window._cache:
        from scipy.spatial.distance import pdist

        from pyspat._neighbours._resolution import spread_points

        distances = np.sort(pdist(spread_points(window, _PLACES)))
        window._cache["distances"] = distances[:: len(distances) // _QUANTILES].copy()
    distances = window._cache["distances"]
    told = min(max(tiles, 2), _MOST_TILES_TOLD)
    radius = distances[int(len(distances) / told)] * math.sqrt(min(told / tiles, 1))
    return float(f"{_SIDE_OVER_RADIUS * radius:.2g}")


def _warn_if_too_fine(X: PointPattern, scale: float) -> None:
    finest = _finest_scale(X)
    if scale < finest:
        warn(
            Message(
                f"A trend at scale {scale:.5g} is too fine for {len(X)} points in this window: it "
                "follows single points, so it hides clustering, and a test with it may not keep "
                "its level. Raise ",
                Option("scale"),
                f" to {finest:g} or more, or leave it out.",
            )
        )
