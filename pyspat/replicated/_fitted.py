"""What a fitted component model offers: its functions, images, simulations and plots."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from pyspat.core import Hyperframe, Image
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import as_floats, check_count
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed
from pyspat.replicated import _images
from pyspat.replicated._domain import locations
from pyspat.replicated._replicates import Replicates, read_planned, read_replicates
from pyspat.replicated._sampling import Sampler
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.design._design import Design

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pyspat.replicated.checks._standard_errors import StandardErrors


class FittedComponents(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """In both models the intensity, or its log, is ``basis(t) @ ([1, scores, x] @ curves)``.

    ``x`` holds any covariates, and an exposure multiplies the result. ``t`` is always a 1-D array
    of times, or rows of (x, y), or a PointPattern. ``X`` stands for other replicates than the
    fitted ones.
    """

    _on_log_scale: ClassVar[bool]

    basis_: Basis
    n_components_: int
    coefficients_: FloatArray
    scores_: FloatArray
    _replicates: Replicates

    @property
    def _curves(self) -> FloatArray:
        raise NotImplementedError

    def _infer(self, replicates: Replicates) -> tuple[FloatArray, FloatArray]:
        """Each replicate's log-likelihood and scores."""
        raise NotImplementedError

    def _score_moments(self) -> tuple[FloatArray, FloatArray]:
        """The means and standard deviations of the scores."""
        raise NotImplementedError

    def _draw_scores(self, count: int, stream: np.random.Generator) -> FloatArray:
        raise NotImplementedError

    def _parameters(self) -> pd.DataFrame:
        """The distribution of the scores, one row per component."""
        raise NotImplementedError

    def _likeliest_components(self, replicate: Replicates) -> IntArray | None:
        """The component of each point, in a model that shares the points out among several."""
        return None

    def _expected_counts(self) -> FloatArray:
        """Of the fitted replicates, given their design but not their scores."""
        raise NotImplementedError

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "scores_")

    def _locate(self, t: Any) -> FloatArray:
        check_is_fitted(self)
        return locations(self._replicates.domain, t)

    def _replicates_of(self, data: Any) -> Replicates:
        check_is_fitted(self)
        fitted = self._replicates
        return fitted if data is None else read_replicates(data, fitted.domain, fitted.columns)

    def _scored(self, data: Any) -> tuple[Replicates, FloatArray]:
        replicates = self._replicates_of(data)
        return replicates, self.scores_ if data is None else self._infer(replicates)[1]

    def _intensity(self, points: FloatArray, scores: FloatArray, design: Design) -> FloatArray:
        require_memory(
            8 * len(scores) * len(points),
            f"{len(scores):,} intensities at {len(points):,} places",
            "Ask for fewer replicates or places at a time.",
        )
        curves = self.basis_._combine(points, self._curves).T
        values: FloatArray = np.hstack([scores, design.covariates]) @ curves[1:]
        values += curves[0]
        values = np.exp(values, out=values) if self._on_log_scale else values
        return np.multiply(values, design.exposures[:, None], out=values)

    def _mean(self, points: FloatArray, design: Design | None = None) -> FloatArray:
        """Over the scores, and over the rows of a design: by default the fitted one."""
        design = self._replicates.design if design is None else design
        curves, (means, spreads) = self.basis_._combine(points, self._curves), self._score_moments()
        if not self._on_log_scale:
            return np.asarray(curves[:, 1:] @ means * design.exposures.mean())
        components, effects = np.split(curves[:, 1:], [self.n_components_], axis=1)
        logs, total = curves[:, 0] + components**2 @ spreads**2 / 2, np.zeros(len(points))
        rows, positions = np.unique(design.covariates, axis=0, return_inverse=True)
        for row, exposure in zip(rows, np.bincount(positions, design.exposures), strict=True):
            total += exposure * np.exp(logs + effects @ row)
        return total / len(design)

    def _sampler(self) -> Sampler:
        return Sampler.of(self.basis_, self._curves, self._on_log_scale)

    def components(self, t: Any) -> FloatArray:
        """The value of each component phi_k (columns) at each time or location (rows)."""
        points = self._locate(t)
        return self.basis_._combine(points, self.coefficients_)

    def mean_intensity(self, t: Any) -> FloatArray:
        """The intensity averaged over the distribution of the scores, at each time or location.

        It is also averaged over the fitted replicates' covariates and exposures.
        """
        return self._mean(self._locate(t))

    def intensity(self, t: Any, X: Any = None) -> FloatArray:
        """Each replicate's intensity (rows) at each time or location (columns), from its scores.

        It includes the replicate's covariates and exposure, and goes on beyond its own window.
        ``X`` defaults to the fitted replicates.
        """
        points, (replicates, scores) = self._locate(t), self._scored(X)
        return self._intensity(points, scores, replicates.design)

    def density(self, t: Any, X: Any = None) -> FloatArray:
        """As `intensity`, but each replicate's is divided by its integral over the domain."""
        points, (replicates, scores) = self._locate(t), self._scored(X)
        rule, design = self.basis_.quadrature, replicates.design
        totals = np.zeros(len(scores))
        for nodes in np.array_split(
            np.arange(len(rule.weights)), 1 + len(scores) * len(rule.weights) // 2**22
        ):
            totals += self._intensity(rule._points[nodes], scores, design) @ rule.weights[nodes]
        return np.asarray(self._intensity(points, scores, design) / totals[:, None])

    def get_feature_names_out(self, input_features: None = None) -> Any:
        """The names of the scores: ``score_1``, ``score_2`` and so on."""
        check_is_fitted(self)
        return np.array([f"score_{k + 1}" for k in range(self.n_components_)], dtype=object)

    def component_images(self, shape: int | tuple[int, int] | None = None) -> Hyperframe:
        """One row per component: its number, its score's parameters and its ``"image"``.

        ``shape`` is (rows, columns), 128 x 128 by default.
        """
        return _images.component_table(self, shape)

    def mean_image(self, shape: int | tuple[int, int] | None = None) -> Image:
        """`mean_intensity` as an Image of ``shape`` (rows, columns), 128 x 128 by default."""
        pixels = _images.Pixels.for_images(self._replicates_of(None), shape)
        return pixels.image(self._mean(pixels.centres) * pixels.factors(self.basis_))

    def to_hyperframe(
        self, X: Any = None, *, shape: int | tuple[int, int] | None = None
    ) -> Hyperframe:
        """One row per replicate: its ``"pattern"``, fitted ``"intensity"`` and scores.

        The intensities are Images of ``shape``, which spatstat's ``Kinhom`` takes as ``lambda``.
        Row labels and plain columns that came with the replicates are kept. For events in time
        the columns are ``"times"`` and SummaryFunctions. ``X`` defaults to the fitted replicates.
        """
        return _images.replicate_table(self, X, shape)

    def simulate(
        self,
        n_replicates: int | None = None,
        *,
        scores: Any = None,
        like: Any = None,
        rng: Seed = None,
    ) -> Any:
        """New replicates from the fitted model: a list of PointPatterns or sorted arrays of times.

        A model with covariates, exposure or windows of time gives a Hyperframe that holds those
        too, ready for `fit` or `score`.

        Parameters
        ----------
        n_replicates : int, optional
            By default, as many as were fitted. Each gets new scores.
        scores : array_like, shape (replicates, components), optional
            Scores to use instead, such as ``scores_``.
        like : table or replicates, optional
            A row for each new replicate, with its covariates, exposure and window. By default the
            fitted replicates lend theirs: in order, or at random if their number differs.
        rng : optional
        """
        check_is_fitted(self)
        stream = np.random.default_rng(rng)
        planned = self._replicates if like is None else read_planned(like, self._replicates)
        if scores is None:
            count = len(planned) if n_replicates is None else n_replicates
            scores = self._draw_scores(check_count("n_replicates", count), stream)
        elif n_replicates is not None:
            raise ValueError("Pass either n_replicates or scores, not both.")
        scores = as_floats("scores", scores)
        if scores.ndim != 2 or scores.shape[1] != self.n_components_ or len(scores) == 0:
            raise ValueError(
                f"scores needs a row for each replicate and {self.n_components_} columns, but its "
                f"shape is {scores.shape}."
            )
        if not np.isfinite(scores).all() or not (self._on_log_scale or (scores >= 0).all()):
            wanted = "finite" if self._on_log_scale else "finite and zero or more"
            raise ValueError(f"scores must be {wanted}.")
        if len(scores) != len(planned):
            if like is not None:
                raise ValueError(
                    f"like has {len(planned)} rows, but {len(scores)} replicates were asked for. "
                    "Give it a row for each, or leave n_replicates out."
                )
            alike = planned._design is None
            rows = (
                np.zeros(len(scores), np.intp)
                if alike
                else stream.integers(len(planned), size=len(scores))
            )
            planned = planned.emptied().take(rows)
        points, counts = self._sampler().draw(scores, planned.design, stream)
        return replace(planned, points=points, counts=counts, patterns=None).as_given()

    def plot_components(
        self, ax: Axes | None = None, *, errors: StandardErrors | None = None
    ) -> Axes | Figure:
        """Draw the components: curves on one Axes, or a Figure of maps.

        ``errors``, from `standard_errors`, adds pointwise 95% bands or maps of standard errors.
        """
        from pyspat.replicated._plots import plot_components

        return plot_components(self, ax, errors)

    def plot_variation(self) -> Figure:
        """Draw the baseline with each score in turn at minus and plus two standard deviations.

        In the additive model the mean intensity takes the baseline's place, and no score goes
        below zero.
        """
        from pyspat.replicated._plots import plot_variation

        return plot_variation(self)

    def plot_scores(self, ax: Axes | None = None, *, over: Any = None, trend: bool = True) -> Axes:
        """Draw the scores over time, or against another column or array given as ``over``.

        By default it is the first column of dates that came with the replicates, or their order.
        Over numbers or dates, ``trend`` adds a smooth curve for each component.
        """
        from pyspat.replicated._score_plot import plot_scores

        return plot_scores(self, ax, over, trend)

    def plot_replicate(self, replicate: Any, ax: Axes | None = None) -> Axes:
        """Draw a replicate's points on its intensity.

        ``replicate`` is the position of a fitted one, or a new pattern or array of times, or a
        table of one row. In the additive model a point has the colour of its likeliest component.
        """
        from pyspat.replicated._plots import plot_replicate

        return plot_replicate(self, replicate, ax)
