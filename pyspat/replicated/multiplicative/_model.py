"""The multiplicative component model."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from pyspat.core import Hyperframe, Image
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_probability, check_type
from pyspat.core._parallel import Seed, one_thread
from pyspat.core._saved import Saved
from pyspat.replicated import _images
from pyspat.replicated._estimator import SAVED_FIT, SAVED_IF_SET, SAVED_OPTIONS, ComponentModel
from pyspat.replicated._replicates import Replicates
from pyspat.replicated._smoothing import Candidate
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.bases._pooled import PooledBasis
from pyspat.replicated.checks._correlation import blocks_of
from pyspat.replicated.checks._effect_tests import EffectTests
from pyspat.replicated.checks._standard_errors import NO_EFFECTS, StandardErrors
from pyspat.replicated.design._design import Columns
from pyspat.replicated.multiplicative._doubts import doubts_of
from pyspat.replicated.multiplicative._effects import effect_tests
from pyspat.replicated.multiplicative._errors import multiplicative_errors
from pyspat.replicated.multiplicative._fit import deviations
from pyspat.replicated.multiplicative._likelihood import hermite_order
from pyspat.replicated.multiplicative._problem import Data, MultiplicativeProblem, TamedProblem
from pyspat.replicated.multiplicative._tamed import Guide, for_bands, with_given

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MultiplicativeComponents(ComponentModel):
    """Principal components of the replicates' log intensities (Gervini 2017).

    The log intensity is ``mu(t) + sum_k U_k phi_k(t)``. The components ``phi_k`` are orthonormal,
    and the scores ``U_k`` are independent and normal about zero. Given its intensity, a replicate
    is Poisson. The baseline ``exp(mu)`` is the median intensity, not the mean. Each covariate
    ``x_j`` adds ``x_j beta_j(t)``, and an exposure its log.

    Parameters
    ----------
    n_components : int, list of int or "cv"
        A list, or ``"cv"`` for 0 to 4, chooses by cross-validation. With 0 all replicates share
        one intensity.
    basis : Basis, optional
        With one, this is the paper's model. By default the curves are splines on top of the
        density of all the replicates pooled, which is as fine as the data support.
    domain : (float, float) or Window, optional
        Where points were looked for, if there is no ``basis``. By default it is the patterns'
        window. Times get their range, with a warning, since that is too short.
    smoothing : "cv", "rule", (float, float) or list of pairs
        The weights of the roughness of the baseline and of the components, (nu_1, nu_2). ``"rule"``
        is the quick choice: that of the greatest evidence, or with a ``basis`` the relative values
        (1e-7, 1e-5). ``"cv"`` goes on from there by cross-validation. A list is searched in full.
    relative : bool
        Whether numbers in ``smoothing`` are free of units. Useful ones are 1e-10 to 1e-2.
    cv : int, "loo", array_like, scikit-learn splitter or its splits
        The number of folds, approximate leave-one-out, or a fold label for each replicate.
    covariates : str, optional
        A formula in the columns that come with the replicates, such as ``"~ weekend + rain"``.
    exposure : str, optional
        The column of positive numbers by which each replicate's intensity is multiplied.
    windows : str or (str, str), optional
        For times that were seen in only a part of the domain: the column that holds each
        replicate's (start, end) or rows of them, or the columns of the starts and of the ends.
        Patterns bring their own windows.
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
    log_scale_sigma_ : ndarray
        ``sigma_`` without units: the typical change in log intensity that each component makes.
    effect_names_ : tuple of str
    gain_, gain_std_error_ : float or None
        The held-out log-likelihood per replicate, less that of one pooled kernel density with a
        negative binomial count. None with a ``basis`` (see `gain`) or too few replicates.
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
            "_effects": "array",
        },
        optional={**SAVED_IF_SET, "covariates": "any", "_effects": "array"},
    )

    covariates: str | None = None
    _effects: FloatArray | None = None  # their coefficients, in ``basis_``

    def __init__(
        self,
        n_components: Any = 2,
        *,
        basis: Basis | None = None,
        domain: Any = None,
        smoothing: Any = "cv",
        relative: bool = False,
        cv: Any = 5,
        covariates: str | None = None,
        exposure: str | None = None,
        windows: Any = None,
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
        self.covariates = covariates
        self.exposure = exposure
        self.windows = windows
        self.polish = polish
        self.max_iter = max_iter
        self.tol = tol
        self.rng = rng
        self.n_jobs = n_jobs
        self.progress = progress

    @property
    def log_scale_sigma_(self) -> FloatArray:
        """The root mean square, over the domain, of each component times its ``sigma_``."""
        return self.sigma_ / math.sqrt(self.basis_._size)

    @property
    def effect_names_(self) -> tuple[str, ...]:
        """The columns of `effects`. A factor has one for each level but its first."""
        return self._replicates.design.names

    def baseline(self, t: Any) -> FloatArray:
        """The median intensity ``exp(mu)`` at each time or location.

        It is for covariates of zero, the first level of each factor, and a unit of exposure.
        """
        points, scores = self._locate(t), np.zeros((1, self.n_components_))
        return self._intensity(points, scores, self._replicates.design.at_zero())[0, :]

    def multipliers(self, t: Any) -> FloatArray:
        """``exp(phi_k)``, the paper's xi: what a score of 1 multiplies the baseline by."""
        return np.exp(self.components(t))

    def baseline_image(self, shape: int | tuple[int, int] | None = None) -> Image:
        """The baseline as an Image of ``shape`` (rows, columns), 128 x 128 by default."""
        pixels = _images.Pixels.for_images(self._replicates_of(None), shape)
        scores, design = np.zeros((1, self.n_components_)), self._replicates.design.at_zero()
        return pixels.image(pixels.intensities(self, scores, design)[0])

    def effects(self, t: Any) -> FloatArray:
        """What a unit of each covariate (columns) adds to the log intensity at each ``t``."""
        return self.basis_._combine(self._locate(t), self._effect_coefficients())

    def effect_images(self, shape: int | tuple[int, int] | None = None) -> Hyperframe:
        """One row per effect: its name and its ``"image"``, of ``shape`` (rows, columns)."""
        return _images.effect_table(self, self._effect_coefficients(), shape)

    def plot_effects(self, *, errors: StandardErrors | None = None) -> Figure:
        """Draw each effect as the factor by which it multiplies the intensity.

        ``errors``, from `standard_errors`, adds pointwise 95% bands. On maps it outlines where the
        band leaves out a factor of 1.
        """
        from pyspat.replicated._plots import plot_effects

        return plot_effects(self, self._effect_coefficients(), errors)

    def effect_tests(self, *, block: int | None = None, alpha: float = 0.05) -> EffectTests:
        """Test each term of the formula, given all the others: is its effect zero everywhere?

        The test is most powerful against smooth effects. ``block`` is as in `standard_errors`.
        """
        self._effect_coefficients()
        alpha, blocks = check_probability("alpha", alpha), blocks_of(self, block)
        with one_thread():
            return effect_tests(self, blocks, alpha)

    def _effect_coefficients(self) -> FloatArray:
        check_is_fitted(self)
        if self._effects is None:
            raise ValueError(NO_EFFECTS)
        return self._effects

    def _check_options(self) -> None:
        super()._check_options()
        check_type("polish", self.polish, bool)

    def _columns(self) -> Columns:
        return Columns(formula=self.covariates, exposure=self.exposure, windows=self.windows)

    def _adapt(self, basis: Basis) -> Basis:
        return basis._for_log_scale()

    def _problem(
        self, basis: Basis, replicates: Replicates, stream: np.random.Generator | None
    ) -> MultiplicativeProblem:
        design = replicates.design.standardised()
        return (TamedProblem if isinstance(basis, PooledBasis) else MultiplicativeProblem)(
            data=Data.of(basis, replicates, design, fitting=True),
            finer=Data.of(basis, replicates, design, fitting=False),
            max_iter=self.max_iter,
            tol=self.tol,
        )

    def _learn(self, problem: MultiplicativeProblem, chosen: Candidate) -> list[str]:
        p, basis, replicates = chosen.p, self.basis_, self._replicates
        fit, design = problem.fit(p, chosen.unit, polish=self.polish), replicates.design
        fit = replace(fit, theta=problem.criterion(p, chosen.unit).unshrunk(fit.theta))
        if isinstance(problem, TamedProblem):
            every = with_given(problem.guides[p].smoothing, p, chosen.unit)
            self._unit_smoothing += tuple(every.tolist())
        baseline, loadings, effects = np.split(design.to_raw(p) @ fit.theta, [1, 1 + p])
        self.sigma_ = deviations(problem.data.basis, fit.theta[: 1 + p]) * math.sqrt(basis._size)
        self.variances_ = self.sigma_**2
        per_unit = math.log(basis._size * design.exposures.mean())
        self.baseline_coefficients_ = basis._padded(baseline[0] - per_unit, 1.0)
        self.coefficients_ = basis._padded(loadings / self.sigma_[:, None])
        self._effects = basis._padded(effects) if len(effects) else None
        self.converged_, self.n_iter_ = fit.converged, fit.n_iter

        values, z = problem.finer.hermite(fit.theta, hermite_order(p))
        laplace, shift = problem.data.hermite(fit.theta, 1)[0], self._shifts(replicates).mean()
        self.log_likelihood_ = float(values.mean() + shift)
        self.objective_ = fit.objective + float(problem.data.constants().mean() + shift)
        self.integration_error_ = float(np.abs(values - laplace).max())
        self.scores_ = z * self.sigma_
        return doubts_of(problem, fit.theta, z, basis.resolution)

    @property
    def _theta(self) -> FloatArray:
        """For the domain rescaled to size 1, and the covariates and exposures as they are."""
        theta = self._curves[:, : self.basis_._smooth.n_functions].copy()
        theta[0] += math.log(self.basis_._size)
        theta[1 : 1 + self.n_components_] *= self.sigma_[:, None]
        return theta

    def _as_fitted(self) -> tuple[MultiplicativeProblem, FloatArray, tuple[float, ...]]:
        """The problem for standard errors and tests, the fit in its terms, and its smoothing."""
        design, theta, p = self._replicates.design, self._theta, self.n_components_
        theta[0] += math.log(design.exposures.mean())
        theta = np.asarray(np.linalg.solve(design.to_raw(p), theta), dtype=np.float64)
        problem = self._problem(self.basis_, self._replicates, None)
        if not isinstance(problem, TamedProblem):
            return problem, theta, self._unit_smoothing
        mean_count = float(self._replicates.counts.mean())
        light = for_bands(np.array(self._unit_smoothing[2:]), p, mean_count)
        problem.guides[p] = Guide(theta=theta, smoothing=light)
        return problem, theta, tuple(light[:2].tolist())

    def _data(self, replicates: Replicates) -> Data:
        return Data.of(self.basis_, replicates, replicates.design, fitting=False)

    def _infer(self, replicates: Replicates) -> tuple[FloatArray, FloatArray]:
        values, z = self._data(replicates).hermite(self._theta, hermite_order(self.n_components_))
        return values + self._shifts(replicates), z * self.sigma_

    def _expected_counts(self) -> FloatArray:
        return self._data(self._replicates).expected_counts(self._theta, self.n_components_)

    @property
    def _curves(self) -> FloatArray:
        effects = [] if self._effects is None else [self._effects]
        return np.vstack([self.baseline_coefficients_, self.coefficients_, *effects])

    def _score_moments(self) -> tuple[FloatArray, FloatArray]:
        return np.zeros(self.n_components_), self.sigma_

    def _draw_scores(self, count: int, stream: np.random.Generator) -> FloatArray:
        return stream.normal(0.0, self.sigma_, (count, self.n_components_))

    def _errors(
        self, method: str, n_draws: int, blocks: IntArray, rng: Seed, **work: Any
    ) -> StandardErrors:
        return multiplicative_errors(self, method, n_draws, blocks, rng, **work)

    def _parameters(self) -> pd.DataFrame:
        return pd.DataFrame({"sigma": self.sigma_, "log_scale_sigma": self.log_scale_sigma_})
