"""What the two component models share as scikit-learn estimators."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from pyspat.bridge._engine import Engine
from pyspat.core import PyspatWarning
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice, check_count, check_positive, check_type
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core._parallel import Seed, spawn_streams
from pyspat.core._warnings import warn
from pyspat.replicated._domain import as_domain, describe, same_domain, unit_of
from pyspat.replicated._fitted import FittedComponents
from pyspat.replicated._problems import Problem, one_thread
from pyspat.replicated._replicates import (
    Replicates,
    Sample,
    read_replicates,
    warn_of_assumed_interval,
)
from pyspat.replicated._selection import RAISE_MAX_ITER, CrossValidation, Folds, Search, make_folds
from pyspat.replicated._smoothing import (
    Candidate,
    Scales,
    as_given,
    read_components,
    read_smoothing,
)
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.bases._splines import default_basis
from pyspat.replicated.checks._goodness import GoodnessOfFit, goodness_of_fit
from pyspat.replicated.checks._mean_comparison import MeanComparison, compare_mean
from pyspat.replicated.checks._standard_errors import StandardErrors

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
SAVED_FIT = {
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

    converged_: bool
    n_iter_: int
    _unit_smoothing: tuple[float, ...]

    def _check_options(self) -> None:
        check_count("max_iter", self.max_iter)
        check_positive("tol", self.tol)
        check_type("relative", self.relative, bool)

    def _adapt(self, basis: Basis) -> Basis:
        raise NotImplementedError

    def _problem(self, basis: Basis, sample: Sample, stream: np.random.Generator) -> Problem:
        raise NotImplementedError

    def _learn(self, problem: Any, chosen: Candidate) -> list[str]:
        """Set the model's own fitted attributes, and return any doubts about them."""
        raise NotImplementedError

    def _errors(self, method: str, n_draws: int, rng: Seed, **work: Any) -> StandardErrors:
        raise NotImplementedError

    def fit(self, X: Any, y: None = None) -> Self:
        """Estimate the components from independent replicates.

        Parameters
        ----------
        X : list, dict, Series, NamedList or Hyperframe
            The replicates: 1-D arrays of times, or PointPatterns on one window. A spatstat
            ``hyperframe`` or list of ``ppp`` works too. Empty replicates count as data.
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
        for_folds, for_starts = spawn_streams(self.rng, 2)
        folds = make_folds(self.cv, len(counts), for_folds)
        fewest = len(counts) if folds is None else min(len(train) for train, _ in folds)
        most = min(fewest - 1, basis.n_functions)
        sizes = read_components(self.n_components, self._simplest, most)
        searching = values is None or len(values) > 1 or len(sizes) > 1
        _require_enough(sizes[-1], basis, counts, folds if searching else None)
        if self.domain is None and self.basis is None:
            warn_of_assumed_interval(basis.domain)
        record: CrossValidation | None = None
        doubts: list[str] = []
        with one_thread():
            problem = self._problem(basis, Sample.of(replicates, basis), for_starts)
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
            doubts += self._learn(problem, chosen)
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
        replicates = read_replicates(data, domain)
        if len(replicates.points) == 0:
            raise ValueError(
                f"All {len(replicates)} replicates are empty: there is nothing to fit."
            )
        basis = self.basis or default_basis(replicates.domain, len(replicates.points))
        return replicates, self._adapt(basis)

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

    def standard_errors(
        self,
        method: Literal["asymptotic", "bootstrap"] = "asymptotic",
        *,
        n_draws: int = 200,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> StandardErrors:
        """Standard errors and pointwise bands, at the fitted smoothing and number of components.

        Parameters
        ----------
        method : {"asymptotic", "bootstrap"}
            The additive model's limit theory keeps every coefficient non-negative, and needs the
            converged estimator and more replicates than parameters. The multiplicative model's
            is a sandwich formula, which draws nothing. The bootstrap refits whole replicates.
        n_draws : int
            Draws from the limit distribution, or bootstrap fits.
        rng, n_jobs, progress : optional
        """
        check_is_fitted(self)
        check_choice("method", method, ("asymptotic", "bootstrap"))
        n_draws = check_count("n_draws", n_draws, minimum=20)
        with one_thread():
            return self._errors(method, n_draws, rng, n_jobs=n_jobs, progress=progress)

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


def _require_enough(p: int, basis: Basis, counts: IntArray, folds: Folds) -> None:
    asked, n = Option("n_components", p), len(counts)
    if n < max(p + 1, 2):
        raise OptionError(
            asked,
            f" needs at least {max(p + 1, 2)} replicates, and in practice many more, but "
            f"there {'is' if n == 1 else 'are'} {n}. Ask for fewer components or add replicates.",
        )
    if p > basis.n_functions:
        raise OptionError(
            asked,
            f" is more than the {basis.n_functions} functions of the basis. Ask for fewer "
            "components or pass a larger basis.",
        )
    for train, _ in folds or []:
        if len(train) < max(p + 1, 2) or counts[train].sum() == 0:
            raise OptionError(
                "Cross-validation would fit ",
                asked,
                f" to only {len(train)} of the {n} replicates, "
                f"holding {counts[train].sum()} points. That is too few: ask for fewer components, "
                "or pass ",
                Option("smoothing", "rule"),
                " and one number of components.",
            )
