"""Choosing the smoothing and the number of components by leaving out whole replicates."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import joblib
import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice, check_count
from pyspat.core._messages import InPython, Message, Option, OptionError
from pyspat.core._parallel import one_thread, progress_bar, run_tasks
from pyspat.core._saved import Saved
from pyspat.replicated._problems import Problem
from pyspat.replicated._smoothing import Candidate, Scales, as_given
from pyspat.replicated.bases._basis import Basis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Folds: TypeAlias = list[tuple[IntArray, IntArray]] | None  # None is approximate leave-one-out

RAISE_MAX_ITER = InPython("Raise max_iter, or ask", "Ask")
_LOWEST, _HIGHEST = -12, -2  # decades of relative smoothing


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CrossValidation:
    """What was tried in choosing a model, as found in its ``cv_results_``.

    Attributes
    ----------
    table : DataFrame
        One row per candidate of each ``search``. ``log_likelihood`` is the held-out mean per
        replicate, and ``std_error`` that of its paired difference from the best of that search.
    n_components : int
    smoothing : float or (float, float)
        The choice, in the terms of the model's ``smoothing``.
    log_likelihood : float
        The held-out mean at the choice.
    method : str
    at_limit : bool
        Whether the smoothing is at an end of what could be tried.
    """

    table: pd.DataFrame
    n_components: int
    smoothing: float | tuple[float, float]
    log_likelihood: float
    method: str
    at_limit: bool

    _saved = Saved(
        {
            "table": "table",
            "n_components": "number",
            "smoothing": "any",
            "log_likelihood": "number",
            "method": "text",
            "at_limit": "flag",
        }
    )

    def plot(self) -> Figure:
        """Draw the held-out log-likelihood, with one panel for each thing that was chosen."""
        from pyspat.replicated._selection_plot import plot_cross_validation

        return plot_cross_validation(self)

    def __repr__(self) -> str:
        smoothing = ", ".join(f"{value:.3g}" for value in np.atleast_1d(self.smoothing))
        limit = " (at the search limit)" if self.at_limit else ""
        return (
            f"<CrossValidation by {self.method}: n_components = {self.n_components}, smoothing = "
            f"{smoothing}{limit}; held-out log-likelihood "
            f"{self.log_likelihood:.6g} per replicate>"
        )


def make_folds(cv: Any, n: int, stream: np.random.Generator) -> Folds:
    if isinstance(cv, str):
        check_choice("cv", cv, ("loo",))
        return None
    if isinstance(cv, numbers.Number) or cv is None:
        labels = stream.permutation(n) % check_count("cv", cv, minimum=2)
    elif hasattr(cv, "split"):
        return _checked_splits(cv.split(np.zeros((n, 1))), n)
    elif (cv := list(cv)) and all(_is_split(item) for item in cv):
        return _checked_splits(cv, n)
    else:
        labels = pd.factorize(pd.Series(cv))[0]
        if len(labels) != n or labels.min() < 0 or labels.max() < 1:
            raise ValueError(
                f"As fold labels, cv needs one for each of the {n} replicates, none missing and "
                f"at least two different. It has {len(labels)}."
            )
    return [(np.flatnonzero(labels != k), np.flatnonzero(labels == k)) for k in np.unique(labels)]


def folds_for_mean(folds: Folds, n: int, stream: np.random.Generator) -> Any:
    """The user's folds if they are few, since each costs a set of kernel estimates."""
    return folds if folds is not None and len(folds) <= 10 else make_folds(5, n, stream)


