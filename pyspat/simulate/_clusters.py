"""Cluster processes as null models."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from pyspat.core import PointPattern
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_positive
from pyspat.core._saved import Saved
from pyspat.core._warnings import muted, warn
from pyspat.core.patterns._pattern import check_pattern
from pyspat.pairs import k_function
from pyspat.simulate._base import NullModel, Simulator, marked_like
from pyspat.simulate._contrast import minimise_contrast
from pyspat.simulate._offspring import DISC, NORMAL, Spread, offspring, offspring_of_many
from pyspat.simulate._processes import thomas

_POISSON_MU = 1e-9  # with so few offspring to a parent, no two points are siblings
_LEAST_DISTANCES = 16
_POINTS_AT_ONCE = 10_000


@dataclass(frozen=True)
class _ClusterProcess(NullModel):
    kappa: float
    scale: float
    mu: float
    fitted_range: tuple[float, float] | None = field(default=None, kw_only=True, repr=False)

    _name: ClassVar[str]
    _spread: ClassVar[Spread]
    _saved = Saved(
        {"kappa": "number", "scale": "number", "mu": "number"}, optional={"fitted_range": "tuple"}
    )

    @classmethod
    def fit(cls, X: PointPattern, *, rmin: float = 0.0, rmax: float | None = None) -> Self:
        """The process whose K is closest to the pattern's. The twin of ``kppm(X ~ 1)``.

        It minimises the squared difference between the fourth roots of the two, from ``rmin`` to
        ``rmax``, which has the default of `k_function`. Marks are ignored. A pattern that shows no
        clustering gives a warning, and the Poisson limit, in which ``mu`` is nearly zero.

        Returns
        -------
        Thomas or MaternCluster
            `envelope` can refit it, with ``two_stage=True``.

        Examples
        --------
        >>> print(ps.simulate.Thomas.fit(ps.datasets.spatstat("redwood")))
        a fitted Thomas process (kappa 23.5..., scale 0.047..., mu 2.63...)
        """
        check_pattern(X)._require_points(2, "Fitting a cluster process")
        rmin = check_positive("rmin", rmin, allow_zero=True)
        k = k_function(X, engine="native")
        rmax = float(k.r[-1]) if rmax is None else check_positive("rmax", rmax)
        if not k.r[-1] / 8 <= rmax <= k.r[-1]:  # otherwise kppm's distances will do
            k = k_function(X, rmax=rmax, engine="native")
        used = (k.r > 0) & (k.r >= rmin) & (k.r <= rmax) & np.isfinite(k.values)
        if used.sum() < _LEAST_DISTANCES:
            raise ValueError(
                f"K is estimated at too few distances between rmin={rmin:g} and "
                f"rmax={rmax:g}. Lower rmin, and keep rmax well inside the window."
            )
        found = minimise_contrast(cls._spread, k.r[used], k.values[used])
        intensity, kappa = len(X) / X.window._area, found.kappa
        if found.is_poisson:
            kappa = intensity / _POISSON_MU
            warn(
                f"The pattern shows no clustering up to r = {rmax:.4g}, so the fitted "
                f"{cls._name} process is in effect a Poisson process, and its kappa and scale mean "
                "nothing. Test against null='binomial', or a model of regular patterns."
            )
        elif found.is_too_wide:
            warn(
                f"The fitted clusters are much wider than rmax = {rmax:.4g}, so kappa and scale "
                "are not determined. Raise rmax, or treat the variation as a trend."
            )
        return cls(kappa, found.scale, intensity / kappa, fitted_range=(rmin, rmax))

    @property
    def _is_fitted(self) -> bool:
        return self.fitted_range is not None

    def _refitted(self, pattern: PointPattern) -> Self:
        if self.fitted_range is None:
            return self
        with muted():
            return self.fit(pattern, rmin=self.fitted_range[0], rmax=self.fitted_range[1])

    def _for_two_stages(self, X: PointPattern) -> Self:
        own = self._refitted(X)
        same = math.isclose(own.kappa * own.mu, self.kappa * self.mu, rel_tol=1e-6)
        if not (same and math.isclose(own.mu, self.mu, rel_tol=1e-2)):
            raise ValueError(
                "The model was fitted to another pattern, so the test needs no second stage. "
                f"Leave two_stage out, or pass null={type(self).__name__}.fit(X)."
            )
        return self

    def _simulator(self, X: PointPattern) -> Simulator:
        X.window._require_planar("A simulation")
        values = map(check_positive, ("kappa", "scale", "mu"), (self.kappa, self.scale, self.mu))
        return partial(_clustered, X, (self._spread, *values))

    def _simulator_of_many(self, X: PointPattern, count: int) -> Simulator:
        size = min(count, math.ceil(_POINTS_AT_ONCE / max(len(X), 1)))
        ahead: list[FloatArray] = []

        def simulate(rng: np.random.Generator) -> PointPattern:
            if not ahead:
                values = self.kappa, self.scale, self.mu
                ahead.extend(offspring_of_many(self._spread, *values, X.window, size, rng))
            return marked_like(X, ahead.pop(), rng, False)

        return simulate

    def __str__(self) -> str:
        process = f"a fitted {self._name} process" if self._is_fitted else f"a {self._name} process"
        if self._is_fitted and self.mu < 2 * _POISSON_MU:
            return f"{process} (its Poisson limit, of intensity {self.kappa * self.mu:.4g})"
        return f"{process} (kappa {self.kappa:.4g}, scale {self.scale:.4g}, mu {self.mu:.4g})"


@dataclass(frozen=True)
class Thomas(_ClusterProcess):
    """The cluster process of `thomas`, as stated or from `fit`.

    Marks are drawn from the observed ones. ``fitted_range`` holds the distances that `fit` used.
    """

    _name = "Thomas"
    _spread = NORMAL

    def _simulator(self, X: PointPattern) -> Simulator:
        if self._is_fitted:  # it may have more parents than `thomas` can draw
            return super()._simulator(X)
        return partial(_by_thomas, X, (self.kappa, self.scale, self.mu))


@dataclass(frozen=True)
class MaternCluster(_ClusterProcess):
    """The cluster process of `matern_cluster`, as stated or from `fit`.

    Marks are drawn from the observed ones. ``fitted_range`` holds the distances that `fit` used.
    """

    _name = "Matérn cluster"
    _spread = DISC


def _clustered(X: PointPattern, process: tuple[Any, ...], rng: np.random.Generator) -> PointPattern:
    spread, kappa, scale, mu = process
    return marked_like(X, offspring(spread, kappa, scale, mu, X.window, rng), rng, False)


def _by_thomas(
    X: PointPattern, values: tuple[float, float, float], rng: np.random.Generator
) -> PointPattern:
    return marked_like(X, thomas(*values, X.window, rng=rng).xy, rng, False)
