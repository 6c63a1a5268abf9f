"""A global envelope test for each set of curves, and p-values adjusted over the sets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyspat.core._base import BoolArray, FloatArray
from pyspat.groups.comparison._design import Design
from pyspat.groups.comparison._model import Model, UntestableError


@dataclass(frozen=True, eq=False)
class Outcome:
    """Curves are contrasts by the r that were tested. The last two go by permutation."""

    model: Model
    tested: BoolArray  # for each r
    estimates: FloatArray
    observed: FloatArray
    lower: FloatArray
    upper: FloatArray
    measure: float
    pvalue: float
    standing: FloatArray  # the p-value that each would have if it won its ties
    deviation: FloatArray  # its largest, in standard deviations of the permutations


@dataclass(frozen=True, eq=False)
class PermutationTest:
    design: Design
    keys: FloatArray
    alpha: float
    studentise: bool
    _models: dict[bytes, Model] = field(default_factory=dict)  # most pairs have the same units

    def __call__(self, values: FloatArray) -> Outcome | UntestableError:
        """Test the design's rows by r, with NaN where there is no curve."""
        known = np.isfinite(values)
        present = np.asarray(known.any(axis=1))
        try:
            model = self._models.get(present.tobytes()) or Model.of(self.design, present)
        except UntestableError as error:
            return error
        self._models[present.tobytes()] = model
        tested = np.asarray(known[model.rows].all(axis=0))
        if not tested.any():
            return UntestableError("there is no r at which all the units have a value")
        return self._ranked(model, values[model.rows][:, tested], tested)

    def _ranked(self, model: Model, values: FloatArray, tested: BoolArray) -> Outcome:
        signed = model.statistics(values, model.orders(self.keys), self.studentise)
        shape, count = signed.shape[:2], len(self.keys)
        curves = np.ascontiguousarray(signed).reshape(-1, count)
        # Skewness moves the two tails of t in opposite ways, so its size is the safer to rank.
        if self.studentise:
            curves = np.abs(curves)
        ranks = _extreme_ranks(curves, "greater" if self.studentise else "two-sided")
        ordered = np.sort(ranks)
        pvalues = np.maximum(ordered.searchsorted(ranks, "right") / count, model.smallest_pvalue)
        inside = curves[:, pvalues > self.alpha]
        upper = inside.max(axis=1).reshape(shape)
        spread = np.sqrt(np.einsum("ij,ij->i", curves, curves) / count)
        return Outcome(
            model=model,
            tested=tested,
            estimates=model.weights @ (values - values[0]),
            observed=signed[:, :, 0].copy(),
            lower=-upper if self.studentise else inside.min(axis=1).reshape(shape),
            upper=upper,
            measure=float(ranks[0] / count),
            pvalue=float(pvalues[0]),
            standing=np.maximum((ordered.searchsorted(ranks) + 1) / count, model.smallest_pvalue),
            deviation=(np.abs(curves) / np.where(spread > 0, spread, 1.0)[:, None]).max(axis=0),
        )


def _extreme_ranks(curves: FloatArray, alternative: str) -> FloatArray:
    """The place of each column by extreme rank length, with ranks taken among the distinct ones.

    With few units each arrangement is drawn many times. If its copies shared their ranks, the one
    drawn least often would be the most extreme, even if it led at only one r. All the columns are
    treated alike, so the test stays exact.
    """
    from pyspat.envelopes.ordering._ranks import doubled_ranks, lexical_ranks

    rows = np.ascontiguousarray(curves.T) + 0.0  # so that no zero has a sign
    keys = rows.view(f"V{rows[0].nbytes}").ravel()
    _, first, copies = np.unique(keys, return_index=True, return_inverse=True)
    distinct = np.ascontiguousarray(curves[:, first])
    return lexical_ranks(doubled_ranks(distinct, alternative)[:, copies])


def adjusted(outcomes: Sequence[Outcome | UntestableError]) -> dict[str, FloatArray]:
    """The p-value of each, raw and adjusted. It is NaN for those that were not tested."""
    tests = {k: one for k, one in enumerate(outcomes) if isinstance(one, Outcome)}
    table = np.full((3, len(outcomes)), np.nan)
    if tests:
        raw = np.array([one.pvalue for one in tests.values()])
        table[:, list(tests)] = raw
    if len(tests) > 1:
        scores = _scores(list(tests.values()))
        table[1:, list(tests)] = np.clip([step_down(scores), false_discovery(scores)], raw, 1.0)
    return dict(zip(("pvalue", "pvalue_fwer", "pvalue_fdr"), table, strict=True))


def _scores(tests: list[Outcome]) -> Any:
    """Tests by permutations, on one scale where small is extreme.

    Each test has a permutation with the least p-value. By p-values alone, 100 tests would put a
    tenth of 999 permutations level with the clearest finding. So deviations break the ties.
    """
    standing = np.array([one.standing for one in tests])
    deviation = np.array([one.deviation for one in tests])
    # Complex numbers sort by their real part first.
    return np.unique(standing - 1j * deviation, return_inverse=True)[1].reshape(standing.shape)


def step_down(scores: Any) -> FloatArray:
    """Westfall and Young's: each is set against the best score of the tests that are no better."""
    order = np.argsort(scores[:, 0], kind="stable")
    best = np.minimum.accumulate(scores[order[::-1]], axis=0)[::-1]
    shares = (best <= scores[order, :1]).mean(axis=1)
    return np.asarray(np.maximum.accumulate(shares)[np.argsort(order)])


def false_discovery(scores: Any) -> FloatArray:
    """Benjamini and Hochberg's step-up, with the false discoveries counted in the permutations."""
    order = np.argsort(scores[:, 0], kind="stable")
    own = scores[order, 0]
    in_all = np.sort(scores, axis=None).searchsorted(own, "right")
    rates = in_all / (scores.shape[1] * own.searchsorted(own, "right"))
    rates = np.minimum.accumulate(rates[::-1])[::-1]
    return np.asarray(rates[np.argsort(order)])
