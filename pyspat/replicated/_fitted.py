"""What a fitted component model offers: its functions, images, simulations and plots."""

from __future__ import annotations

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
from pyspat.replicated._replicates import Replicates, read_replicates
from pyspat.replicated._sampling import Sampler
from pyspat.replicated.bases._basis import Basis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pyspat.replicated.checks._standard_errors import StandardErrors


class FittedComponents(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """In both models the intensity, or its log, is ``basis(t) @ ([1, scores] @ curves)``.

    ``t`` is always a 1-D array of times, or rows of (x, y), or a PointPattern. ``X`` stands for
    other replicates than the fitted ones.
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

    def _likeliest_components(self, replicate: Any) -> IntArray | None:
        """The component of each point, in a model that shares the points out among several."""
        return None

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "scores_")

    def _locate(self, t: Any) -> FloatArray:
        check_is_fitted(self)
        return locations(self._replicates.domain, t)

    def _replicates_of(self, data: Any) -> Replicates:
        check_is_fitted(self)
        return self._replicates if data is None else read_replicates(data, self._replicates.domain)

    def _scored(self, data: Any) -> tuple[Replicates, FloatArray]:
        replicates = self._replicates_of(data)
        return replicates, self.scores_ if data is None else self._infer(replicates)[1]

    def _intensity(self, points: FloatArray, scores: FloatArray) -> FloatArray:
        require_memory(
            8 * len(scores) * len(points),
            f"{len(scores):,} intensities at {len(points):,} places",
            "Ask for fewer replicates or places at a time.",
        )
        curves = self.basis_._combine(points, self._curves).T
        values: FloatArray = scores @ curves[1:]
        values += curves[0]
        return np.exp(values, out=values) if self._on_log_scale else values

    def _mean(self, points: FloatArray) -> FloatArray:
        curves, (means, spreads) = self.basis_._combine(points, self._curves), self._score_moments()
        if self._on_log_scale:
            return np.asarray(np.exp(curves[:, 0] + curves[:, 1:] ** 2 @ spreads**2 / 2))
        return curves[:, 1:] @ means

    def _sampler(self) -> Sampler:
        return Sampler.of(self.basis_, self._curves, self._on_log_scale)

    def components(self, t: Any) -> FloatArray:
        """The value of each component phi_k (columns) at each time or location (rows)."""
        points = self._locate(t)
        return self.basis_._combine(points, self.coefficients_)

    def mean_intensity(self, t: Any) -> FloatArray:
        """The intensity averaged over the distribution of the scores, at each time or location."""
        return self._mean(self._locate(t))

    def intensity(self, t: Any, X: Any = None) -> FloatArray:
        """Each replicate's intensity (rows) at each time or location (columns), from its scores.

        ``X`` defaults to the fitted replicates.
        """
        return self._intensity(self._locate(t), self._scored(X)[1])

    def density(self, t: Any, X: Any = None) -> FloatArray:
        """As `intensity`, but each replicate's is divided by its integral."""
        points, scores, rule = self._locate(t), self._scored(X)[1], self.basis_.quadrature
        blocks = np.array_split(scores, 1 + len(scores) // 1000)
        totals = [self._intensity(rule._points, block) @ rule.weights for block in blocks]
        return np.asarray(self._intensity(points, scores) / np.concatenate(totals)[:, None])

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
        return pixels.image(self._mean(pixels.centres))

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
        self, n_replicates: int | None = None, *, scores: Any = None, rng: Seed = None
    ) -> list[Any]:
        """New replicates from the fitted model, as PointPatterns or sorted arrays of times.

        Parameters
        ----------
        n_replicates : int, optional
            By default, as many as were fitted. Each gets new scores.
        scores : array_like, shape (replicates, components), optional
            Scores to use instead, such as ``scores_``.
        rng : optional
        """
        check_is_fitted(self)
        stream = np.random.default_rng(rng)
        if scores is None:
            count = len(self.scores_) if n_replicates is None else n_replicates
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
        points, counts = self._sampler().draw(scores, stream)
        domain, table = self.basis_.domain, pd.DataFrame()
        return Replicates(domain=domain, points=points, counts=counts, table=table).items()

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

    def plot_scores(self, ax: Axes | None = None, *, over: Any = None) -> Axes:
        """Draw the scores over time, or against another column or array given as ``over``.

        By default it is the first column of dates that came with the replicates, or their order.
        """
        from pyspat.replicated._plots import plot_scores

        return plot_scores(self, ax, over)

    def plot_replicate(self, replicate: Any, ax: Axes | None = None) -> Axes:
        """Draw a replicate's points on its intensity.

        ``replicate`` is the position of a fitted one, or a new pattern or array of times. In the
        additive model each point has the colour of its likeliest component.
        """
        from pyspat.replicated._plots import plot_replicate

        return plot_replicate(self, replicate, ax)
