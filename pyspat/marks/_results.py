"""What the local statistic and the local test return."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat._neighbours._reach import unbiased_reach
from pyspat.core import Bandwidth, Hyperframe, PointPattern, SummaryFunction
from pyspat.core._base import BoolArray, FloatArray, IntArray, read_only
from pyspat.core._notebook import Tabled
from pyspat.core._saved import Saved
from pyspat.envelopes import EnvelopeTest
from pyspat.envelopes._curves import CurveSet
from pyspat.envelopes._tests import run_test
from pyspat.marks._curves import Evaluator, Relabelling
from pyspat.marks._statistic import MarkStatistic, span_of
from pyspat.pairs import LocalFunctions
from pyspat.pairs._options import COLUMNS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NULL = "random labelling"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LocalMarkFunctions(LocalFunctions):
    """The result of `local_k`.

    Attributes
    ----------
    r : ndarray
    values : ndarray
        Points by ``r``. Their sum over the points, divided by the area, is ``global_k``.
    theoretical : ndarray
        For the mean of ``values``: that of ``global_k``, times the area per point.
    global_k : SummaryFunction
    intensity : ndarray
        At each point.
    bandwidth : Bandwidth or None
        Behind the intensity, if that was estimated here.
    area : float
    index : Index
    correction, name, units, engine
    """

    global_k: SummaryFunction
    intensity: FloatArray
    bandwidth: Bandwidth | None
    area: float
    correction: str

    _saved = Saved(
        {
            **LocalFunctions._saved.fields,
            "global_k": "SummaryFunction",
            "intensity": "array",
            "bandwidth": "Bandwidth?",
            "area": "number",
            "correction": "text",
        }
    )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the local curves, times the points per unit area, under the global one."""
        from pyspat.marks._plots import plot_local_curves

        return plot_local_curves(self, None, ax)