def _is_split(item: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2 and all(map(np.ndim, item))


def _checked_splits(splits: Any, n: int) -> Folds:
    rows = np.arange(n)
    folds = [(rows[np.asarray(train)], rows[np.asarray(test)]) for train, test in splits]
    if len(np.unique(tested := np.concatenate([test for _, test in folds]))) < len(tested):
        raise ValueError("cv tests some replicates twice. Use a splitter such as KFold.")
    if any(np.isin(test, train).any() for train, test in folds):
        raise ValueError("cv tests replicates that it also fits. Use a splitter such as KFold.")
    return folds


class Search:
    """Held-out log-likelihoods of candidates, each worked out once and on the same folds."""

    least_gain = 0.0  # of more components, in the log-likelihood of all the replicates together

    def __init__(
        self, problem: Problem, folds: Folds, scales: Scales, counts: IntArray, n_jobs: int | None
    ) -> None:
        self.problem, self.folds, self.scales, self.n_jobs = problem, folds, scales, n_jobs
        self.method = "approximate leave-one-out"
        if folds is not None:
            self.method = f"{len(folds)} folds"
            counts = counts[np.concatenate([test for _, test in folds])]
        self.shifts = -counts * math.log(scales.size)  # back to the user's units
        self.values: dict[Candidate, FloatArray] = {}
        self.converged: dict[Candidate, bool] = {}
        self.searches: list[tuple[str, list[Candidate]]] = []
        self.limits: dict[int, list[str | None]] = {}  # by p: a doubt, or None if there is none

    @cached_property
    def _divided(self) -> tuple[list[tuple[Problem, Problem | None]], FloatArray]:
        """The problems to fit and to test, and what their log-likelihoods leave out."""
        take, nothing = self.problem.take, np.zeros(len(self.shifts))
        if self.folds is None:
            return [(self.problem, None)], nothing
        return [(take(train), take(test)) for train, test in self.folds], nothing

    def choose(
        self,
        sizes: list[int],
        values: list[tuple[float, ...]] | None,
        relative: bool,
        progress: bool | None,
    ) -> tuple[Candidate, CrossValidation, list[str]]:
        """The choice, the record of how it was made, and any doubts about it."""
        with progress_bar(0, "cross-validation", progress) as self.bar:
            if values is not None:
                chosen = self._among_sizes([self._among(p, values, relative) for p in sizes])
            else:
                pilot = min(sizes, key=lambda p: (abs(p - 2), -p))
                pilot = pilot if pilot > sizes[0] else sizes[min(1, len(sizes) - 1)]
                found = self._walk(pilot, self.scales.rule).relative
                chosen = self._among_sizes([self.scales.candidate(p, found, True) for p in sizes])
                chosen = chosen if chosen.p == pilot else self._walk(chosen.p, found)
        return chosen, *self._record(chosen)

    def _record(self, chosen: Candidate) -> tuple[CrossValidation, list[str]]:
        limits = self.limits.get(chosen.p, [])
        doubts = [limit for limit in limits if limit is not None]
        if not self.converged[chosen]:
            doubts.append(
                "Some of the cross-validation's fits at the chosen settings did not converge. "
                + Message(RAISE_MAX_ITER, " for fewer components.")
            )
        record = CrossValidation(
            table=self._table(chosen),
            n_components=chosen.p,
            smoothing=as_given(chosen.raw),
            log_likelihood=self._mean(chosen),
            method=self.method,
            at_limit=bool(limits),
        )
        return record, doubts

    def _best(self, candidates: list[Candidate]) -> Candidate:
        new = [candidate for candidate in candidates if candidate not in self.values]
        parts, left_out = self._divided
        self.bar.total += len(new) * len(parts)
        # One worker takes a candidate at a time, so that the bar keeps moving.
        serial = self.n_jobs != 0 and joblib.effective_n_jobs(self.n_jobs) == 1
        batches = [[each] for each in new] if serial else [new]
        for batch in batches:
            tasks = [(*part, candidate) for candidate in batch for part in parts]
            results = iter(run_tasks(_held_out, tasks, n_jobs=self.n_jobs, progress=False))
            for candidate in batch:
                values, converged = zip(*(next(results) for _ in parts), strict=True)
                self.values[candidate] = np.concatenate(values) + left_out + self.shifts
                self.converged[candidate] = all(converged)
            self.bar.update(len(tasks))
        return max(candidates, key=lambda each: (self._mean(each), -each.p, each.relative))

    def _mean(self, candidate: Candidate) -> float:
        mean = float(self.values[candidate].mean())
        return mean if math.isfinite(mean) else -math.inf

    def _error(self, candidate: Candidate, best: Candidate) -> float:
        if self._mean(candidate) == -math.inf:
            return math.nan
        differences = self.values[candidate] - self.values[best]
        return float(differences.std(ddof=1) / math.sqrt(len(differences)))

    def _among(self, p: int, values: list[tuple[float, ...]], relative: bool) -> Candidate:
        candidates = [self.scales.candidate(p, value, relative) for value in values]
        if len(candidates) == 1:
            return candidates[0]
        best = self._best(candidates)
        self.searches.append(("smoothing", candidates))
        for axis, name in enumerate(self.scales.names[: p + 1]):
            tried = sorted({candidate.raw[axis] for candidate in candidates})
            if len(tried) > 1 and best.raw[axis] in (tried[0], tried[-1]):
                end = "smallest" if best.raw[axis] == tried[0] else "largest"
                doubt = f"The best {name.replace('_', ' ')} is the {end} of those given, so it "
                doubt += "may be no optimum. Add candidates beyond it, or pass "
                doubt += Message(Option("smoothing", "cv"), ".")
                self.limits.setdefault(p, []).append(doubt if best.raw[axis] > 0 else None)
        return best

    def _walk(self, p: int, relative: tuple[float, ...]) -> Candidate:
        # Components first: while they are too rough, every fit is slow and the criterion noisy.
        for axis in reversed(range(len(self.scales.names[: p + 1]))):
            best = self._walk_along(p, relative, axis)
            relative = best.relative
        return best

    def _walk_along(self, p: int, relative: tuple[float, ...], axis: int) -> Candidate:
        """Step by decades until two on each side of the best are worse, then by half a decade."""
        tried: dict[float, Candidate] = {}

        def best_with(decades: list[float]) -> float:
            for decade in decades:
                if _LOWEST <= decade <= _HIGHEST:
                    values = (*relative[:axis], 10.0**decade, *relative[axis + 1 :])
                    tried[decade] = self.scales.candidate(p, values, True)
            best = self._best(list(tried.values()))
            return next(decade for decade, candidate in tried.items() if candidate == best)

        centre: float = round(math.log10(relative[axis]))
        while (moved := best_with([centre + step for step in range(-2, 3)])) != centre:
            centre = moved
        centre = best_with([centre - 0.5, centre + 0.5])
        name = self.scales.names[axis]
        self.searches.append((name, [tried[decade] for decade in sorted(tried)]))
        if centre in (_LOWEST, _HIGHEST):
            inner = tried[centre + (1 if centre == _LOWEST else -1)]
            # Heavy smoothing ends in straight lines and light smoothing in the basis itself.
            # Once the criterion has levelled off, nothing beyond the limit would differ.
            rising = (self._mean(tried[centre]) - self._mean(inner)) * len(self.shifts) > 1
            doubt = self._at_an_end(axis, 10.0**centre)
            self.limits.setdefault(p, []).append(doubt if rising else None)
        return tried[centre]

    def _at_an_end(self, axis: int, relative: float) -> str:
        return (
            f"The best {self.scales.names[axis].replace('_', ' ')} is at an end of the search "
            f"(relative value {relative:.2g}), where the criterion still rises. Pass a list of "
            "candidates that reaches beyond it, with relative=True."
        )

    def _among_sizes(self, candidates: list[Candidate]) -> Candidate:
        """The fewest components that are within one standard error of the best."""
        best = self._best(candidates)
        if len(candidates) > 1:
            self.searches.append(("n_components", candidates))
        top, least = self._mean(best), self.least_gain / len(self.shifts)
        near = (c for c in candidates if self._mean(c) >= top - max(self._error(c, best), least))
        return next(near, best)

    def _table(self, chosen: Candidate) -> pd.DataFrame:
        rows, names = [], self.scales.names
        for search, candidates in self.searches:
            best = max(candidates, key=self._mean)
            rows += [
                {"search": search, "n_components": candidate.p}
                | dict(zip(names, candidate.raw, strict=True))
                | dict(zip([f"relative_{n}" for n in names], candidate.relative, strict=True))
                | {"log_likelihood": self._mean(candidate)}
                | {"std_error": self._error(candidate, best)}
                | {"converged": self.converged[candidate], "chosen": candidate == chosen}
                for candidate in candidates
            ]
        return pd.DataFrame(rows)


def _held_out(task: tuple[Problem, Problem | None, Candidate]) -> tuple[FloatArray, bool]:
    train, test, candidate = task
    with one_thread():
        return train.held_out(candidate.p, candidate.unit, test)


def require_enough(p: int, basis: Basis, counts: IntArray, folds: Folds) -> None:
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
