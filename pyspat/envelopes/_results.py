"""What the envelope functions return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyspat.core import Hyperframe, SummaryFunction, Units
from pyspat.core._base import BoolArray, FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Band:
    r: FloatArray
    central: FloatArray
    lower: FloatArray
    upper: FloatArray
    measure: FloatArray
    critical: float
    kind: str
    name: str
    units: Units
    engine: str

    def _columns(self) -> dict[str, FloatArray]:
        return {"central": self.central, "lower": self.lower, "upper": self.upper}

    def to_frame(self) -> pd.DataFrame:
        """The curves, a row for each r."""
        return pd.DataFrame({"r": self.r, **self._columns()}, copy=True)

    def to_summary_function(self) -> SummaryFunction:
        """The curves under spatstat's names for them. This is what R receives."""
        names = {"observed": "obs", "lower": "lo", "upper": "hi"}
        columns = {names.get(name, name): curve for name, curve in self._columns().items()}
        function = SummaryFunction(self.r, columns, name=self.name, units=self.units)
        return function._replace(engine=self.engine)

    def plot(self, ax: Axes | None = None, *, centred: bool = False) -> Axes:
        """Draw the band and its curves; ``centred`` subtracts the central one."""
        from pyspat.plotting._envelopes import plot_band

        return plot_band(self, ax, centred)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CentralRegion(_Band):
    """The result of `central_region`: a band that holds the most central curves, each one whole.

    Attributes
    ----------
    r, central, lower, upper : ndarray
    coverage : float
    measure : ndarray
        How central each curve is. `EnvelopeTest` says which way it runs.
    critical : float
    kind, engine : str
    """

    coverage: float

    def __repr__(self) -> str:
        return (
            f"<CentralRegion: {100 * self.coverage:g}% of {len(self.measure)} curves "
            f"({self.kind}), r from {self.r[0]:.4g} to {self.r[-1]:.4g}>"
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EnvelopeTest(_Band):
    """The result of a global envelope test.

    Attributes
    ----------
    pvalue : float
    p_interval : (float, float) or None
        For ``kind="rank"``, the p-values that treat ties most and least liberally.
    r : ndarray
        The arguments tested: those at which every curve is finite.
    observed, central, lower, upper : ndarray
        ``central`` is the theoretical curve, or else the mean of all the curves.
    simulated : ndarray
        One curve a row.
    measure : ndarray
        Of the observed curve, and then of each simulated one. Small is extreme for the rank kinds,
        and large for "qdir", "st" and "unscaled".
    critical : float
        The measure at the edge of the band.
    null : str or None
        The model that `envelope` simulated.
    kind, alternative, alpha, engine
    """

    observed: FloatArray
    simulated: FloatArray
    pvalue: float
    p_interval: tuple[float, float] | None
    alternative: str
    alpha: float
    null: str | None = None

    @property
    def n_simulations(self) -> int:
        """The number of simulated curves."""
        return len(self.simulated)

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most ``alpha``."""
        return self.pvalue <= self.alpha

    @property
    def outside(self) -> BoolArray:
        """Where the observed curve leaves the band."""
        return np.asarray((self.observed < self.lower) | (self.observed > self.upper))

    def _columns(self) -> dict[str, FloatArray]:
        return {"observed": self.observed, **super()._columns()}

    def __repr__(self) -> str:
        against = f" against {self.null}" if self.null else ""
        return (
            f"<EnvelopeTest of {self.name}{against}: p = {self.pvalue:.4g} ({self.kind}, "
            f"{self.alternative}, {self.n_simulations} simulations, r from {self.r[0]:.4g} to "
            f"{self.r[-1]:.4g})>"
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CombinedEnvelopeTest:
    """One test on several statistics at once.

    Attributes
    ----------
    pvalue : float
    tests : tuple of EnvelopeTest
        Each statistic with its share of the joint band. All carry the joint p-value.
    measure : ndarray
        The second step's extreme rank length of the observed set of curves, then of each other.
    critical : float
    """

    pvalue: float
    tests: tuple[EnvelopeTest, ...]
    measure: FloatArray
    critical: float
    alpha: float
    engine: str

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most ``alpha``."""
        return self.pvalue <= self.alpha

    def to_hyperframe(self) -> Hyperframe:
        """A row for each statistic. This is what R receives."""
        bands = [test.to_summary_function() for test in self.tests]
        names = [test.name for test in self.tests]
        return Hyperframe({"statistic": names, "envelope": bands, "pvalue": self.pvalue})

    def plot(self, *, centred: bool = False) -> Figure:
        """Draw each statistic in a panel."""
        from pyspat.plotting._envelopes import plot_combined

        return plot_combined(self, centred)

    def __repr__(self) -> str:
        names = ", ".join(test.name for test in self.tests)
        first = self.tests[0]
        return (
            f"<CombinedEnvelopeTest of {names}: p = {self.pvalue:.4g} ({first.kind}, "
            f"{first.n_simulations} simulations)>"
        )
