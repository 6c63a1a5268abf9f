"""Whether the replicates are correlated over time, and blocks of them for when they are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.core._checks import check_count, check_probability
from pyspat.core._notebook import Tabled
from pyspat.core._saved import Saved
from pyspat.core._warnings import warn
from pyspat.replicated.design._order import order_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyspat.replicated._fitted import FittedComponents

_MOST_LAGS = 14  # two weeks of days, or a year of months
_FEWEST = 10  # replicates for a test, and blocks for a standard error
_ALARM = 0.002  # the p-value below which standard errors warn


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScoreCorrelation(Tabled):
    """The result of ``score_correlation``: a Ljung-Box test for each component.

    It works on the normal quantiles of the scores' ranks, so that outliers do not sway it.

    Attributes
    ----------
    correlations : ndarray, shape (lags, components)
        At lags of 1, 2 and so on.
    statistic, pvalue : ndarray, shape (components,)
    alpha : float
    n_replicates : int
    """

    correlations: FloatArray
    statistic: FloatArray
    pvalue: FloatArray
    alpha: float
    n_replicates: int

    _saved = Saved(
        {
            "correlations": "array",
            "statistic": "array",
            "pvalue": "array",
            "alpha": "number",
            "n_replicates": "number",
        }
    )

    @property
    def rejected(self) -> BoolArray:
        """For each component, whether its scores are correlated at the level ``alpha``."""
        return self.pvalue <= self.alpha

    def to_frame(self) -> pd.DataFrame:
        """A row for each component, with its correlation at lag 1 and its test."""
        columns = {"lag_1": self.correlations[0], "statistic": self.statistic}
        index = pd.RangeIndex(1, len(self.pvalue) + 1, name="component")
        return pd.DataFrame(columns | {"pvalue": self.pvalue, "rejected": self.rejected}, index)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the correlations by lag, on the pointwise band for independent replicates."""
        from pyspat.replicated.checks._plots import plot_correlation

        return plot_correlation(self, ax)

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format="%.3g")
        return f"ScoreCorrelation (lags 1 to {len(self.correlations)})\n{table}"


def score_correlation(
    model: FittedComponents, over: Any, n_lags: int | None, alpha: float
) -> ScoreCorrelation:
    table = model._replicates_of(None).table
    if model.n_components_ == 0:
        raise ValueError("This model has no components, and so no scores. Fit with at least one.")
    if len(table) < _FEWEST:
        raise ValueError(f"The test needs at least {_FEWEST} replicates, not {len(table)}.")
    if n_lags is not None and check_count("n_lags", n_lags) > len(table) // 2:
        raise ValueError(f"n_lags={n_lags} is over half of the {len(table)} replicates. Lower it.")
    return _tested(model.scores_[order_of(table, over)], n_lags, check_probability("alpha", alpha))


def _tested(series: FloatArray, n_lags: int | None, alpha: float) -> ScoreCorrelation:
    n = len(series)
    lags = np.arange(1, (n_lags or min(_MOST_LAGS, n // 5)) + 1)
    normal = stats.norm.ppf(stats.rankdata(series, axis=0) / (n + 1))
    normal -= normal.mean(axis=0)
    products = np.array([(normal[lag:] * normal[:-lag]).sum(axis=0) for lag in lags])
    correlations = products / (normal**2).sum(axis=0).clip(1e-12)
    statistic = n * (n + 2) / (n - lags) @ correlations**2
    return ScoreCorrelation(
        correlations=correlations,
        statistic=statistic,
        pvalue=stats.chi2.sf(statistic, len(lags)),
        alpha=alpha,
        n_replicates=n,
    )


def blocks_of(model: FittedComponents, block: int | None) -> IntArray:
    """The block of each replicate. If each is left to stand alone, that is checked."""
    replicates = model._replicates
    n, order = len(replicates), order_of(replicates.table, None)
    if block is None and n >= _FEWEST:
        series = model.scores_
        if model.n_components_ == 0:
            expected = model._expected_counts()
            series = ((replicates.counts - expected) / np.sqrt(expected))[:, None]
        _warn_if_correlated(_tested(series[order], None, _ALARM / series.shape[1]))
    if block is None or check_count("block", block) == 1:
        return np.arange(n)
    if n // block < _FEWEST:
        raise ValueError(
            f"block={block} leaves {n // block} blocks of the {n} replicates, but at least "
            f"{_FEWEST} are needed. Pass block={max(n // _FEWEST, 1)} or less."
        )
    blocks = np.empty(n, dtype=np.intp)
    blocks[order] = np.arange(n) * (n // block) // n
    return blocks


def _warn_if_correlated(test: ScoreCorrelation) -> None:
    if test.rejected.any():
        worst, n = test.pvalue.argmin(), test.n_replicates
        lag = np.abs(test.correlations[:, worst]).argmax()
        cure = max(min(round(n**0.5), n // _FEWEST), 1)
        warn(
            f"The replicates are correlated over time (by {test.correlations[lag, worst]:.2f} at "
            f"lag {lag + 1}), so standard errors and p-values that take them as independent can "
            f"be too small. Pass block={cure}, or explain the correlation by covariates. See "
            "score_correlation()."
        )
