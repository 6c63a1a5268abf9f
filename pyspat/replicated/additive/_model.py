"""The additive component model."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice, check_count, check_type
from pyspat.core._parallel import Seed, run_tasks
from pyspat.core._saved import Saved
from pyspat.replicated._estimator import SAVED_FIT, SAVED_IF_SET, SAVED_OPTIONS, ComponentModel
from pyspat.replicated._replicates import Replicates
from pyspat.replicated._smoothing import Candidate
from pyspat.replicated.additive._doubts import doubt_of_integration, weakness_of
from pyspat.replicated.additive._errors import additive_errors
from pyspat.replicated.additive._likelihood import Mixture, Posterior, evaluate, posterior_scores
from pyspat.replicated.additive._marks import mark_distribution
from pyspat.replicated.additive._plans import evaluate_finely
from pyspat.replicated.additive._problem import AdditiveProblem, SharesProblem
from pyspat.replicated.additive._sample import Sample
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.bases._pooled import PooledBasis
from pyspat.replicated.checks._standard_errors import StandardErrors


class AdditiveComponents(ComponentModel):
    """Each replicate's intensity as a weighted sum of shared densities (Gervini 2016).

    The intensity is ``sum_k U_k phi_k(t)``. The components ``phi_k`` are densities, and the scores
    ``U_k`` are independent Gamma variables with one scale: the expected number of points that a
    replicate draws from each component. Given its intensity, a replicate is Poisson. With a common
    factor the scores' total varies more than that, while their shares stay Dirichlet.

    Parameters
    ----------
    n_components : int, list of int or "cv"
        A list, or ``"cv"`` for 1 to 4, chooses by cross-validation.
    basis : Basis, optional
        With one, this is the paper's model. By default the components are splines times the
        density of all the replicates pooled, which is as fine as the data support.
    domain : (float, float) or Window, optional
        Where points were looked for, if there is no ``basis``. By default it is the patterns'
        window. Times get their range, with a warning, since that is too short.
    smoothing : "cv", "rule", float or list of float
        The weight of the roughness penalty, zeta. ``"rule"`` is the quick choice: that of the
        greatest evidence, or with a ``basis`` or the localised estimator the relative value 1e-7.
        ``"cv"`` goes on from there by cross-validation. A list is searched in full.
    relative : bool
        Whether numbers in ``smoothing`` are free of units. Useful ones are 1e-10 to 1e-2.
    cv : int, array_like, scikit-learn splitter or its splits
        The number of folds, or a fold label for each replicate.
    estimator : {"converged", "localised"}
        The maximum of the penalised likelihood, or 20 EM sweeps from a start that gives each
        component its own region. The second keeps those regions, whatever the data say of them.
    common_factor : bool, optional
        Whether the sources may be busy and quiet together. Of fits that the data cannot tell
        apart, the one with distinct sources is then taken. By default the data decide. With
        a ``basis`` or the localised estimator there is no factor, as in the paper.
    exposure, windows : optional
        As in `MultiplicativeComponents`. Scores are for a unit of exposure in the whole domain.
    n_starts : int
        The best of this many starts is kept. Each fold of a cross-validation gets one.
    max_iter, tol
        The limit on quasi-Newton iterations, and the relative gain at which they stop.
    rng : int, Generator or None
        For the folds and the starts. It is fixed by default, so a fit is reproducible.
    n_jobs, progress : optional

    Attributes
    ----------
    scores_ : ndarray, shape (replicates, components)
    shapes_, scale_, means_
        The Gamma shapes (alpha), their scale (beta), and the mean scores, in decreasing order.
    common_factor_ : bool
    total_shape_ : float
        The Gamma shape of the scores' total. Without a common factor it is the sum of the shapes.
    gain_, gain_std_error_ : float or None
        As in `MultiplicativeComponents`.
    coefficients_ : ndarray, shape (components, functions)
        The components in ``basis_``.
    n_components_, basis_, smoothing_, relative_smoothing_
    cv_results_ : CrossValidation or None
    log_likelihood_, objective_ : float
        The mean log-likelihood per replicate, and the same less the penalty.
    start_objectives_ : ndarray
        Where each distinct start ended. If they differ, there are local maxima. Without a
        ``basis`` only the most promising start is run to its end, and listed.
    integration_error_ : float
        The largest change in a replicate's log-likelihood from the rule that was used for fitting
        to the finer one behind all reported values.
    weakly_identified_ : bool
        Whether the data say too little about the split into components. The intensities are
        sound even then.
    converged_, n_iter_

    Examples
    --------
    >>> from pyspat.replicated import AdditiveComponents
    >>> rng = np.random.default_rng(0)
    >>> days = [
    ...     np.r_[rng.normal(8, 1, rng.poisson(early)), rng.normal(17, 1, rng.poisson(late))]
    ...     for early, late in rng.gamma([4, 2], 5, size=(100, 2))
    ... ]
    >>> model = AdditiveComponents(2, domain=(0, 24), smoothing="rule").fit(days)
    >>> hours = np.arange(25)
    >>> hours[model.components(hours).argmax(axis=0)], model.scores_.shape
    (array([ 8, 17]), (100, 2))
    """

    _on_log_scale = False
    _simplest = 1

    _saved = Saved(
        {
            **SAVED_OPTIONS,
            "estimator": "any",
            "n_starts": "any",
        },
        fitted={
            **SAVED_FIT,
            "shapes_": "array",
            "scale_": "number",
            "means_": "array",
            "start_objectives_": "array",
            "weakly_identified_": "flag",
            "_localised": "flag",
            "_spread": "number",
        },
        optional={**SAVED_IF_SET, "common_factor": "any", "_spread": "number"},
    )

    common_factor: bool | None = None
    _spread: float | None = None  # as in `Mixture`, if there is a common factor

    def __init__(
        self,
        n_components: Any = 2,
        *,
        basis: Basis | None = None,
        domain: Any = None,
        smoothing: Any = "cv",
        relative: bool = False,
        cv: Any = 5,
        estimator: Literal["converged", "localised"] = "converged",
        common_factor: bool | None = None,
        exposure: str | None = None,
        windows: Any = None,
        n_starts: int = 3,
        max_iter: int = 2000,
        tol: float = 1e-10,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.n_components = n_components
        self.basis = basis
        self.domain = domain
        self.smoothing = smoothing
        self.relative = relative
        self.cv = cv
        self.estimator = estimator
        self.common_factor = common_factor
        self.exposure = exposure
        self.windows = windows
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.tol = tol
        self.rng = rng
        self.n_jobs = n_jobs
        self.progress = progress

    @property
    def common_factor_(self) -> bool:
        """Whether the fit has a factor that all the sources share."""
        return self._mixture.spread != 1

    @property
    def total_shape_(self) -> float:
        """The Gamma shape of the scores' total, whose mean is the sum of ``means_``."""
        return float(self.shapes_.sum() / self._mixture.spread)

    def component_probabilities(self, X: Any = None) -> list[FloatArray]:
        """For each replicate, the chance that each point (row) came from each component (column).

        ``X`` defaults to the fitted replicates. ``argmax(axis=1)`` labels the points.
        """
        replicates = self._replicates_of(X)
        return replicates.split(self._probabilities(replicates))

    def mark_distribution(
        self, mark: Any = None, X: Any = None, *, bins: Any = None
    ) -> pd.DataFrame:
        """The share of each value of a mark (rows) among the points of each component (columns).

        The shares are those of greatest likelihood, if a point's mark depends on its component
        alone. Missing marks get a row of their own. Draw the table with ``.plot.bar()``.

        Parameters
        ----------
        mark : column name or list of arrays, optional
            A column of the patterns' marks, if they have several. Or the values themselves, with
            an array for each replicate.
        X : optional
            By default the fitted replicates.
        bins : int or array_like, optional
            The classes of a numeric mark, as in ``pandas.cut``. By default a mark with over 12
            values gets 8 classes of equal frequency.
        """
        replicates = self._replicates_of(X)
        return mark_distribution(replicates, self._probabilities(replicates), mark, bins)

    def _probabilities(self, replicates: Replicates) -> FloatArray:
        return self._posterior(Sample.of(replicates, self.basis_)).probabilities

    def _likeliest_components(self, replicate: Replicates) -> IntArray | None:
        if self.n_components_ == 1:
            return None
        return np.asarray(self._probabilities(replicate).argmax(axis=1))

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("estimator", self.estimator, ("converged", "localised"))
        check_count("n_starts", self.n_starts)
        if self.common_factor is not None:
            check_type("common_factor", self.common_factor, bool)
        is_papers = self.basis is not None and not isinstance(self.basis, PooledBasis)
        if self.common_factor and (is_papers or self.estimator == "localised"):
            raise ValueError(
                "With a basis or the localised estimator the model is the paper's, which has no "
                "common factor. Leave those out, or common_factor."
            )
        if isinstance(self.cv, str) and self.cv == "loo":
            raise ValueError(
                "cv='loo' is for the multiplicative model: here the coefficients that are zero "
                "change from fit to fit, which its approximation misses. Pass a number of folds."
            )

    def _adapt(self, basis: Basis) -> Basis:
        return basis._trimmed

    def _problem(
        self, basis: Basis, replicates: Replicates, stream: np.random.Generator
    ) -> AdditiveProblem:
        localised = self.estimator == "localised"
        kind = (
            SharesProblem if isinstance(basis, PooledBasis) and not localised else AdditiveProblem
        )
        return kind(
            basis=basis._unit,
            sample=Sample.of(replicates, basis, standardised=True),
            seeds=stream.integers(2**31, size=self.n_starts).tolist(),
            localised=localised,
            common_factor=self.common_factor,
            max_iter=self.max_iter,
            tol=self.tol,
        )

    def _learn(self, problem: AdditiveProblem, chosen: Candidate) -> list[str]:
        sample, (smoothing,) = problem.sample, chosen.unit
        fits = run_tasks(
            partial(problem.fit, smoothing),
            problem.starts(chosen.p),
            n_jobs=self.n_jobs,
            progress=self.progress,
            description="starts",
        )
        best, other_split = max(fits, key=lambda fit: fit.objective), 0.0
        if isinstance(problem, SharesProblem):
            other_split = problem.guides[chosen.p].other_split
            self._unit_smoothing += (float(problem.guides[chosen.p].smoothing[0]),)
        model = best.model.reordered(np.argsort(-best.model.shapes, kind="stable"))
        exposure = float(self._replicates.design.exposures.mean())
        self.coefficients_, self.shapes_ = model.coefficients / self.basis_._size, model.shapes
        self.scale_, self.means_ = model.scale / exposure, model.means / exposure
        self._spread = model.spread if problem.has_factor(chosen.p) else None
        self.converged_, self.n_iter_ = best.converged, best.n_iter
        self._localised = problem.localised

        posterior, plan = evaluate_finely(sample, model), best.plan
        fine, coarse = posterior.log_likelihoods, evaluate(sample, best.model, plan).log_likelihoods
        shift = float(self._shifts(self._replicates).mean())
        self.integration_error_ = float(np.abs(fine - coarse).max())
        self.log_likelihood_ = float(fine.mean()) + shift
        self.objective_ = self.log_likelihood_ - problem.penalty(smoothing, model)
        self.start_objectives_ = np.array([fit.objective for fit in fits]) + shift
        weakness = weakness_of(model, len(sample), other_split)
        self.weakly_identified_ = weakness is not None
        self.scores_ = posterior_scores(sample, model, posterior) / exposure
        doubts = [weakness] if weakness is not None and not problem.localised else []
        return doubts + doubt_of_integration(model, plan)

    @property
    def _mixture(self) -> Mixture:
        return Mixture(
            coefficients=self.coefficients_ * self.basis_._size,
            shapes=self.shapes_,
            scale=self.scale_,
            spread=self._spread or 1.0,
        )

    def _posterior(self, sample: Sample) -> Posterior:
        return evaluate_finely(sample, self._mixture)

    def _infer(self, replicates: Replicates) -> tuple[FloatArray, FloatArray]:
        sample = Sample.of(replicates, self.basis_)
        posterior = self._posterior(sample)
        log_likelihoods = posterior.log_likelihoods + self._shifts(replicates)
        return log_likelihoods, posterior_scores(sample, self._mixture, posterior)

    def _expected_counts(self) -> FloatArray:
        sample, mixture = Sample.of(self._replicates, self.basis_), self._mixture
        seen = self.basis_._unit.integrals if sample.seen is None else sample.seen
        return np.asarray(sample.exposures * (seen @ mixture.coefficients.T @ mixture.means))

    @property
    def _curves(self) -> FloatArray:
        return np.vstack([np.zeros(self.basis_.n_functions), self.coefficients_])

    def _score_moments(self) -> tuple[FloatArray, FloatArray]:
        total, own = self.shapes_.sum(), self.total_shape_
        second = (1 + 1 / own) * (1 + 1 / self.shapes_) / (1 + 1 / total)  # over the mean squared
        return self.means_, self.means_ * np.sqrt(second - 1)

    def _draw_scores(self, count: int, stream: np.random.Generator) -> FloatArray:
        if self._spread is None:
            return stream.gamma(self.shapes_, self.scale_, (count, self.n_components_))
        totals = stream.gamma(self.total_shape_, self.scale_ * self._spread, (count, 1))
        return totals * stream.dirichlet(self.shapes_, count)

    def _errors(
        self, method: str, n_draws: int, blocks: IntArray, rng: Seed, **work: Any
    ) -> StandardErrors:
        return additive_errors(self, method, n_draws, blocks, rng, **work)

    def _parameters(self) -> pd.DataFrame:
        columns = {"mean": self.means_, "shape": self.shapes_, "scale": self.scale_}
        return pd.DataFrame(columns)
