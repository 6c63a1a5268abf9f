"""The checks that rest on the intensity given earlier events."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyspat.core import Hyperframe, SummaryFunction, Units
from pyspat.core._base import FloatArray
from pyspat.core._saved import Saved
from pyspat.cox.checks._bands import CurveInBand

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Residuals(CurveInBand):
    """A cumulative Pearson residual, from `FilterResult.residuals`.

    Under the model it has mean zero and is close to a Brownian motion, if there are many events
    and none came where the intensity was nearly zero.

    Attributes
    ----------
    t, values : ndarray
        The path. It jumps up at each event and falls between them.
    variance : ndarray
        The time observed in the region up to ``t``.
    alpha : float
    name, units
        "residual", and no unit of length.
    """

    t: FloatArray
    values: FloatArray
    variance: FloatArray
    alpha: float

    name = "residual"
    units = Units()

    _saved = Saved({"t": "array", "values": "array", "variance": "array", "alpha": "number"})

    @property
    def pointwise_bound(self) -> FloatArray:
        """The bound at one time chosen beforehand. Many paths cross it somewhere or other."""
        from scipy.special import ndtri

        return np.asarray(-ndtri(self.alpha / 2) * np.sqrt(self.variance))

    @property
    def path_bound(self) -> float:
        """The bound that the whole path crosses with probability ``alpha``."""
        from scipy.optimize import brentq

        level = brentq(lambda x: _brownian_tail(x) - self.alpha, 0.05, 40.0)
        return float(level * math.sqrt(self.variance[-1]))

    @property
    def r(self) -> FloatArray:
        """The times ``t``, under the name that every curve has for its argument."""
        return self.t

    @property
    def central(self) -> FloatArray:
        """Zero, the mean of the path under the model."""
        return np.zeros(len(self.t))

    @property
    def lower(self) -> FloatArray:
        """Minus `path_bound`, at each time."""
        return -self.upper

    @property
    def upper(self) -> FloatArray:
        """`path_bound`, at each time."""
        return np.full(len(self.t), self.path_bound)

    @property
    def statistic(self) -> float:
        """The largest absolute value of the path."""
        return float(np.abs(self.values).max())

    @property
    def pvalue(self) -> float:
        """The chance that a Brownian motion strays as far from zero."""
        return _brownian_tail(self.statistic / math.sqrt(self.variance[-1]))

    @property
    def rejected(self) -> bool:
        """Whether the path crosses `path_bound`."""
        return self.pvalue <= self.alpha

    def to_hyperframe(self) -> Hyperframe:
        """The path and its bounds, in the form that converts to R."""
        bounds = {"pointwise_bound": self.pointwise_bound, "path_bound": self.path_bound}
        return Hyperframe(pd.DataFrame({"t": self.t, "residual": self.values} | bounds))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the path with both bounds."""
        from pyspat.cox.checks._plots import plot_residuals

        return plot_residuals(self, ax)

    def __repr__(self) -> str:
        return (
            f"<Residuals: largest {self.statistic:.4g} against a whole-path bound of "
            f"{self.path_bound:.4g}; p = {self.pvalue:.3g}>"
        )


def _brownian_tail(level: float) -> float:
    """P(max of |B| on [0, 1] >= level), by reflection."""
    if level < 0.15:
        return 1.0
    terms = [(-1) ** k * math.erfc((2 * k + 1) * level / math.sqrt(2)) for k in range(40)]
    return min(2 * math.fsum(terms), 1.0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TimeRescaling(CurveInBand):
    """The time-rescaling check, from `FilterResult.time_rescaling`.

    Attributes
    ----------
    intervals : ndarray
        The integral of the intensity up to each event, from the one before or from the start.
    alpha : float
    name, units
        "F", and no unit of length.
    """

    intervals: FloatArray
    alpha: float

    name = "F"
    units = Units()

    _saved = Saved({"intervals": "array", "alpha": "number"})

    @property
    def uniforms(self) -> FloatArray:
        """1 - exp(-interval), in the order of the events. Uniform under the model."""
        return np.asarray(-np.expm1(-self.intervals))

    @property
    def r(self) -> FloatArray:
        """The sorted `uniforms`, each twice: for the foot and for the top of its step."""
        return np.repeat(np.sort(self.uniforms), 2)

    @property
    def values(self) -> FloatArray:
        """The empirical distribution function just before, and at, each of the `uniforms`."""
        count = len(self.intervals)
        return np.repeat(np.arange(count + 1) / count, 2)[1:-1]

    @property
    def central(self) -> FloatArray:
        """The uniform distribution function."""
        return self.r

    @property
    def lower(self) -> FloatArray:
        """`central` less `bound`, but at least 0."""
        return np.maximum(self.central - self.bound, 0.0)

    @property
    def upper(self) -> FloatArray:
        """`central` plus `bound`, but at most 1."""
        return np.minimum(self.central + self.bound, 1.0)

    @property
    def statistic(self) -> float:
        """The Kolmogorov-Smirnov distance of `uniforms` from the uniform distribution."""
        count = len(self.intervals)
        middles = (np.arange(count) + 0.5) / count
        return float(np.abs(np.sort(self.uniforms) - middles).max() + 0.5 / count)

    @property
    def bound(self) -> float:
        """The distance that is passed with probability ``alpha``."""
        from scipy.stats import kstwo

        return float(kstwo.isf(self.alpha, len(self.intervals)))

    @property
    def pvalue(self) -> float:
        """The p-value of the Kolmogorov-Smirnov test."""
        from scipy.stats import kstwo

        return float(kstwo.sf(self.statistic, len(self.intervals)))

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most ``alpha``."""
        return self.pvalue <= self.alpha

    @property
    def serial_correlation(self) -> float:
        """The correlation of successive `uniforms`, which should be near 0; NaN for very few."""
        centred = self.uniforms - self.uniforms.mean()
        spread = float(centred @ centred)
        return (
            float(centred[1:] @ centred[:-1]) / spread if len(centred) > 2 and spread else math.nan
        )

    def to_summary_function(self) -> SummaryFunction:
        """The empirical distribution function of `uniforms`, with its theoretical value."""
        values = np.sort(self.uniforms)
        shares = np.arange(1, len(values) + 1) / len(values)
        return SummaryFunction(values, {"obs": shares}, values, name=self.name)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the Kolmogorov-Smirnov plot with its band."""
        from pyspat.cox.checks._plots import plot_rescaling

        return plot_rescaling(self, ax)

    def __repr__(self) -> str:
        return (
            f"<TimeRescaling: {len(self.intervals)} intervals; Kolmogorov-Smirnov distance "
            f"{self.statistic:.3g}, p = {self.pvalue:.3g}>"
        )
