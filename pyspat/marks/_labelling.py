"""The global and the local test of random labelling."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import PointPattern
from pyspat.core._base import FloatArray, IntArray, read_only
from pyspat.core._checks import check_choice, check_count
from pyspat.core._memory import require_memory
from pyspat.core._messages import InPython, Message, Option
from pyspat.core._parallel import Seed
from pyspat.core._warnings import warn
from pyspat.envelopes import EnvelopeTest
from pyspat.envelopes._curves import CurveSet, check_test_options, gather
from pyspat.envelopes._tests import run_test
from pyspat.envelopes.ordering import _native
from pyspat.envelopes.ordering._rank_count import count_as_extreme
from pyspat.kernel._given import IntensityLike
from pyspat.marks._adjust import adjusted, resolve_adjustment, warn_if_too_coarse
from pyspat.marks._curves import RESAMPLES, Evaluator, PointCurves, Relabelling
from pyspat.marks._displacements import DisplacementsLike
from pyspat.marks._results import NULL, LocalTest, local_functions
from pyspat.marks._statistic import MarkStatistic, settle
from pyspat.marks._test_functions import TestFunctionLike
from pyspat.marks._weights import CalledWeights


def global_test(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    n_simulations: int = 999,
    kind: str = "erl",
    alternative: str = "two-sided",
    alpha: float = 0.05,
    rng: Seed = None,
    rmax: float | None = None,
    test_function: TestFunctionLike = "l2",
    mark: Any = None,
    mark_sets: Any = None,
    order: int = 2,
    displacements: DisplacementsLike = None,
    correction: str | None = None,
    intensity: IntensityLike | None = "cvl",
    leave_one_out: bool = True,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> EnvelopeTest:
    """Test whether the marks depend on their neighbours anywhere, after Ghorbani et al. (2021).

    A global envelope test of `global_k` against permutations of the marks over the fixed points.
    It takes the options of `local_test`, but for ``adjust`` and ``resample``. The central curve is
    the mean over labellings, since the points need not be Poisson.

    Returns
    -------
    EnvelopeTest
        The p-value, and the curve with its envelope.

    Examples
    --------
    >>> X = ps.marks.simulate_example(rng=0)
    >>> ps.marks.global_test(X, test_function="variogram", n_simulations=39, rng=0).pvalue
    0.025
    """
    # No bootstrap: its repeated marks, summed over all pairs, can reject half of true nulls.
    relabelling = _relabelling("permute", n_simulations, kind, alternative, alpha, rng)
    choose_engine(engine, auto="native", needs_get=True)  # fail now, not after the relabellings
    weighing, tuples = (test_function, mark, mark_sets), (order, displacements, correction)
    statistic = settle(X, (r, rmax), weighing, tuples, (intensity, leave_one_out), engine)
    evaluator = _evaluator(statistic, relabelling, copies=72)
    parts = evaluator.by_blocks(_sum_block, n_jobs, progress)
    sums = evaluator.tied(*(np.sum(part, axis=0) for part in zip(*parts, strict=True)))
    values = evaluator.global_curves(sums, evaluator.labels).T
    if statistic.correction == "border":  # each labelling has had its own divisor
        values = evaluator.tied(values.T.copy(), np.zeros(len(statistic.r))).T
    curves = replace(
        gather(values[0], values[1:], statistic.r, None), name=statistic.name, units=X.units
    )
    return run_test([curves], kind, alternative, alpha, engine, NULL).tests[0]


def local_test(
    X: PointPattern,
    r: ArrayLike | None = None,
    *,
    resample: str = "permute",
    n_simulations: int = 999,
    kind: str = "erl",
    alternative: str = "two-sided",
    alpha: float = 0.05,
    adjust: str | None = None,
    rng: Seed = None,
    rmax: float | None = None,
    test_function: TestFunctionLike = "l2",
    mark: Any = None,
    mark_sets: Any = None,
    order: int = 2,
    displacements: DisplacementsLike = None,
    correction: str | None = None,
    intensity: IntensityLike | None = "cvl",
    leave_one_out: bool = True,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LocalTest:
    """Find where the marks depend on their neighbours: Algorithm 1 of D'Angelo et al. (2023).

    Each point's `local_k` gets a global envelope test against the same relabellings. The null is
    that all the marks are exchangeable. A rejection marks a place where that fails; it does not
    say that the point's own mark is odd.

    Parameters
    ----------
    X : PointPattern
    resample : {"permute", "bootstrap", "conditional"}
        Draw all the marks without replacement or with it, or permute all but the point's own.
        The two permutations give exact tests.
    n_simulations : int
    kind, alternative, alpha
        As in `global_envelope_test`.
    adjust : {None, "holm", "bh"}
        For the number of points: Holm's adjustment, or Benjamini and Hochberg's. Holm's can only
        reject if ``n_simulations + 1`` is at least the number of points over ``alpha``.
    rng : optional
        The same seed gives the same result for any ``n_jobs`` and either engine.
    test_function
        As in `local_k`. The paper's ``"l2"`` does worse than chance on a patch whose mean is
        shifted. To find patches of curves that are alike, use ``"dcov"`` with ``"greater"``.
    r, rmax, mark, mark_sets, order, displacements, correction, intensity, leave_one_out
        As in `local_k`. Under the border correction, a point is tested at the r that it clears.
    engine : {"auto", "r", "native"}, optional
        ``"r"`` sends each point's curves to GET, for cross-checking. ``"auto"`` ranks natively,
        and has spatstat estimate the intensity where R loads.
    n_jobs, progress : optional

    Returns
    -------
    LocalTest
        Each point's p-value and curve.

    Examples
    --------
    >>> X = ps.marks.simulate_scenario("homogeneous", "mean", rng=0)
    >>> test = ps.marks.local_test(X, test_function="dcov", alternative="greater", rng=0)
    >>> bool(test.rejected[X.marks["feature"]].mean() > 0.8)
    True
    """
    check_choice("resample", resample, RESAMPLES)
    relabelling = _relabelling(resample, n_simulations, kind, alternative, alpha, rng)
    adjust = resolve_adjustment(adjust)
    used = choose_engine(engine, auto="native", needs_get=True)
    weighing, tuples = (test_function, mark, mark_sets), (order, displacements, correction)
    statistic = settle(X, (r, rmax), weighing, tuples, (intensity, leave_one_out), engine)
    if adjust == "holm":
        warn_if_too_coarse(len(X), relabelling.count, alpha, adjust)
    evaluator = _evaluator(statistic, relabelling, copies=8)
    if (resample, alternative) == ("bootstrap", "greater") and evaluator.weights.is_distance:
        warn(
            "A bootstrap repeats marks, which lowers their distances, so against 'greater' it "
            "rejects somewhat more often than alpha. Use resample='permute', which is exact."
        )
    work = partial(_test_block, (kind, alternative, alpha, used))
    parts = evaluator.by_blocks(work, n_jobs, progress)
    counts, observed = (np.concatenate(part) for part in zip(*parts, strict=True))
    total = relabelling.count + 1
    pvalues = adjusted(counts, total, adjust)
    if adjust == "bh" and counts.min() == 1 and pvalues.min() > alpha:
        warn_if_too_coarse(len(X), relabelling.count, alpha, adjust)
    return LocalTest(
        pvalues=read_only(counts / total),
        adjusted_pvalues=read_only(pvalues),
        functions=local_functions(evaluator, observed),
        kind=kind,
        alternative=alternative,
        alpha=float(alpha),
        adjust=adjust,
        resample=resample,
        n_simulations=relabelling.count,
        engine=used,
        _statistic=statistic,
        _seed=relabelling.seed,
    )


def _relabelling(
    resample: str, n_simulations: int, kind: str, alternative: str, alpha: float, rng: Seed
) -> Relabelling:
    count = check_count("n_simulations", n_simulations)
    check_test_options(kind, alternative, alpha, count)
    seed = np.random.default_rng(rng).integers(2**53, size=4)
    return Relabelling(resample, count, tuple(seed.tolist()))


def _evaluator(statistic: MarkStatistic, relabelling: Relabelling, copies: int) -> Evaluator:
    size = len(statistic.r)
    what = f"{relabelling.count:,} curves of {size:,} values"
    require_memory(
        8 * copies * relabelling.count * size,
        what,
        Message(
            "Lower ",
            InPython("n_simulations", Option("n_simulations")),
            InPython(", or pass an r with fewer values"),
            ".",
        ),
    )
    evaluator = Evaluator(statistic, relabelling)
    named = not isinstance(evaluator.weights, CalledWeights) and not evaluator.filtered
    if len(evaluator.counts) == 1:
        warn("Relabelling cannot change this statistic, so p is 1. Check mark and test_function.")
    elif named and evaluator.counts.max() == 1 and statistic.marks().kind == "categories":
        warn(
            "Each point is in a category of its own, so there is nothing to test. If the marks are "
            "numbers that were read as text, convert them with pd.to_numeric."
        )
    elif len(evaluator.neighbourhoods.neighbours) == 0:
        warn(f"No two points are within {statistic.r[-1]:.4g}, so p is 1. Raise rmax, or extend r.")
    return evaluator


def _sum_block(evaluator: Evaluator, points: range) -> tuple[FloatArray, FloatArray]:
    size = len(evaluator.statistic.r)
    sums, mass = np.zeros((size, evaluator.labels.shape[1])), np.zeros(size)
    for i in points:
        curves = evaluator.curves(i)
        sums[: curves.stop] += curves.spread(curves.values)
        mass[: curves.stop] += curves.spread(curves.mass)
    return sums, mass


def _test_block(
    options: tuple[str, str, float, Any], evaluator: Evaluator, points: range
) -> tuple[IntArray, FloatArray]:
    """For each point, the number of curves as extreme as its own, and its own."""
    counts = np.full(len(points), evaluator.labels.shape[1])
    observed = np.full((len(points), len(evaluator.statistic.r)), np.nan)
    for row, i in enumerate(points):
        curves = evaluator.curves(i)
        observed[row, : curves.stop] = curves.spread(curves.values[:, 0])
        if len(curves.steps):
            evaluator.tied(curves.values, curves.mass)
            counts[row] = _count(curves, evaluator.statistic.r, *options)
    return counts, observed


def _count(
    curves: PointCurves, r: FloatArray, kind: str, alternative: str, alpha: float, engine: Any
) -> int:
    values = curves.values
    if engine == "native" and kind in ("erl", "rank"):  # both have the p-value of "erl"
        low, high = alternative != "greater", alternative != "less"
        return count_as_extreme(values, np.sort(values, axis=1), curves.repeats, low, high)
    item = CurveSet(curves.spread(values).T, r[: curves.stop], None)
    if engine == "r":
        pvalue = run_test([item], kind, alternative, alpha, engine).pvalue
    else:
        pvalue = _native.envelope_test([item], kind, alternative, alpha)["pvalue"]
    return round(pvalue * len(item.curves))
