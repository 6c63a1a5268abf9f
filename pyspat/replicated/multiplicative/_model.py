"""The multiplicative component model."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln, logsumexp

from pyspat.core import Image
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_type
from pyspat.core._messages import InPython, Message, Option
from pyspat.core._parallel import Seed
from pyspat.core._saved import Saved
from pyspat.replicated import _images
from pyspat.replicated._estimator import SAVED_FIT, SAVED_OPTIONS, ComponentModel
from pyspat.replicated._replicates import Replicates, Sample
from pyspat.replicated._smoothing import Candidate
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.checks._standard_errors import StandardErrors
from pyspat.replicated.multiplicative._errors import multiplicative_errors
from pyspat.replicated.multiplicative._fit import deviations, information, quadrature_error
from pyspat.replicated.multiplicative._likelihood import Likelihood, hermite_order
from pyspat.replicated.multiplicative._problem import MultiplicativeProblem

_MOST_QUADRATURE_ERROR = 0.02  # in a replicate's log expected count
_MOST_EXCESS = 3


class MultiplicativeComponents(ComponentModel):
    """Principal components of the replicates' log intensities (Gervini 2017).

    The log intensity is ``mu(t) + sum_k U_k phi_k(t)``. The components ``phi_k`` are orthonormal,
    and the scores ``U_k`` are independent and normal about zero. Given its intensity, a replicate
    is Poisson. The baseline ``exp(mu)`` is the median intensity, not the mean.

    Parameters
    ----------
    n_components : int, list of int or "cv"
        A list, or ``"cv"`` for 0 to 4, chooses by cross-validation. With 0 all replicates share
        one intensity.
    basis : Basis, optional
        By default, cubic splines whose number grows slowly with the number of points.
    domain : (float, float) or Window, optional
        Where points were looked for, if there is no ``basis``. By default it is the patterns'
        window. Times get their range, with a warning, since that is too short.
    smoothing : "cv", "rule", (float, float) or list of pairs
        The weights of the roughness of the baseline and of the components, (nu_1, nu_2). ``"cv"``
        searches each in turn by cross-validation, and a list is searched in full. ``"rule"``
        takes the relative values (1e-7, 1e-5) without a search.
    relative : bool
        Whether numbers in ``smoothing`` are free of units. Useful ones are 1e-10 to 1e-2.
    cv : int, "loo", array_like, scikit-learn splitter or its splits
        The number of folds, approximate leave-one-out, or a fold label for each replicate.
    polish : bool
        The fit maximises Laplace's approximation. This goes on to maximise the Gauss-Hermite
        likelihood, which is slower and matters only where replicates have very few points.
    max_iter, tol
        The limit on quasi-Newton iterations, and the relative gain at which they stop.
    rng : int, Generator or None
        For the folds. It is fixed by default, so a fit is reproducible.
    n_jobs, progress : optional

    Attributes
    ----------
    scores_ : ndarray, shape (replicates, components)
    sigma_, variances_ : ndarray
        The standard deviations and variances of the scores, in decreasing order.
    baseline_coefficients_, coefficients_ : ndarray
        ``mu``, and the components (rows), in ``basis_``. Each component's integral is positive.
    n_components_, basis_, smoothing_, relative_smoothing_
    cv_results_ : CrossValidation or None
    log_likelihood_ : float
        The mean per replicate, by adaptive Gauss-Hermite quadrature.
    objective_ : float
        The penalised mean log-likelihood that was maximised.
    integration_error_ : float
        The largest change in a replicate's log-likelihood from Laplace's approximation to the
        Gauss-Hermite rule and finer quadrature behind all reported values.
    converged_, n_iter_

    Examples
    --------
    >>> from pyspat.replicated import MultiplicativeComponents
    >>> rng = np.random.default_rng(0)
    >>> activity = rng.normal(0, 0.5, 100)
    >>> weeks = [7 * rng.beta(2, 1, count) for count in rng.poisson(20 * np.exp(activity))]
    >>> model = MultiplicativeComponents(1, domain=(0, 7), smoothing="rule").fit(weeks)
    >>> model.intensity([1.0, 3.5, 6.0]).shape
    (100, 3)
    >>> bool(np.corrcoef(model.scores_[:, 0], activity)[0, 1] > 0.85)
    True
    """

    _on_log_scale = True
    _simplest = 0

    _saved = Saved(
        {
            **SAVED_OPTIONS,
            "polish": "any",
        },
        fitted={
            **SAVED_FIT,
            "baseline_coefficients_": "array",
            "sigma_": "array",
            "variances_": "array",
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
        polish: bool = False,
        max_iter: int = 1000,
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
        self.polish = polish
        self.max_iter = max_iter
        self.tol = tol
        self.rng = rng
        self.n_jobs = n_jobs
        self.progress = progress

    def baseline(self, t: Any) -> FloatArray:
        """The median intensity ``exp(mu)`` at each time or location."""
        return self._intensity(self._locate(t), np.zeros((1, self.n_components_)))[0, :]

    def multipliers(self, t: Any) -> FloatArray:
        """``exp(phi_k)``, the paper's xi: what a score of 1 multiplies the baseline by."""
        return np.exp(self.components(t))

    def baseline_image(self, shape: int | tuple[int, int] | None = None) -> Image:
        """The baseline as an Image of ``shape`` (rows, columns), 128 x 128 by default."""
        pixels = _images.Pixels.for_images(self._replicates_of(None), shape)
        return pixels.image(self._intensity(pixels.centres, np.zeros((1, self.n_components_)))[0])

    def _check_options(self) -> None:
        super()._check_options()
        check_type("polish", self.polish, bool)

    def _adapt(self, basis: Basis) -> Basis:
        return basis._for_log_scale()

    def _problem(
        self, basis: Basis, sample: Sample, stream: np.random.Generator
    ) -> MultiplicativeProblem:
        return MultiplicativeProblem(
            basis=basis._unit,
            finer=basis._finer_unit,
            sums=sample.sums(),
            counts=sample.counts,
            max_iter=self.max_iter,
            tol=self.tol,
        )

    def _learn(self, problem: MultiplicativeProblem, chosen: Candidate) -> list[str]:
        fit, size = problem.fit(chosen.p, chosen.unit, polish=self.polish), self.basis_._size
        self.sigma_ = deviations(problem.basis, fit.theta) * math.sqrt(size)
        self.variances_ = self.sigma_**2
        self.baseline_coefficients_ = fit.theta[0] - math.log(size)
        self.coefficients_ = fit.theta[1:] / self.sigma_[:, None]
        self.converged_, self.n_iter_ = fit.converged, fit.n_iter

        values, scores = self._from_sums(problem.sums, problem.counts)
        laplace = Likelihood(problem.basis, fit.theta).hermite(problem.sums, 1)[0]
        constants = self._constants(problem.counts)
        self.log_likelihood_ = float(values.mean())
        self.objective_ = fit.objective + float(constants.mean())
        self.integration_error_ = float(np.abs(values - laplace - constants).max())
        self.scores_ = scores
        return self._doubts(problem, fit.theta)

    def _doubts(self, problem: MultiplicativeProblem, theta: FloatArray) -> list[str]:
        doubts: list[str] = []
        signals = (theta[1:] @ information(problem.basis, theta[0]) * theta[1:]).sum(axis=1)
        # Even all the replicates together could not tell a variance this small from zero.
        unseen = signals * math.sqrt(len(problem)) < 0.01
        flat = np.flatnonzero(unseen & (deviations(problem.basis, theta) < 0.1))
        if flat.size:
            doubts.append(
                Message(
                    f"Component {flat[0] + 1} has practically no variance, so its shape means "
                    "nothing. Pass ",
                    Option("n_components", self.n_components_ - flat.size),
                    ".",
                )
            )
        error = quadrature_error(problem.basis, problem.finer, theta, self.scores_ / self.sigma_)
        if not error <= _MOST_QUADRATURE_ERROR:
            doubts.append(
                Message(
                    "The fitted intensities are too peaked for the quadrature rule, as when many "
                    f"points are tied: a finer rule changes a log expected count by {error:.2g}. "
                    "Pass more smoothing",
                    InPython(f", or a basis with resolution={2 * self.basis_.resolution}"),
                    ".",
                )
            )
        curves = theta @ problem.basis.at_nodes.T
        log_mean = logsumexp(curves[0] + (curves[1:] ** 2).sum(axis=0) / 2, b=problem.basis.weights)
        if log_mean > math.log(_MOST_EXCESS * problem.counts.mean()):
            doubts.append(
                f"The model's mean count is over {_MOST_EXCESS} times the observed one: a "
                "component varies wildly where there are few points. Fitted intensities can still "
                "be sound, but sigma_, the mean intensity and simulations are not. Smooth the "
                "components more, ask for fewer, or leave empty regions out of the domain."
            )
        return doubts

    @property
    def _theta(self) -> FloatArray:
        log_baseline = self.baseline_coefficients_ + math.log(self.basis_._size)
        return np.vstack([log_baseline, self.sigma_[:, None] * self.coefficients_])

    def _constants(self, counts: IntArray) -> FloatArray:
        """The terms of the log-likelihood that no parameter touches."""
        return np.asarray(-gammaln(counts + 1) - counts * math.log(self.basis_._size))

    def _from_sums(self, sums: FloatArray, counts: IntArray) -> tuple[FloatArray, FloatArray]:
        likelihood = Likelihood(self.basis_._finer_unit, self._theta)
        values, means, _ = likelihood.hermite(sums, hermite_order(self.n_components_))
        return values + self._constants(counts), means * self.sigma_

    def _infer(self, replicates: Replicates) -> tuple[FloatArray, FloatArray]:
        return self._from_sums(Sample.of(replicates, self.basis_).sums(), replicates.counts)

    @property
    def _curves(self) -> FloatArray:
        return np.vstack([self.baseline_coefficients_, self.coefficients_])

    def _score_moments(self) -> tuple[FloatArray, FloatArray]:
        return np.zeros(self.n_components_), self.sigma_

    def _draw_scores(self, count: int, stream: np.random.Generator) -> FloatArray:
        return stream.normal(0.0, self.sigma_, (count, self.n_components_))

    def _errors(self, method: str, n_draws: int, rng: Seed, **work: Any) -> StandardErrors:
        return multiplicative_errors(self, method, n_draws, rng, **work)

    def _parameters(self) -> pd.DataFrame:
        return pd.DataFrame({"sigma": self.sigma_})
