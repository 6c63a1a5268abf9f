"""What the envelope functions return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyspat.core import Hyperframe, SummaryFunction, Units
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._notebook import Pictured, Tabled
from pyspat.core._saved import Saved

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FDR = "fdr"  # the kind of a band that bounds the false discovery rate, and has no p-value
_SAVED_BAND = {
    "r": "array",
    "central": "array",
    "lower": "array",
    "upper": "array",
    "measure": "array",
    "critical": "number",
    "kind": "text",
    "name": "text",
    "units": "Units",
    "engine": "text",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Band(Pictured):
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
        from pyspat.drawing import draw_band, get_axes, label_curves

        ax, shift = get_axes(ax), self.central if centred else 0.0
        curves = {name: curve - shift for name, curve in self._columns().items()}
        draw_band(ax, self.r, label=self._caption(), outside=self._marked(), **curves)
        quantity = f"{self.name}(r) - central" if centred else f"{self.name}(r)"
        label_curves(ax, "r", self.units._label, quantity)
        if title := self._title():
            ax.set_title(title)
        return ax

    def _caption(self) -> str:
        raise NotImplementedError

    def _marked(self) -> BoolArray | None:
        return None

    def _title(self) -> str:
        return ""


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

    _saved = Saved(
        {
            **_SAVED_BAND,
            "coverage": "number",
        }
    )

    def _caption(self) -> str:
        return f"{100 * self.coverage:g}% central region"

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
    scale : float, (float, float) or None
        The scale of the Trend that the statistic allows for.
    unadjusted_pvalue : float or None
        In a two-stage test, the p-value of the first stage alone.
    second_stage : ndarray or None
        In a two-stage test, the p-values among which that one is ranked to give ``pvalue``.
    kind, alternative, alpha, engine
    """

    observed: FloatArray
    simulated: FloatArray
    pvalue: float
    p_interval: tuple[float, float] | None
    alternative: str
    alpha: float
    null: str | None = None
    scale: float | tuple[float, float] | None = None
    unadjusted_pvalue: float | None = None
    second_stage: FloatArray | None = None

    _saved = Saved(
        {
            **_SAVED_BAND,
            "observed": "array",
            "simulated": "array",
            "pvalue": "number",
            "p_interval": "tuple?",
            "alternative": "text",
            "alpha": "number",
            "null": "text?",
        },
        optional={"scale": "any", "unadjusted_pvalue": "number", "second_stage": "array"},
    )

    @property
    def statistic(self) -> float:
        """The measure of the observed curve."""
        return float(self.measure[0])

    @property
    def values(self) -> FloatArray:
        """The observed curve, under the name that every curve has for it."""
        return self.observed

    @property
    def n_simulations(self) -> int:
        """The number of simulated curves."""
        return len(self.simulated)

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most ``alpha``, or the curve leaves an FDR envelope."""
        return bool(self.outside.any()) if self.kind == FDR else self.pvalue <= self.alpha

    @property
    def two_stage(self) -> bool:
        """Whether the p-value and the band allow for the fitting of the null model."""
        return self.second_stage is not None

    @property
    def outside(self) -> BoolArray:
        """Where the observed curve leaves the band."""
        return np.asarray((self.observed < self.lower) | (self.observed > self.upper))

    def _columns(self) -> dict[str, FloatArray]:
        return {"observed": self.observed, **super()._columns()}

    def _draw_small(self, ax: Axes) -> Axes:
        return self.plot(ax, centred=True)  # or the band would be too thin to see

    def _caption(self) -> str:
        if self.kind == FDR:
            return f"{100 * self.alpha:g}% FDR envelope"
        return f"{100 * (1 - self.alpha):g}% global envelope"

    def _marked(self) -> BoolArray:
        return self.outside

    def _title(self) -> str:
        if self.kind == FDR:
            return f"false discovery rate {self.alpha:g}"
        title = f"p = {self.pvalue:.3g} ({self.kind}, {self._effort()})"
        if self.scale is None:
            return title
        scales = " and ".join(f"{scale:.5g}" for scale in np.atleast_1d(self.scale))
        return f"{title}\ntrend at scale {scales}"

    def _effort(self) -> str:
        if self.second_stage is None:
            return f"{self.n_simulations} simulations"
        return f"two-stage, {len(self.second_stage)} x {self.n_simulations} simulations"

    def __repr__(self) -> str:
        if self.kind == FDR:
            outside = f"outside at {self.outside.sum()} of {len(self.r)} values of r"
            return f"<EnvelopeTest of {self.name}: {self._title()}, {outside}>"
        against = f" against {self.null}" if self.null else ""
        return (
            f"<EnvelopeTest of {self.name}{against}: p = {self.pvalue:.4g} ({self.kind}, "
            f"{self.alternative}, {self._effort()}, r from {self.r[0]:.4g} to "
            f"{self.r[-1]:.4g})>"
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CombinedEnvelopeTest(Tabled):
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

    _saved = Saved(
        {
            "pvalue": "number",
            "tests": "tuple",
            "measure": "array",
            "critical": "number",
            "alpha": "number",
            "engine": "text",
        }
    )

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most ``alpha``, or a curve leaves its FDR envelope."""
        if self.tests[0].kind == FDR:
            return any(test.rejected for test in self.tests)
        return self.pvalue <= self.alpha

    @property
    def two_stage(self) -> bool:
        """Whether the p-value and the bands allow for the fitting of the null model."""
        return self.tests[0].two_stage

    @property
    def statistic(self) -> float:
        """The measure of the observed set of curves."""
        return float(self.measure[0])

    def to_frame(self) -> pd.DataFrame:
        """The curves, a row for each statistic and r."""
        frames = [test.to_frame().assign(name=test.name) for test in self.tests]
        table = pd.concat(frames, ignore_index=True)
        return table[["name", *table.columns[:-1]]]

    def to_hyperframe(self) -> Hyperframe:
        """A row for each statistic. This is what R receives."""
        bands = [test.to_summary_function() for test in self.tests]
        names = [test.name for test in self.tests]
        return Hyperframe({"statistic": names, "envelope": bands, "pvalue": self.pvalue})

    def plot(self, *, centred: bool = False) -> Figure:
        """Draw each statistic in a panel."""
        from pyspat.drawing import panel_grid

        figure, panels = panel_grid(len(self.tests), size=(4.6, 3.6))
        for ax, test in zip(panels, self.tests, strict=True):
            test.plot(ax, centred=centred).set_title("")
        figure.suptitle(f"Combined test: {self.tests[0]._title()}")
        return figure

    def __repr__(self) -> str:
        names = ", ".join(test.name for test in self.tests)
        first = self.tests[0]
        if first.kind == FDR:
            outside = sum(test.outside.sum() for test in self.tests)
            return (
                f"<CombinedEnvelopeTest of {names}: {first._title()}, outside at {outside} places>"
            )
        return (
            f"<CombinedEnvelopeTest of {names}: p = {self.pvalue:.4g} ({first.kind}, "
            f"{first._effort()})>"
        )
