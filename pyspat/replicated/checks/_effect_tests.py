"""Tests of the covariates' effects."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._notebook import Tabled
from pyspat.core._saved import Saved

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EffectTests(Tabled):
    """The result of ``effect_tests``: for each term, whether its effect is zero everywhere.

    Attributes
    ----------
    terms : tuple of str
        Those of the formula. A factor is one term, however many levels it has.
    statistic : ndarray
        It is about 1 where there is no effect.
    pvalue : ndarray
        Each stands alone: none is corrected for the number of terms.
    alpha : float
    """

    terms: tuple[str, ...]
    statistic: FloatArray
    pvalue: FloatArray
    alpha: float

    _saved = Saved({"terms": "tuple", "statistic": "array", "pvalue": "array", "alpha": "number"})

    @property
    def rejected(self) -> BoolArray:
        """For each term, whether it has an effect at the level ``alpha``."""
        return self.pvalue <= self.alpha

    def to_frame(self) -> pd.DataFrame:
        """A row for each term."""
        columns = {"statistic": self.statistic, "pvalue": self.pvalue, "rejected": self.rejected}
        return pd.DataFrame(columns, pd.Index(self.terms, name="term"))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the p-values on a log scale, beside ``alpha``."""
        from pyspat.replicated.checks._plots import plot_effect_tests

        return plot_effect_tests(self, ax)

    def __repr__(self) -> str:
        return f"EffectTests\n{self.to_frame().to_string(float_format='%.3g')}"
