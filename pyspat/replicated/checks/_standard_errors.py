"""Standard errors and pointwise bands of a fitted model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pyspat.core._base import FloatArray
from pyspat.core._checks import check_probability
from pyspat.core._saved import Saved
from pyspat.replicated._domain import locations
from pyspat.replicated.bases._basis import Basis, dense


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StandardErrors:
    """The sampling error of a fit, from its ``standard_errors``. It leaves out smoothing bias.

    Attributes
    ----------
    parameters : DataFrame
        The ``estimate`` and ``std_error`` of each parameter of the scores' distribution.
    method : {"asymptotic", "bootstrap"}
    """

    parameters: pd.DataFrame
    method: str
    _basis: Basis
    _curves: FloatArray  # the log baseline (zero in the additive model), then the components
    _draws: FloatArray  # versions of them whose spread is the sampling error
    _on_log_scale: bool

    _saved = Saved(
        {
            "parameters": "table",
            "method": "text",
            "_basis": "any",
            "_curves": "array",
            "_draws": "array",
            "_on_log_scale": "flag",
        }
    )

    def components(self, t: Any) -> FloatArray:
        """The standard error of each component (columns) at each time or location (rows)."""
        return self._spread(locations(self._basis.domain, t))[:, 1:]

    def log_baseline(self, t: Any) -> FloatArray:
        """The standard error of the multiplicative model's ``mu``: the baseline's relative one."""
        self._require_baseline()
        return self._spread(locations(self._basis.domain, t))[:, 0]

    def band(self, t: Any, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """The lower and upper edges of pointwise bands for the components, as columns."""
        lower, upper = self._edges(t, level)
        return lower[:, 1:], upper[:, 1:]

    def baseline_band(self, t: Any, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """The lower and upper edges of a pointwise band for the baseline."""
        self._require_baseline()
        lower, upper = self._edges(t, level)
        return np.exp(lower[:, 0]), np.exp(upper[:, 0])

    def _require_baseline(self) -> None:
        if not self._on_log_scale:
            raise TypeError("The additive model has no baseline. Use components(t) or band(t).")

    def _spread(self, points: FloatArray) -> FloatArray:
        values = dense(self._basis._values(points))
        covariances = [np.atleast_2d(np.cov(draws.T)) for draws in self._draws.transpose(1, 0, 2)]
        variances = [(values @ covariance * values).sum(axis=1) for covariance in covariances]
        return np.asarray(np.sqrt(np.column_stack(variances).clip(0)))

    def _edges(self, t: Any, level: float) -> tuple[FloatArray, FloatArray]:
        tail = (1 - check_probability("level", level)) / 2
        points = locations(self._basis.domain, t)
        if self._on_log_scale:
            centre, reach = (
                self._basis._combine(points, self._curves),
                ndtri(tail) * self._spread(points),
            )
            return centre + reach, centre - reach
        # Near zero the error is lopsided, and quantiles keep the band above it.
        edges = np.zeros((2, len(points), len(self._curves)))
        for k in range(1, len(self._curves)):
            values = self._basis._combine(points, self._draws[:, k])
            edges[:, :, k] = np.quantile(values, [tail, 1 - tail], axis=1)
        return edges[0], edges[1]

    def __repr__(self) -> str:
        return f"StandardErrors ({self.method})\n{self.parameters.to_string(float_format='%.4g')}"
