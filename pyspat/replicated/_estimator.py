"""What the two component models share as scikit-learn estimators."""

from __future__ import annotations

import math
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from pyspat.bridge._engine import Engine
from pyspat.core import PyspatWarning
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice, check_count, check_positive, check_type
from pyspat.core._messages import Message
from pyspat.core._parallel import Seed, one_thread, spawn_streams
from pyspat.core._warnings import warn
from pyspat.replicated._domain import as_domain, describe, same_domain, unit_of
from pyspat.replicated._fitted import FittedComponents
from pyspat.replicated._guided import GuidedSearch
from pyspat.replicated._problems import Problem
from pyspat.replicated._replicates import Replicates, read_replicates, warn_of_assumed_interval
from pyspat.replicated._selection import (
    RAISE_MAX_ITER,
    CrossValidation,
    Search,
    folds_for_mean,
    make_folds,
    require_enough,
)
from pyspat.replicated._smoothing import (
    Candidate,
    Scales,
    as_given,
    read_components,
    read_smoothing,
)
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.bases._pooled import PooledBasis
from pyspat.replicated.checks._correlation import (
    ScoreCorrelation,
    blocks_of,
    score_correlation,
)
from pyspat.replicated.checks._doubts import (
    doubt_of_gain,
    doubt_of_mean_count,
    doubt_of_unseen_part,
)
from pyspat.replicated.checks._goodness import GoodnessOfFit, goodness_of_fit
from pyspat.replicated.checks._mean_comparison import MeanComparison, compare_mean
from pyspat.replicated.checks._standard_errors import StandardErrors
from pyspat.replicated.design._design import Columns
from pyspat.replicated.mean._fineness import doubt_of_rounding, resolved_mean, splines_for
from pyspat.replicated.mean._mean import Mean

SAVED_OPTIONS = {
    "n_components": "any",
    "basis": "any",
    "domain": "any",
    "smoothing": "any",
    "relative": "any",
    "cv": "setting",
    "max_iter": "any",
    "tol": "any",
    "rng": "setting",
    "n_jobs": "any",
    "progress": "any",
}
_SAVED_GAIN = {"gain_": "number", "gain_std_error_": "number"}
SAVED_FIT = {
    **_SAVED_GAIN,
    "basis_": "any",
    "n_components_": "number",
    "coefficients_": "array",
    "scores_": "array",
    "smoothing_": "any",
    "relative_smoothing_": "any",
    "cv_results_": "CrossValidation?",
    "log_likelihood_": "number",
    "objective_": "number",
    "integration_error_": "number",
    "converged_": "flag",
    "n_iter_": "number",
    "_replicates": "Replicates",
    "_unit_smoothing": "tuple",
}
SAVED_IF_SET = {"exposure": "any", "windows": "any", **_SAVED_GAIN}


class NotConverged(PyspatWarning, ConvergenceWarning):  # type: ignore[misc]
    """Filters for either pyspat's or scikit-learn's warnings catch it."""


