"""Evaluating the statistic, one point at a time, under many labellings at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pyspat._neighbours._corrections import largest_valid_radius
from pyspat._neighbours._reach import unbiased_reach
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._memory import require_memory
from pyspat.core._messages import InPython, Message, Option
from pyspat.core._parallel import run_tasks
from pyspat.marks._loops import Labels, restore_ties, sum_pairs, sum_tuples
from pyspat.marks._statistic import MarkStatistic, span_of
from pyspat.marks._test_functions import weights_for
from pyspat.marks._tuples import Neighbourhoods, Terms
from pyspat.marks._weights import BLOCK, CalledWeights, PairWeights, ProductWeights

Result = TypeVar("Result")
RESAMPLES = ("permute", "bootstrap", "conditional")
_LARGEST_OPTIONAL_TABLE = 6000  # distinct marks; single numbers can do without a table
_LEAST_BLOCK, _MOST_BLOCKS = 32, 64
_NOISE = 2.0**-42  # of the sum of the terms' sizes: the most that rounding leaves of a zero
_NOTHING = np.empty((0, 0))


class Relabelling(NamedTuple):
    resample: str
    count: int  # type: ignore[assignment]
    seed: tuple[int, ...]

    def draw(self, n: int) -> Labels:
        """Whose mark each point (a row) has: as observed, and then in each relabelling."""
        require_memory(
            16 * n * self.count,
            f"{self.count:,} labellings of {n:,} points",
            Message("Lower ", InPython("n_simulations", Option("n_simulations")), "."),
        )
        rng, labels = np.random.default_rng(self.seed), np.empty((self.count + 1, n), np.uint32)
        labels[:] = np.arange(n)
        if self.resample == "bootstrap":
            labels[1:] = rng.integers(n, size=(self.count, n), dtype=np.uint32)
        else:
            rng.permuted(labels[1:], axis=1, out=labels[1:])
        return np.ascontiguousarray(labels.T)


class PointCurves(NamedTuple):
    """One point's curves, a column each, at the radii where they change."""

    values: FloatArray
    steps: IntArray
    stop: int  # the number of radii at which the point counts
    mass: FloatArray  # the sum of the weights by each step

    @property
    def repeats(self) -> IntArray:
        return np.asarray(np.concatenate([self.steps[1:], [self.stop]]) - self.steps)

    def spread(self, rows: FloatArray) -> FloatArray:
        """Rows by step, as rows by radius."""
        result = np.zeros((self.stop, *rows.shape[1:]))
        if len(rows):
            result[self.steps[0] :] = np.repeat(rows, self.repeats, axis=0)
        return result


