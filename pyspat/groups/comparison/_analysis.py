"""From the images' curves to the result: pool within units, test each pair, and adjust."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._memory import require_memory
from pyspat.core._messages import Message, Option
from pyspat.core._parallel import run_tasks
from pyspat.core._warnings import warn
from pyspat.core._words import counted, listed_briefly
from pyspat.groups._curves import ByPair
from pyspat.groups._ratios import Ratios
from pyspat.groups._study import Study
from pyspat.groups._summarise import Plan
from pyspat.groups.comparison._abundance import abundance_table, draw_kept, matched_counts
from pyspat.groups.comparison._hulls import clear_of_edge, warn_of_concave_hulls
from pyspat.groups.comparison._model import UntestableError
from pyspat.groups.comparison._permutation import Outcome, PermutationTest, adjusted
from pyspat.groups.comparison._results import GroupComparison, PairComparison
from pyspat.groups.comparison._sources import Source


@dataclass(frozen=True, eq=False)
class Analysis:
    test: PermutationTest
    images: pd.Index
    n_jobs: int | None = None
    progress: bool | None = None

    def of_points(self, plan: Plan, thinning: np.random.Generator | None) -> GroupComparison:
        design, study, keep = self.test.design, plan.study, None
        self._require_memory(len(study.pairs), 1 if plan.r is None else len(plan.r))
        if thinning is not None:
            # Against labelling a hull's bias cancels, since the curve of all the points shares it.
            inner = [clear_of_edge(X) | (plan.against is not None) for X in study.patterns]
            usable = study.thinned(inner)
            wanted = matched_counts(design, usable.counts, _areas(study))
            drawn = draw_kept(design, usable.codes, wanted, thinning)
            keep = list(map(np.logical_and, inner, drawn))
        curves = plan.curves(keep, n_jobs=self.n_jobs, progress=self.progress)
        return self.of_curves(Source.of(curves, study.counts), study, thinned=keep is not None)

    def of_curves(
        self, source: Source, study: Study | None = None, *, thinned: bool = False
    ) -> GroupComparison:
        design = self.test.design
        self._require_memory(*source.ratios.numerators.shape[1:])
        of_rows = source.ratios.pooled(design.rows, len(design))
        # The root in L biases the curves of few points downwards, so K is tested.
        values = replace(of_rows, as_l=False).values().transpose(1, 0, 2)
        workers: dict[str, Any] = {"n_jobs": self.n_jobs, "progress": self.progress}
        outcomes = run_tasks(self.test, list(values), threads=True, description="pairs", **workers)
        if not any(isinstance(outcome, Outcome) for outcome in outcomes):
            best = outcomes[np.isfinite(values).any(axis=2).sum(axis=1).argmax()]
            raise ValueError(
                f"Too few units have a curve for any test: {best}. Merge rare types, or choose "
                "others."
            )
        self._warn_of_short_tests(values, outcomes)
        if thinned and study is not None and source.described["against"] is None:
            warn_of_concave_hulls(design, study.patterns, values, outcomes)
        abundance = None
        if source.counts is not None and source.kept is not None:
            areas = None if study is None else _areas(study)
            test, types = replace(self.test, studentise=True), source.described["_types"]
            abundance = abundance_table(test, types, source.counts, source.kept, areas)
        return GroupComparison._unchecked(
            **source.described,
            tests=self._pairs(source, of_rows, outcomes),
            design=design.describe(),
            paired=design.paired,
            thinned=thinned,
            n_simulations=len(self.test.keys) - 1,
            alpha=self.test.alpha,
            _abundance=abundance,
            _images=self.images,
            _image_groups=design.groups[design.rows],
            _patterns=() if study is None else tuple(X._bare() for X in study.patterns),
            _codes=() if study is None else tuple(study.codes),
        )

    def _warn_of_short_tests(
        self, values: FloatArray, outcomes: list[Outcome | UntestableError]
    ) -> None:
        """A test takes the r that all its units reach, so one tiny image can leave it only 0."""
        design = self.test.design
        is_short, lengths = np.zeros(len(design), dtype=bool), []
        for of_pair, outcome in zip(values, outcomes, strict=True):
            if isinstance(outcome, Outcome):
                reach = np.isfinite(of_pair[outcome.model.rows]).sum(axis=1)
                short = reach < np.median(reach) / 2
                if short.any():
                    is_short[outcome.model.rows[short]] = True
                    lengths.append(outcome.tested.sum())
        if lengths:
            warn(
                f"The curves of {listed_briefly(self.images[is_short[design.rows]].tolist())} are "
                "short, and a test takes only the distances at which all its units have a value. "
                f"For {counted(len(lengths), 'test')} that is as few as {min(lengths)} of the "
                f"{values.shape[2]}, so a difference at the others is missed. Leave those images "
                "out."
            )

    def _require_memory(self, n_pairs: int, n_steps: int) -> None:
        design, count = self.test.design, len(self.test.keys)
        n_groups = len(design.labels) if design.numbers is None else 2
        require_memory(
            count * (100 * n_pairs + 25 * n_groups * (n_groups - 1) * n_steps),
            f"A test of {n_groups} groups by {count - 1:,} permutations",
            Message("Lower ", Option("n_simulations"), ", or take fewer distances or groups."),
        )

    def _pairs(
        self, source: Source, of_rows: Ratios, outcomes: list[Outcome | UntestableError]
    ) -> tuple[PairComparison, ...]:
        design, about = self.test.design, ByPair._unchecked(**source.described)
        n_groups, image_groups = len(design.labels), design.groups[design.rows]
        means = _weighing_alike(of_rows).pooled(design.groups, n_groups).values()
        curves, of_images, pvalues = of_rows.values(), source.ratios.values(), adjusted(outcomes)
        has_curve = np.asarray(np.isfinite(of_images).any(axis=2))
        distances = np.nansum((of_images - means[image_groups]) ** 2, axis=2)
        tests = []
        for k, (pair, outcome) in enumerate(zip(about.pairs, outcomes, strict=True)):
            known = np.isfinite(curves[:, k])
            present = known.any(axis=1)
            typical = np.full(n_groups, -1)
            for group in np.unique(image_groups[has_curve[:, k]]):
                candidates = np.flatnonzero(has_curve[:, k] & (image_groups == group))
                typical[group] = candidates[distances[candidates, k].argmin()]
            test = PairComparison._unchecked(
                **self._verdict(outcome, about.r, np.asarray(known.any(axis=0))),
                **{name: float(column[k]) for name, column in pvalues.items()},
                pair=pair,
                means=means[:, k].copy(),
                n_units=np.bincount(design.groups[present], minlength=n_groups),
                n_images=np.bincount(image_groups[has_curve[:, k]], minlength=n_groups),
                n_absent=np.bincount(image_groups[source.absent[:, k]], minlength=n_groups),
                r=about.r,
                name=about.name,
                units=about.units,
                alpha=self.test.alpha,
                _groups=design.labels,
                _curves=curves[present, k],
                _members=design.groups[present],
                _typical=typical,
                _theoretical=about.theoretical,
                _quantity=about._quantity,
                _studentised=self.test.studentise,
            )
            tests.append(test)
        return tuple(tests)

    def _verdict(
        self, outcome: Outcome | UntestableError, r: FloatArray, reached: BoolArray
    ) -> dict[str, Any]:
        """``reached`` says at which r some unit has a value."""
        names = "estimates", "observed", "lower", "upper"
        if isinstance(outcome, UntestableError):
            fields: dict[str, Any] = {name: np.empty((0, len(r))) for name in names}
            fields |= {"contrasts": (), "note": str(outcome)}
            return fields | {"statistic": np.nan, "smallest_pvalue": np.nan}
        model, fields = outcome.model, {}
        for name in names:
            fields[name] = np.full((len(model.contrasts), len(r)), np.nan)
            fields[name][:, outcome.tested] = getattr(outcome, name)
        notes = [model.note] if model.note else []
        if (reached & ~outcome.tested).any():
            notes.append(f"all units have a value at only {outcome.tested.sum()} of the {len(r)} r")
        if model.smallest_pvalue > self.test.alpha:
            notes.append(f"with so few units no p is below {model.smallest_pvalue:.3g}")
        return fields | {
            "contrasts": model.contrasts,
            "note": "; ".join(notes),
            "statistic": outcome.measure,
            "smallest_pvalue": max(model.smallest_pvalue, 1 / len(self.test.keys)),
        }


def _areas(study: Study) -> FloatArray:
    return np.array([X.window._area for X in study.patterns])


def _weighing_alike(ratios: Ratios) -> Ratios:
    """So that pooling takes the plain mean of the rows that have a value, as the test does."""
    known = ratios.denominators > 0
    divisors = np.where(known, ratios.denominators, 1.0)
    expected = None if ratios.expected is None else ratios.expected / divisors
    return Ratios(ratios.numerators / divisors, known.astype(np.float64), expected, ratios.as_l)