class ComponentModel(FittedComponents):
    """Base of `AdditiveComponents` and `MultiplicativeComponents`."""

    _simplest: ClassVar[int]  # the fewest components that make a model

    n_components: Any
    basis: Basis | None
    domain: Any
    smoothing: Any
    relative: bool
    cv: Any
    max_iter: int
    tol: float
    rng: Seed
    n_jobs: int | None
    progress: bool | None
    exposure: str | None = None
    windows: Any = None

    gain_: float | None = None
    gain_std_error_: float | None = None
    converged_: bool
    n_iter_: int
    _unit_smoothing: tuple[float, ...]

    def _check_options(self) -> None:
        check_count("max_iter", self.max_iter)
        check_positive("tol", self.tol)
        check_type("relative", self.relative, bool)

    def _columns(self) -> Columns:
        return Columns(exposure=self.exposure, windows=self.windows)

    def _adapt(self, basis: Basis) -> Basis:
        raise NotImplementedError

    def _problem(
        self, basis: Basis, replicates: Replicates, stream: np.random.Generator
    ) -> Problem:
        raise NotImplementedError

    def _learn(self, problem: Any, chosen: Candidate) -> list[str]:
        """Set the model's own fitted attributes, and return any doubts about them."""
        raise NotImplementedError

    def _errors(
        self, method: str, n_draws: int, blocks: IntArray, rng: Seed, **work: Any
    ) -> StandardErrors:
        raise NotImplementedError

    def _shifts(self, replicates: Replicates) -> FloatArray:
        """What a `Problem` leaves out of each log-likelihood: the units and any pooled density."""
        logs = self.basis_._log_density(replicates.points) - math.log(self.basis_._size)
        return replicates.summed(logs)

    def fit(self, X: Any, y: None = None) -> Self:
        """Estimate the components from independent replicates.

        Parameters
        ----------
        X : list, dict, Series, NamedList or Hyperframe
            The replicates: 1-D arrays of times, or PointPatterns in one frame. A spatstat
            ``hyperframe`` or list of ``ppp`` works too. Empty replicates count as data. A table's
            other columns hold any covariates, exposures and windows.
        y : ignored
        """
        self._check_options()
        replicates, basis = self._read(X)
        counts = replicates.counts
        scales = Scales(
            additive=not self._on_log_scale,
            size=basis._size,
            dimension=basis.dimension,
            mean_count=float(counts.mean()),
        )
        values, relative = read_smoothing(self.smoothing, self.relative, scales)
        for_folds, for_starts, for_mean = spawn_streams(self.rng, 3)
        folds = make_folds(self.cv, len(counts), for_folds)
        fewest = len(counts) if folds is None else min(len(train) for train, _ in folds)
        most = min(fewest - 1, basis.n_functions)
        sizes = read_components(self.n_components, self._simplest, most)
        searching = values is None or len(values) > 1 or len(sizes) > 1
        require_enough(sizes[-1], basis, counts, folds if searching else None)
        if self.domain is None and self.basis is None:
            warn_of_assumed_interval(basis.domain)
        record: CrossValidation | None = None
        doubts: list[str] = []
        gain = None
        with one_thread():
            if self.basis is None or isinstance(self.basis, PooledBasis):
                own_folds = folds_for_mean(folds, len(counts), for_mean)
                mean, of_mean = resolved_mean(replicates, basis, own_folds, self.basis is None)
                basis = mean.basis(self._on_log_scale)
                problem = self._problem(basis, replicates, for_starts)
                guided = GuidedSearch(problem, mean, basis, folds, scales, self.n_jobs)
                given = None if isinstance(self.smoothing, str) else values
                chosen, record, doubts = guided.choose_guided(
                    sizes, given, relative, values is None, self.progress
                )
                gain = guided.gain(chosen, self.progress)
                doubts += of_mean + doubt_of_rounding(replicates)
            else:
                problem = self._problem(basis, replicates, for_starts)
                if values is not None and not searching:
                    chosen = scales.candidate(sizes[0], values[0], relative)
                else:
                    search = Search(problem, folds, scales, counts, self.n_jobs)
                    chosen, record, doubts = search.choose(sizes, values, relative, self.progress)
            # Should the fit be interrupted, nothing of an earlier one may pass for its result.
            self.__dict__.pop("scores_", None)
            self.basis_, self._replicates, self.cv_results_ = basis, replicates, record
            self.n_components_, self._unit_smoothing = chosen.p, chosen.unit
            self.smoothing_ = as_given(chosen.raw)
            self.relative_smoothing_ = as_given(chosen.relative)
            self.gain_, self.gain_std_error_ = gain or (None, None)
            doubts += self._learn(problem, chosen)
            doubts += doubt_of_mean_count(self) + doubt_of_gain(gain, len(counts))
            doubts += doubt_of_unseen_part(replicates)
        if not self.converged_:
            cure = RAISE_MAX_ITER if self.n_iter_ >= self.max_iter else "Ask"
            warn(
                Message(
                    f"The fit did not converge in {self.n_iter_} iterations, so it may be short "
                    "of the maximum. ",
                    cure,
                    " for fewer components or more smoothing.",
                ),
                NotConverged,
            )
        for doubt in doubts:
            warn(doubt)
        return self

    def _read(self, data: Any) -> tuple[Replicates, Basis]:
        domain = None if self.domain is None else as_domain(self.domain)
        if self.basis is not None:
            cure = "Build a BSplineBasis, a TensorSplineBasis or a RadialBasis."
            own = check_type("basis", self.basis, Basis, cure).domain
            if domain is not None and not same_domain(domain, own):
                raise ValueError(
                    f"The domain {describe(domain)} is not that of the basis, {describe(own)}. "
                    "Leave domain out."
                )
            domain = domain if unit_of(domain) and not unit_of(own) else own
        columns = self._columns()
        columns.check()
        replicates = read_replicates(data, domain, columns)
        if len(replicates.points) == 0:
            raise ValueError(
                f"All {len(replicates)} replicates are empty: there is nothing to fit."
            )
        replicates.design.require_estimable(replicates.counts)
        basis = self.basis or splines_for(replicates)
        return replicates, self._adapt(basis._smooth)

    def fit_transform(self, X: Any, y: None = None) -> FloatArray:
        """Fit, and return the scores of the same replicates."""
        return self.fit(X).scores_.copy()

    def transform(self, X: Any) -> FloatArray:
        """The posterior means of the scores of any replicates, replicates by components."""
        return self._infer(self._replicates_of(X))[1]

    def score_samples(self, X: Any) -> FloatArray:
        """The log-likelihood of each replicate, without any penalty.

        It is a density, so it depends on the units: compare it only between models of the same
        data. Additive and multiplicative models are comparable.
        """
        return self._infer(self._replicates_of(X))[0]

    def score(self, X: Any, y: None = None) -> float:
        """The mean of `score_samples`, which is what ``GridSearchCV`` maximises."""
        return float(self.score_samples(X).mean())

    def gain(self, X: Any) -> FloatArray:
        """For each new replicate, its log-likelihood less that under the simplest rival.

        The rival is one kernel density of the fitted replicates pooled, times a negative binomial
        count. A mean below zero says that the model, or its basis, has missed something plain.
        """
        others, fitted = self._replicates_of(X), self._replicates
        folds = folds_for_mean(None, len(fitted), np.random.default_rng(0))
        with one_thread():
            mean = Mean(fitted, splines_for(fitted), folds)
            return np.asarray(self._infer(others)[0] - mean.rival_on(others))

    def score_correlation(
        self, *, over: Any = None, n_lags: int | None = None, alpha: float = 0.05
    ) -> ScoreCorrelation:
        """Test whether the scores are correlated over time. Standard errors assume not.

        Parameters
        ----------
        over : column name or array_like, optional
            What puts the replicates in order. By default it is the first column of dates, or else
            the order in which they came. A lag counts replicates, whatever the gaps between them.
        n_lags : int, optional
            By default 14, or a fifth of the replicates if that is fewer.
        alpha : float
        """
        return score_correlation(self, over, n_lags, alpha)

    def standard_errors(
        self,
        method: Literal["asymptotic", "bootstrap"] = "asymptotic",
        *,
        n_draws: int = 200,
        block: int | None = None,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> StandardErrors:
        """Standard errors and pointwise bands, at the fitted smoothing and number of components.

        Parameters
        ----------
        method : {"asymptotic", "bootstrap"}
            The first is a sandwich formula, which allows for the bias of smoothing unless the
            model was given a basis. The additive model's needs the converged estimator, and with
            a basis, more replicates than parameters. The bootstrap refits whole replicates.
        n_draws : int
            Draws from the limit distribution, or bootstrap fits.
        block : int, optional
            For replicates that are correlated over time: only runs of this many, in the order of
            `score_correlation`, are taken as independent. Unless it is given, correlated scores
            give a warning.
        rng, n_jobs, progress : optional
        """
        check_is_fitted(self)
        check_choice("method", method, ("asymptotic", "bootstrap"))
        n_draws = check_count("n_draws", n_draws, minimum=20)
        blocks = blocks_of(self, block)
        with one_thread():
            return self._errors(method, n_draws, blocks, rng, n_jobs=n_jobs, progress=progress)

    def goodness_of_fit(
        self,
        X: Any = None,
        *,
        rmax: float | None = None,
        n_simulations: int = 199,
        alpha: float = 0.05,
        rng: Seed = None,
        engine: Engine | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> GoodnessOfFit:
        """A global envelope test of the replicates against sets simulated from the model.

        It looks at once at the distribution of the counts, at where the points lie, and at how
        close together those of one replicate are.

        Parameters
        ----------
        X : optional
            By default the fitted replicates, which the model has seen, so the test is
            conservative. Others test this very fit, estimation error and all: even the right
            kind of model is then rejected more often than ``alpha``, unless it was fitted to
            many more replicates than are tested.
        rmax : float, optional
            The largest distance between pairs. By default it is a quarter of the interval, or of
            the square root of the area.
        n_simulations, alpha, rng, engine, n_jobs, progress : optional
            As in `envelope`.
        """
        work = {"n_jobs": n_jobs, "progress": progress}
        return goodness_of_fit(self, X, rmax, n_simulations, alpha, rng, engine, **work)

    def compare_mean(
        self,
        bandwidth: Any = None,
        *,
        shape: int | tuple[int, int] | None = None,
        engine: Engine | None = None,
    ) -> MeanComparison:
        """The mean intensity beside spatstat's ``density.ppp`` of all the replicates pooled.

        The options are those of `kernel_intensity`, with ``"cvl"`` as the default bandwidth.
        Times get the same estimator in one dimension, with a normal reference bandwidth.
        """
        return compare_mean(self, bandwidth, shape, engine)
