"""Choosing a model on a pooled density: the evidence proposes, and held-out replicates confirm."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._parallel import progress_bar
from pyspat.replicated._problems import Problem
from pyspat.replicated._selection import CrossValidation, Folds, Search
from pyspat.replicated._smoothing import Candidate, Scales
from pyspat.replicated.bases._basis import Basis
from pyspat.replicated.mean._mean import Mean

_MOST_DECADES = 5


class GuidedSearch(Search):
    """Each fold has a pooled density of its own, and starts from the fit to all the replicates."""

    least_gain = 2.0  # a needless component shrinks to nothing, and so does its standard error

    def __init__(
        self,
        problem: Problem,
        mean: Mean,
        basis: Basis,
        folds: Folds,
        scales: Scales,
        n_jobs: int | None,
    ) -> None:
        super().__init__(problem, folds, scales, mean.replicates.counts, n_jobs)
        self.mean, self.basis = mean, basis

    @cached_property
    def _divided(self) -> tuple[list[tuple[Problem, Problem | None]], FloatArray]:
        replicates = self.mean.replicates
        if self.folds is None:
            logs = self.basis._log_density(replicates.points)
            return [(self.problem, None)], replicates.summed(logs)
        parts: list[tuple[Problem, Problem | None]] = []
        shifts = []
        for train, test in self.folds:
            problem, sums = self.mean.in_fold(self.basis, self.problem, train)
            parts.append((problem.take(train), problem.take(test)))
            shifts.append(sums[test])
        return parts, np.concatenate(shifts)

    def choose_guided(
        self,
        sizes: list[int],
        values: list[tuple[float, ...]] | None,
        relative: bool,
        walk: bool,
        progress: bool | None,
    ) -> tuple[Candidate, CrossValidation | None, list[str]]:
        """As `choose`. Without ``values`` the evidence chooses, and ``walk`` checks its choice."""
        if values is not None:
            middles = [self.scales.candidate(p, values[len(values) // 2], relative) for p in sizes]
            for middle in middles:
                self.problem.guide(middle.p, middle.unit)
            if len(values) == len(sizes) == 1:
                return middles[0], None, []
            return self.choose(sizes, values, relative, progress)
        proposed = [self.scales.from_unit(p, self.problem.guide(p, None)) for p in sizes]
        if len(sizes) == 1 and not walk:
            return proposed[0], None, []
        with progress_bar(0, "cross-validation", progress) as self.bar:
            chosen = self._among_sizes(proposed)
            chosen = self._walk_from(chosen) if walk else chosen
        return chosen, *self._record(chosen)

    def _walk_from(self, first: Candidate) -> Candidate:
        """Step by decades for as long as each step gains more than two standard errors.

        The evidence is the less noisy of the two criteria, but it trusts the model. Where points
        cluster within a replicate, it takes the clusters for detail of the components.
        """
        axis = len(self.scales.names[: first.p + 1]) - 1
        tried, place = {0: first}, 0

        def is_better(step: int) -> bool:
            values = list(first.relative)
            values[axis] *= 10.0 ** (place + step)
            new = tried[place + step] = self.scales.candidate(first.p, tuple(values), True)
            self._best([new])
            gain = self._mean(new) - self._mean(tried[place])
            return gain > 2 * self._error(new, tried[place]) and gain * len(self.values[new]) > 0.5

        for step in (1, -1):
            while abs(place) < _MOST_DECADES and is_better(step):
                place += step
            if place:
                break
        self.searches.append((self.scales.names[axis], [tried[k] for k in sorted(tried)]))
        if abs(place) == _MOST_DECADES:
            self.limits[first.p] = [self._at_an_end(axis, tried[place].relative[axis])]
        return tried[place]

    def gain(self, chosen: Candidate, progress: bool | None) -> tuple[float, float] | None:
        """The mean held-out gain over the rival and its standard error, if the folds allow it."""
        folds, counts = self.mean.folds, self.mean.replicates.counts
        if not all(_is_enough(counts[train], chosen.p) for train, _ in folds):
            return None
        if self.folds is not folds:
            own = GuidedSearch(self.problem, self.mean, self.basis, folds, self.scales, self.n_jobs)
            return own.gain(chosen, progress)
        if chosen not in self.values:
            with progress_bar(0, "held-out gain", progress) as self.bar:
                self._best([chosen])
        gains = self.values[chosen] - self.mean.rival_in_folds()
        if len(gains) < 2:
            return None
        return float(gains.mean()), float(gains.std(ddof=1) / math.sqrt(len(gains)))


def _is_enough(counts: IntArray, p: int) -> bool:
    return len(counts) >= max(p + 1, 2) and bool(counts.any())
