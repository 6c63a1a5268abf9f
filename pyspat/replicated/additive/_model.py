"""The additive component model."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice, check_count
from pyspat.core._messages import Message, Option
from pyspat.core._parallel import Seed, run_tasks
from pyspat.core._saved import Saved
from pyspat.replicated._estimator import SAVED_FIT, SAVED_OPTIONS, ComponentModel
from pyspat.replicated._replicates import Replicates, Sample
from pyspat.replicated._smoothing import Candidate
from pyspat.replicated.additive._errors import additive_errors
from pyspat.replicated.additive._fit import LEAST_SCALE, roughness
from pyspat.replicated.additive._likelihood import Mixture, Posterior, evaluate, posterior_scores
from pyspat.replicated.additive._plans import evaluate_finely
from pyspat.replicated.additive._problem import AdditiveProblem
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.checks._standard_errors import StandardErrors


class AdditiveComponents(ComponentModel):
    """Each replicate's intensity as a weighted sum of shared densities (Gervini 2016).

    The intensity is ``sum_k U_k phi_k(t)``. The components ``phi_k`` are densities, and the scores
    ``U_k`` are independent Gamma variables with one scale: the expected number of points that a
    replicate draws from each component. Given its intensity, a replicate is Poisson.

    Parameters
    ----------
    n_components : int, list of int or "cv"
        A list, or ``"cv"`` for 1 to 4, chooses by cross-validation.
    basis : Basis, optional
        By default, cubic splines whose number grows slowly with the number of points.
    domain : (float, float) or Window, optional
        Where points were looked for, if there is no ``basis``. By default it is the patterns'
        window. Times get their range, with a warning, since that is too short.
    smoothing : "cv", "rule", float or list of float
        The weight of the roughness penalty, zeta. ``"cv"`` searches by cross-validation, as does
        a list of candidates. ``"rule"`` takes the relative value 1e-7 without a search.
    relative : bool
        Whether numbers in ``smoothing`` are free of units. Useful ones are 1e-10 to 1e-2.
    cv : int, array_like, scikit-learn splitter or its splits
        The number of folds, or a fold label for each replicate.
    estimator : {"converged", "localised"}
        The maximum of the penalised likelihood, or 20 EM sweeps from a start that gives each
        component its own region. The second keeps those regions, whatever the data say of them.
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
    coefficients_ : ndarray, shape (components, functions)
        The components in ``basis_``.
    n_components_, basis_, smoothing_, relative_smoothing_
    cv_results_ : CrossValidation or None
    log_likelihood_, objective_ : float
        The mean log-likelihood per replicate, and the same less the penalty.
    start_objectives_ : ndarray
        Where each distinct start ended. If they differ, there are local maxima.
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
        },
    )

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
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.tol = tol
        self.rng = rng
        self.n_jobs = n_jobs
        self.progress = progress

    def component_probabilities(self, X: Any = None) -> list[FloatArray]:
        """For each replicate, the chance that each point (row) came from each component (column).

        ``X`` defaults to the fitted replicates. ``argmax(axis=1)`` labels the points.
        """
        replicates = self._replicates_of(X)
        return replicates.split(self._posterior(Sample.of(replicates, self.basis_)).probabilities)

    def _likeliest_components(self, replicate: Any) -> IntArray | None:
        if self.n_components_ == 1:
            return None
        return np.asarray(self.component_probabilities([replicate])[0].argmax(axis=1))

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("estimator", self.estimator, ("converged", "localised"))
        check_count("n_starts", self.n_starts)
        if isinstance(self.cv, str) and self.cv == "loo":
            raise ValueError(
                "cv='loo' is for the multiplicative model: here the coefficients that are zero "
                "change from fit to fit, which its approximation misses. Pass a number of folds."
            )

    def _adapt(self, basis: Basis) -> Basis:
        return basis._trimmed

    def _problem(
        self, basis: Basis, sample: Sample, stream: np.random.Generator
    ) -> AdditiveProblem:
        return AdditiveProblem(
            basis=basis._unit,
            sample=sample,
            seeds=stream.integers(2**31, size=self.n_starts).tolist(),
            localised=self.estimator == "localised",
            max_iter=self.max_iter,
            tol=self.tol,
        )

    def _learn(self, problem: AdditiveProblem, chosen: Candidate) -> list[str]:
        sample, size, (smoothing,) = problem.sample, self.basis_._size, chosen.unit
        fits = run_tasks(
            partial(problem.fit, smoothing),
            problem.starts(chosen.p),
            n_jobs=self.n_jobs,
            progress=self.progress,
            description="starts",
        )
        best = max(fits, key=lambda fit: fit.objective)
        model = best.model.reordered(np.argsort(-best.model.shapes, kind="stable"))
        self.coefficients_ = model.coefficients / size
        self.shapes_, self.scale_, self.means_ = model.shapes, model.scale, model.means
        self.converged_, self.n_iter_ = best.converged, best.n_iter
        self._localised = problem.localised

        posterior, plan = self._posterior(sample), best.plan
        fine, coarse = posterior.log_likelihoods, evaluate(sample, best.model, plan).log_likelihoods
        shift = -float(sample.counts.mean()) * math.log(size)
        self.integration_error_ = float(np.abs(fine - coarse).max())
        self.log_likelihood_ = float(fine.mean()) + shift
        self.objective_ = self.log_likelihood_ - smoothing * roughness(model, problem.basis)
        self.start_objectives_ = np.array([fit.objective for fit in fits]) + shift
        weakness = _weakness(model, len(sample))
        self.weakly_identified_ = weakness is not None
        self.scores_ = posterior_scores(sample, model, posterior)

        doubts = [weakness] if weakness is not None and not problem.localised else []
        if (plan < 0).any() and model.shapes.min() < 1:
            doubts.append(
                f"For {(plan < 0).sum()} of the replicates there are too many points or components "
                "to integrate exactly, and with a shape below 1 "
                f"({model.shapes.min():.2g}) each log-likelihood can be out by 0.3 or more. Fewer "
                "components avoid it."
            )
        return doubts

    @property
    def _mixture(self) -> Mixture:
        coefficients = self.coefficients_ * self.basis_._size
        return Mixture(coefficients=coefficients, shapes=self.shapes_, scale=self.scale_)

    def _posterior(self, sample: Sample) -> Posterior:
        return evaluate_finely(sample, self._mixture)

    def _infer(self, replicates: Replicates) -> tuple[FloatArray, FloatArray]:
        sample = Sample.of(replicates, self.basis_)
        posterior = self._posterior(sample)
        log_likelihoods = posterior.log_likelihoods - sample.counts * math.log(self.basis_._size)
        return log_likelihoods, posterior_scores(sample, self._mixture, posterior)

    @property
    def _curves(self) -> FloatArray:
        return np.vstack([np.zeros(self.basis_.n_functions), self.coefficients_])

    def _score_moments(self) -> tuple[FloatArray, FloatArray]:
        return self.means_, np.sqrt(self.shapes_) * self.scale_

    def _draw_scores(self, count: int, stream: np.random.Generator) -> FloatArray:
        return stream.gamma(self.shapes_, self.scale_, (count, self.n_components_))

    def _errors(self, method: str, n_draws: int, rng: Seed, **work: Any) -> StandardErrors:
        return additive_errors(self, method, n_draws, rng, **work)

    def _parameters(self) -> pd.DataFrame:
        columns = {"mean": self.means_, "shape": self.shapes_, "scale": self.scale_}
        return pd.DataFrame(columns)


def _weakness(model: Mixture, n: int) -> str | None:
    """Why the split into components is in doubt, if it is."""
    poisson = model.scale < 10 * LEAST_SCALE  # the optimiser crawls the last of the way
    if len(model.shapes) == 1:
        text = "The counts vary no more than Poisson counts do, so the scale is at its lower "
        return text + "limit and all replicates have the same intensity." if poisson else None
    evidence, least = model.scale * math.sqrt(n / 2), model.means.min() / model.means.sum()
    if poisson:
        cause = "the replicates vary no more than those of one Poisson process"
    elif evidence < 5:
        cause = (
            f"the replicates vary little beyond Poisson (scale x sqrt(n/2) = {evidence:.2g} < 5)"
        )
    elif least < 0.05:
        cause = f"the smallest holds only {least:.1%} of the points"
    else:
        return None
    return Message(
        f"The components are weakly identified: {cause}. The fitted intensities are still sound. "
        "Ask for fewer components, or pass ",
        Option("estimator", "localised"),
        " for ones that keep to regions.",
    )