def local_functions(evaluator: Evaluator, values: FloatArray) -> LocalMarkFunctions:
    """The result for these observed local curves."""
    statistic = evaluator.statistic
    X, column = statistic.pattern, COLUMNS[statistic.correction]
    counted = np.arange(len(statistic.r)) < evaluator.neighbourhoods.stops[:, None]
    sums, theoretical = values.sum(axis=0, where=counted), evaluator.theoretical()
    total = evaluator.global_curves(sums[:, None], evaluator.codes[:, None])[:, 0]
    function = SummaryFunction(statistic.r, {column: total}, theoretical, name=statistic.name)
    spans = statistic.r * span_of(statistic.displacements)
    values[:, spans > unbiased_reach(X.window, statistic.correction, spans[-1])] = np.nan
    return LocalMarkFunctions(
        r=statistic.r,
        values=read_only(values),
        theoretical=read_only(theoretical * X.window._area / len(X)),
        index=X.index,
        name=statistic.name,
        units=X.units,
        engine="native",
        global_k=function._replace(units=X.units, engine="native"),
        intensity=statistic.intensity,
        bandwidth=statistic.bandwidth,
        area=X.window._area,
        correction=statistic.correction,
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LocalTest(Tabled):
    """The result of `local_test`. Arrays are in the order of the points.

    Attributes
    ----------
    pvalues : ndarray
        Before any adjustment. A point without neighbours has 1.
    adjusted_pvalues : ndarray
        After it; the same if ``adjust`` is None.
    statistic, pvalue, rejected : ndarray
        As in every test, with one value for each point. ``pvalue`` is ``adjusted_pvalues``.
    functions : LocalMarkFunctions
        The observed local curves, the global one, the intensity and its bandwidth.
    pattern : PointPattern
    kind, alternative, alpha, adjust, resample, n_simulations, engine
    """

    pvalues: FloatArray
    adjusted_pvalues: FloatArray
    functions: LocalMarkFunctions
    kind: str
    alternative: str
    alpha: float
    adjust: str | None
    resample: str
    n_simulations: int
    engine: str
    _statistic: MarkStatistic
    _seed: tuple[int, ...]

    _saved = Saved(
        {
            "pvalues": "array",
            "adjusted_pvalues": "array",
            "functions": "LocalMarkFunctions",
            "kind": "text",
            "alternative": "text",
            "alpha": "number",
            "adjust": "text?",
            "resample": "text",
            "n_simulations": "number",
            "engine": "text",
            "_statistic": "MarkStatistic",
            "_seed": "tuple",
        }
    )

    @property
    def statistic(self) -> IntArray:
        """How many of each point's curves are as extreme as its own, which is one of them."""
        return np.asarray(np.rint(self.pvalues * (self.n_simulations + 1)), dtype=np.intp)

    @property
    def pvalue(self) -> FloatArray:
        """The p-values that decide `rejected`: those after any adjustment."""
        return self.adjusted_pvalues

    @property
    def rejected(self) -> BoolArray:
        """Where the adjusted p-value is at most ``alpha``."""
        return self.pvalue <= self.alpha

    @property
    def pattern(self) -> PointPattern:
        """The pattern that was tested."""
        return self._statistic.pattern

    def to_frame(self) -> pd.DataFrame:
        """A row per point, under its label: the place, the intensity and the test's outcome."""
        x, y = self.pattern.xy.T
        columns = {"x": x, "y": y, "intensity": self.functions.intensity, "pvalue": self.pvalues}
        outcome = {"adjusted_pvalue": self.adjusted_pvalues, "rejected": self.rejected}
        return pd.DataFrame(columns | outcome, self.pattern.index, copy=True)

    def to_geodataframe(self) -> Any:
        """The same table, with points in the pattern's CRS for ``x`` and ``y``."""
        return self.pattern.with_marks(self.to_frame().drop(columns=["x", "y"])).to_geodataframe()

    def to_hyperframe(self) -> Hyperframe:
        """The same table. This is what R receives."""
        return Hyperframe(self.to_frame())

    def envelope(self, position: int | None = None, *, label: Hashable = None) -> EnvelopeTest:
        """One point's envelope test, at the unadjusted ``alpha``, from the same relabellings.

        Give the point's ``position``, counted from 0, or its row ``label``.
        """
        statistic, i = self._statistic, self._position(position, label)
        evaluator = Evaluator(statistic, Relabelling(self.resample, self.n_simulations, self._seed))
        curves, row = evaluator.curves(i), self.pattern.index[i]
        if curves.stop == 0:
            raise ValueError(
                f"Row {row} is too near the boundary for the border correction at any r, so it has "
                "no curve. Use another correction."
            )
        values = read_only(curves.spread(evaluator.tied(curves.values, curves.mass)).T)
        name = f"{statistic.name}[{row}]"
        item = CurveSet(values, statistic.r[: curves.stop], None, name, self.pattern.units)
        engine: Any = self.engine
        return run_test([item], self.kind, self.alternative, self.alpha, engine, NULL).tests[0]

    def _position(self, position: Any, label: Hashable) -> int:
        index = self.pattern.index
        if (position is None) == (label is None):
            raise TypeError("Give either the point's position or label=, its row label.")
        if position is None:
            position = index.get_loc(label) if label in index else None
            if not isinstance(position, int | np.integer):
                raise KeyError(f"There is not exactly one point with the row label {label!r}.")
        if isinstance(position, bool) or not isinstance(position, int | np.integer):
            raise TypeError(
                f"A position is a whole number. For a row label, pass label={position!r}."
            )
        if not -len(index) <= position < len(index):
            raise IndexError(f"There is no position {position} among {len(index)} points.")
        return int(position) % len(index)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the map, with the rejected points standing out. ``style`` is for their markers."""
        from pyspat.marks._plots import plot_rejected

        return plot_rejected(self, ax, **style)

    def plot_curves(self, ax: Axes | None = None) -> Axes:
        """Draw the local curves under the global one, with the rejected ones standing out."""
        from pyspat.marks._plots import plot_local_curves

        return plot_local_curves(self.functions, self.rejected, ax)

    def _outcome(self) -> str:
        adjustment = {"holm": ", Holm", "bh": ", Benjamini-Hochberg"}.get(self.adjust or "", "")
        return (
            f"{self.rejected.sum()} of {len(self.pvalues)} points rejected at "
            f"{self.alpha:g}{adjustment}"
        )

    def __repr__(self) -> str:
        return (
            f"<LocalTest of {self.functions.name} against {NULL}: {self._outcome()} ({self.kind}, "
            f"{self.alternative}, {self.resample}, {self.n_simulations} simulations)>"
        )