class Evaluator:
    """The statistic of each point under the observed labelling and any others."""

    def __init__(self, statistic: MarkStatistic, relabelling: Relabelling | None = None) -> None:
        X, marks, members = statistic.pattern, statistic.marks(), statistic.members
        self.statistic = statistic
        # A set may be given as a mask, so belonging to it is a part of the mark.
        codes = marks.codes()
        for row in members:
            _, first, codes = np.unique(2 * codes + row, return_index=True, return_inverse=True)
        self.codes, self.counts = codes.astype(np.uint32), np.bincount(codes)
        self.members = members[:, first]
        self.filters = self.members / members.mean(axis=1, keepdims=True)
        self.filtered = not members.all()
        self.weights = weights_for(statistic.test_function, marks, first, self.counts)
        self.neighbourhoods = Neighbourhoods(
            X.window,
            X.xy,
            statistic.intensity,
            statistic.r,
            statistic.correction,
            statistic.displacements,
            self.weights.symmetric and bool((members[1:] == members[1]).all()),
        )
        self.conditional = relabelling is not None and relabelling.resample == "conditional"
        self.table: FloatArray | None = None
        self.factors, self.typical = _NOTHING, 0.0
        if relabelling is None:
            self.labels = self.codes[:, None]
        else:
            sources = relabelling.draw(len(X))
            self.labels = sources if self.conditional else self.codes[sources]
            sample = np.abs(self.weights.of(self._sample_tuples()))
            self.typical = float(np.median(sample[sample > 0])) if sample.any() else 0.0
        if relabelling is not None or (statistic.order > 2 and len(first) <= 2000):
            self._tabulate()

    def _sample_tuples(self) -> list[Any]:
        spaced = np.linspace(0, len(self.codes) - 1, 64).astype(np.intp)
        return [self.codes[(spaced + k) % len(self.codes)] for k in range(self.statistic.order)]

    def _tabulate(self) -> None:
        """Prepare for the compiled loops, if they can do this test function."""
        weights, size, order = self.weights, len(self.counts), self.statistic.order
        called = isinstance(weights, CalledWeights)
        if order > 2 and isinstance(weights, ProductWeights):
            self.table, self.factors = _NOTHING, self.filters * weights.values
            return
        one_by_one = isinstance(weights, CalledWeights) and not weights.vectorised
        quick = weights.width == 1 and not one_by_one
        if (called and order > 2) or (quick and size > _LARGEST_OPTIONAL_TABLE):
            return
        require_memory(
            8 * size**2 * (2 if self.filtered else 1),
            f"The table of the test function for {size:,} different marks",
            "Test a part of the window, or a single number for each point.",
        )
        self.table = weights.table(size)
        if self.filtered and order == 2:
            self.table = self.table * self.filters[0][:, None]
            self.table *= self.filters[1]
        elif self.filtered:
            self.factors = np.ascontiguousarray(self.filters)

    def curves(self, i: int) -> PointCurves:
        terms = self.neighbourhoods.terms(i)
        labels = self.labels[terms.points]
        if self.conditional:
            # Swapping the point's own mark back leaves a uniform permutation of the others.
            np.copyto(labels, labels[0].copy(), where=labels == i)
            labels[0] = i
            labels = self.codes.take(labels)
        sums = np.empty((len(terms.steps), labels.shape[1]))
        if self.table is None:
            self._sum_directly(terms, labels, sums)
        elif self.statistic.order == 2:
            sum_pairs(labels, terms.weights, terms.ends, self.table, sums)
        else:
            pairs = (
                math.comb(self.statistic.order, 2) if isinstance(self.weights, PairWeights) else 1
            )
            weights = terms.weights / pairs
            sum_tuples(labels, terms.members, weights, terms.ends, self.table, self.factors, sums)
        stop = int(self.neighbourhoods.stops[i])
        return PointCurves(sums, terms.steps, stop, terms.weights.cumsum()[terms.ends - 1])

    def _sum_directly(self, terms: Terms, labels: Labels, sums: FloatArray) -> None:
        count, total = labels.shape[1], np.zeros(labels.shape[1])
        size = max(1, BLOCK // (count * self.weights.width))
        for start in range(0, len(terms.members), size):
            members = terms.members[start : start + size]
            codes = [np.tile(labels[0], len(members)), *(labels[j].ravel() for j in members.T)]
            values = self.weights.of(codes)
            for factor, code in zip(self.filters, codes, strict=True) if self.filtered else ():
                values *= factor[code]
            values = values.reshape(-1, count) * terms.weights[start : start + size, None]
            values[0] += total
            running = values.cumsum(axis=0)
            inside = (terms.ends > start) & (terms.ends <= start + size)
            sums[inside], total = running[terms.ends[inside] - 1 - start], running[-1]

    def tied(self, values: FloatArray, mass: FloatArray) -> FloatArray:
        """The values, rounded in place so that those that should be equal are."""
        restore_ties(values, mass * (_NOISE * self.typical))
        return values

    def by_blocks(
        self, work: Callable[[Evaluator, range], Result], n_jobs: int | None, progress: bool | None
    ) -> list[Result]:
        """Run ``work`` on runs of points. They do not depend on ``n_jobs``, so nor do sums."""
        n = len(self.codes)
        size = max(_LEAST_BLOCK, math.ceil(n / _MOST_BLOCKS))
        blocks = [range(start, min(start + size, n)) for start in range(0, n, size)]
        return run_tasks(
            partial(work, self),
            blocks,
            n_jobs=n_jobs,
            progress=progress,
            description="points",
            threads=True,
            sizes=list(map(len, blocks)),
        )

    def global_curves(self, sums: FloatArray, labels: Labels) -> FloatArray:
        """K, from the sum of the local curves under each of these labellings."""
        statistic = self.statistic
        r, window = statistic.r, statistic.pattern.window
        if not np.isfinite(sums).all():
            raise ValueError("The statistic overflows. Divide the marks by a large number first.")
        if statistic.correction == "border":
            # As in spatstat, the area is that which the centres clear of the boundary stand for.
            areas = np.zeros((len(r) + 1, labels.shape[1]))
            for stop, codes, rho in zip(
                self.neighbourhoods.stops, labels, statistic.intensity, strict=True
            ):
                areas[stop] += self.filters[0][codes] / rho
            cleared = areas[::-1].cumsum(axis=0)[-2::-1]
            return np.asarray(sums / np.where(cleared > 0, cleared, np.nan))
        reach = max(item._reach for item in statistic.displacements)
        spans = r * span_of(statistic.displacements)
        valid = r * reach <= largest_valid_radius(window, statistic.correction, spans[-1])
        valid &= spans <= unbiased_reach(window, statistic.correction, spans[-1])
        return np.where(valid[:, None], sums / window._area, np.nan)

    def theoretical(self) -> FloatArray:
        """K of a Poisson process whose marks are drawn from the pattern's own."""
        areas = [item._area(self.statistic.r) for item in self.statistic.displacements]
        return np.asarray(self.weights.mean(self.members, self.counts) * math.prod(areas))
