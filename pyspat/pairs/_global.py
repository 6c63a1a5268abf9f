"""The global weighting: pairs are counted as they are, and set against what a Trend expects."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat.core import PointPattern, Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._intensity_use import report_intensity
from pyspat.core._messages import Message, Option
from pyspat.core._warnings import warn
from pyspat.kernel._trend import Trend
from pyspat.pairs._options import resolve_radii

if TYPE_CHECKING:
    from pyspat.kernel._spline import Fit
    from pyspat.pairs._expected import ShiftDensity

_DEFAULT_REACH, _FAR = 0.5, 1.5  # in scales
_MOST_NEIGHBOURS = 1000  # within the default distances, as in spatstat


class TrendsOfTypes(dict[Any, Trend]):
    """What a statistic reports if it fits each type by itself, so that a null can do the same."""

    mark: Hashable = None


@dataclass(frozen=True, eq=False)
class GlobalWeighting:
    """The fitted trend of one group of points, or of each of two."""

    X: PointPattern
    counts: list[int]
    scales: list[float]
    fits: list[Fit]

    @property
    def scale(self) -> float | tuple[float, float]:
        """For the result to state."""
        first, last = self.scales[0], self.scales[-1]
        return first if first == last else (first, last)

    @property
    def finest(self) -> float:
        return min(self.scales)

    def radii(self, r: ArrayLike | None, rmax: float | None) -> FloatArray:
        return _suited_radii(self.X, r, rmax, self.counts[-1], self.finest)

    def expected(self, r: FloatArray) -> FloatArray:
        """The number of ordered pairs that the trends expect within each of these increasing r."""
        first, last = self.counts[0], self.counts[-1]
        pairs = first * last if len(self.counts) > 1 else first * (first - 1)
        return pairs * self._density(r).within(r)

    def k_factor(self, r: FloatArray) -> FloatArray:
        """What turns the uncorrected homogeneous K into pi r^2 times pairs over expected pairs."""
        density, discs = self._density(r), np.pi * r**2
        means = np.divide(density.within(r), discs, out=density.at(r), where=discs > 0)
        return self._factor(means)

    def pair_factor(self, r: FloatArray) -> FloatArray:
        """The same for the pair correlation. It is NaN where the window holds no such pair."""
        return self._factor(self._density(r).at(r))

    def _factor(self, density: FloatArray) -> FloatArray:
        return 1 / (self.X.window._area * np.where(density > 0, density, np.nan))

    def _density(self, r: FloatArray) -> ShiftDensity:
        from pyspat.pairs._expected import shift_density

        basis = self.fits[self.scales.index(self.finest)].basis
        chances = [fit.chances_on(basis) for fit in self.fits]
        return shift_density(self.X.window, basis, chances[0], chances[-1], float(r[-1]))


def global_weighting(
    X: PointPattern,
    groups: list[IntArray | None],
    types: Any,
    mark: Hashable,
    intensity: Any,
    correction: str | None = None,
    renormalise: bool | None = None,
) -> GlobalWeighting | None:
    """None unless ``intensity`` is a Trend, or a mapping with one for each of the types."""
    trends = [intensity] * len(groups)
    if isinstance(intensity, Mapping) and types is not None:
        trends = [intensity.get(name) for name in dict.fromkeys(types)]
    if not all(isinstance(trend, Trend) for trend in trends):
        return None
    if correction is not None or renormalise:
        option = "renormalise" if correction is None else "correction"
        raise ValueError(
            f"{option} does not apply to a Trend. Its pairs are set against the number that it "
            f"expects in this window, which allows for the edges and the total. Leave {option} out."
        )
    parts = [X if rows is None else PointPattern._of(X.xy[rows], X.window) for rows in groups]
    scales = [trend.scale_for(part) for trend, part in zip(trends, parts, strict=True)]
    settled = list(map(Trend, scales))
    if types is None:
        report_intensity(settled[0])
    else:
        of_types = TrendsOfTypes(zip(dict.fromkeys(types), settled, strict=True))
        of_types.mark = mark
        report_intensity(of_types)
    fits = [trend._fit(part) for trend, part in zip(settled, parts, strict=True)]
    return GlobalWeighting(X, list(map(len, parts)), scales, fits)


def radii_for(
    X: PointPattern, intensity: Any, r: ArrayLike | None, rmax: float | None, correction: str
) -> FloatArray:
    """For a statistic that weighs each point: by default, no further than suits a Trend."""
    if not isinstance(intensity, Trend):
        return resolve_radii(X, r, rmax, len(X), correction=correction)
    scale = intensity.scale_for(X)
    if r is None and rmax is None:
        usual = resolve_radii(X, None, None, len(X), correction=correction)
        rmax = min(float(usual[-1]), _DEFAULT_REACH * scale)
    return _suited_radii(X, r, rmax, len(X), scale)


def trend_rmax(window: Window, count: int, scale: float) -> float:
    """The default. The global weighting has no reach, so a thin window does not shorten it."""
    crowded = math.sqrt(_MOST_NEIGHBOURS * window._area / (math.pi * count))
    return min(_DEFAULT_REACH * scale, max(window._sides) / 4, crowded)


def _suited_radii(
    X: PointPattern, r: ArrayLike | None, rmax: float | None, count: int, scale: float
) -> FloatArray:
    if r is None and rmax is None:
        rmax = trend_rmax(X.window, count, scale)
    radii = resolve_radii(X, r, rmax, count)
    if radii[-1] > _FAR * scale:
        warn(
            Message(
                f"The distances reach {radii[-1]:.5g}, far beyond the trend's scale of {scale:.5g}"
                ". The trend takes up whatever varies that slowly, so they can show no clustering. "
                "Lower ",
                Option("rmax"),
                ", or raise ",
                Option("scale"),
                ".",
            )
        )
    return radii
