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
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.bases._measure import dense
from pyspat.replicated.bases._pooled import PooledBasis

NO_EFFECTS = "This model has no covariates. Fit a multiplicative one with covariates='~ name'."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StandardErrors:
    """The sampling error of a fit, from its ``standard_errors``.

    Attributes
    ----------
    parameters : DataFrame
        The ``estimate`` and ``std_error`` of each parameter of the scores' distribution.
    method : {"asymptotic", "bootstrap"}
    """

    parameters: pd.DataFrame
    method: str
    _basis: Basis
    _curves: FloatArray  # the log baseline (zero in the additive model), components, effects
    _draws: FloatArray  # versions of them whose spread is the sampling error
    _on_log_scale: bool
    _n_effects: int | None = None

    _saved = Saved(
        {
            "parameters": "table",
            "method": "text",
            "_basis": "any",
            "_curves": "array",
            "_draws": "array",
            "_on_log_scale": "flag",
        },
        optional={"_n_effects": "number"},
    )

    def components(self, t: Any) -> FloatArray:
        """The standard error of each component (columns) at each time or location (rows)."""
        return self._spread(locations(self._basis.domain, t))[:, self._components]

    def log_baseline(self, t: Any) -> FloatArray:
        """The standard error of the multiplicative model's ``mu``: the baseline's relative one."""
        self._require_baseline()
        return self._spread(locations(self._basis.domain, t))[:, 0]

    def band(self, t: Any, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """The lower and upper edges of pointwise bands for the components, as columns."""
        lower, upper = self._edges(t, level)
        return lower[:, self._components], upper[:, self._components]

    def effects(self, t: Any) -> FloatArray:
        """The standard error of each effect (columns) at each time or location (rows)."""
        return self._spread(locations(self._basis.domain, t))[:, self._effects]

    def effect_band(self, t: Any, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """The lower and upper edges of pointwise bands for the effects, as columns."""
        lower, upper = self._edges(t, level)
        return lower[:, self._effects], upper[:, self._effects]

    def baseline_band(self, t: Any, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """The lower and upper edges of a pointwise band for the baseline."""
        self._require_baseline()
        lower, upper = self._edges(t, level)
        return np.exp(lower[:, 0]), np.exp(upper[:, 0])

    @property
    def _components(self) -> slice:
        return slice(1, len(self._curves) - (self._n_effects or 0))

    @property
    def _effects(self) -> slice:
        if not self._n_effects:
            raise ValueError(NO_EFFECTS)
        return slice(-self._n_effects, None)

    def _require_baseline(self) -> None:
        if not self._on_log_scale:
            raise TypeError("The additive model has no baseline. Use components(t) or band(t).")

    def _spread(self, points: FloatArray) -> FloatArray:
        values = dense(self._basis._values(points))
        covariances = [np.atleast_2d(np.cov(draws.T)) for draws in self._draws.transpose(1, 0, 2)]
        variances = [(values @ covariance * values).sum(axis=1) for covariance in covariances]
        # A pooled density multiplies the baseline, or each of the additive model's components.
        factors = np.eye(1, len(self._curves)) if self._on_log_scale else values @ self._curves.T
        of_density = self._basis._log_density_variance(points)[:, None] * factors**2
        return np.asarray(np.sqrt(np.column_stack(variances).clip(0) + of_density))

    def _edges(self, t: Any, level: float) -> tuple[FloatArray, FloatArray]:
        tail = (1 - check_probability("level", level)) / 2
        points = locations(self._basis.domain, t)
        centre = self._basis._combine(points, self._curves)
        reach = -ndtri(tail) * self._spread(points)
        if self._on_log_scale:
            return centre - reach, centre + reach
        # Near zero the error is lopsided, and quantiles keep the band above it.
        edges = np.zeros((2, len(points), len(self._curves)))
        for k in range(1, len(self._curves)):
            values = self._basis._combine(points, self._draws[:, k])
            edges[:, :, k] = np.quantile(values, [tail, 1 - tail], axis=1)
        if isinstance(self._basis, PooledBasis):  # no draw reaches zero, or varies the density
            return np.minimum(edges[0], centre - reach).clip(0), np.maximum(
                edges[1], centre + reach
            )
        return edges[0], edges[1]

    def __repr__(self) -> str:
        return f"StandardErrors ({self.method})\n{self.parameters.to_string(float_format='%.4g')}"
