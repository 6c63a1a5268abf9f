"""Simulate a null model, and test a pattern against it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, overload

import numpy as np

from pyspat.bridge import RObject
from pyspat.bridge._engine import Engine, choose_engine, requested_engine, simulation_loop
from pyspat.core import Bandwidth, Hyperframe, Image, PointPattern
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_count, check_pattern
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed, run_tasks, spawn_streams
from pyspat.core._warnings import muted, warn
from pyspat.envelopes._curves import check_test_options, gather
from pyspat.envelopes._results import CombinedEnvelopeTest, EnvelopeTest
from pyspat.envelopes._statistic import Curve, Statistic, refuse_values_at_points
from pyspat.envelopes._tests import run_test
from pyspat.pairs import l_function
from pyspat.simulate._nulls import (
    CompleteRandomness,
    InhomogeneousPoisson,
    NullModel,
    RandomLabelling,
    UserSimulator,
    resolve_null,
)

_BLOCKS = 64


@overload
def envelope(X: PointPattern, statistic: Statistic = ..., **options: Any) -> EnvelopeTest: ...
@overload
def envelope(
    X: PointPattern, statistic: Sequence[Statistic], **options: Any
) -> CombinedEnvelopeTest: ...
def envelope(
    X: PointPattern,
    statistic: Statistic | Sequence[Statistic] = l_function,
    *,
    null: Any = None,
    n_simulations: int | None = None,
    kind: str = "erl",
    alternative: str = "two-sided",
    alpha: float = 0.05,
    rng: Seed = None,
    engine: Engine | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> EnvelopeTest | CombinedEnvelopeTest:
    """A global envelope test of a pattern: spatstat's ``envelope``, then GET's test, in one call.

    Parameters
    ----------
    X : PointPattern
    statistic : callable or list of callables
        Takes a pattern and returns a SummaryFunction or an array: `l_function`, ``ps.r.Gest`` or
        your own. Several give a combined test.
    null : optional
        ``"csr"``, ``"binomial"`` (the same with a fixed count), ``"labelling"``, a model from
        `pyspat.simulate`, a fitted R model, a function of ``(rng)`` or ``(X, rng)``, or a list of
        patterns. The default is ``"csr"`` or, given ``intensity``, a Poisson process with that.
    n_simulations : int, optional
        999, or the length of a list of patterns.
    kind, alternative, alpha
        As in `global_envelope_test`.
    rng : optional
        The same seed gives the same result for any ``n_jobs``.
    engine : {"auto", "r", "native"}, optional
        For the test, and for statistics that name no engine of their own.
    n_jobs, progress : optional
    **options
        For the statistic, such as ``rmax`` or ``correction``. With ``intensity="cvl"`` or a
        Bandwidth, the intensity is estimated anew on each simulated pattern, as it should be.

    Notes
    -----
    A test is exact only if nothing in the null model was estimated from ``X``.

    Examples
    --------
    >>> ps.envelope(ps.datasets.spatstat("cells"), n_simulations=99, rng=0)
    <EnvelopeTest of L against complete spatial randomness: p = 0.01 ...>
    """
    check_pattern(X)
    several = isinstance(statistic, Sequence) and not isinstance(statistic, str)
    statistics: list[Any] = list(statistic) if several else [statistic]  # type: ignore[arg-type]
    if not statistics or not all(map(callable, statistics)):
        raise TypeError(f"statistic must be a function such as ps.l_function, not {statistic!r}.")
    patterns = _given_patterns(null, n_simulations)
    count = check_count("n_simulations", 999 if n_simulations is None else n_simulations)
    count = count if patterns is None else len(patterns)
    check_test_options(kind, alternative, alpha, count)
    engine = requested_engine(engine)
    choose_engine(engine, auto="native", needs_get=True)  # fail now, not after the simulations
    if not isinstance(null, RandomLabelling) and not (
        isinstance(null, str) and null == "labelling"
    ):
        for function in statistics:
            refuse_values_at_points(getattr(function, "keywords", {}) | options)
    with simulation_loop(engine):
        curves = [Curve.observe(function, X, options) for function in statistics]
        model = None if patterns is not None else _null_for(null, curves, options)
        source = model._simulator(X) if model else _itself
    size = sum(curve.values.size for curve in curves)
    require_memory(
        48 * count * size, f"{count:,} curves of {size:,} values", "Lower n_simulations."
    )
    for pattern in patterns or _trial(model, source):
        if check_pattern(pattern, "What the simulator returns").window != X.window:
            warn(
                "Some patterns of the null are in another window than X, so the test is not exact."
            )
            break
    inputs = list(enumerate(patterns or spawn_streams(rng, count)))
    step = math.ceil(count / _BLOCKS)
    blocks = [inputs[start : start + step] for start in range(0, count, step)]
    results = run_tasks(
        partial(_simulate_block, source, curves, engine),
        blocks,
        n_jobs=n_jobs,
        progress=progress,
        description="simulations",
        sizes=list(map(len, blocks)),
    )
    sets = []
    for position, curve in enumerate(curves):
        simulated = np.vstack([block[position] for block in results])
        theoretical = curve.theoretical_under(model)
        sets.append(gather(curve.observed, simulated, None, theoretical))
    test = run_test(sets, kind, alternative, alpha, engine, str(model or "the given patterns"))
    return test if several else test.tests[0]


def _given_patterns(null: Any, n_simulations: int | None) -> list[Any] | None:
    if isinstance(null, Hyperframe):
        null = null._objects(None)
    if isinstance(null, str | RObject) or not hasattr(null, "__len__"):
        return None
    patterns = [check_pattern(pattern, "Each item of null") for pattern in null]
    if n_simulations not in (None, len(patterns)):
        raise ValueError(f"null holds {len(patterns)} patterns. Leave n_simulations out.")
    return patterns


def _null_for(null: Any, curves: list[Curve], options: dict[str, Any]) -> NullModel:
    """The null model. Against a homogeneous one, an inhomogeneous statistic would mislead."""
    model = resolve_null("csr" if null is None else null)
    inhomogeneous = any(curve.is_inhomogeneous for curve in curves)
    if not inhomogeneous or not isinstance(model, CompleteRandomness):
        return model
    intensity: Any = options.get("intensity")
    is_surface = isinstance(intensity, str | Bandwidth | Image) or callable(intensity)
    if null is None and options.get("types") is None and is_surface:
        return (
            resolve_null(intensity)
            if isinstance(intensity, RObject)
            else InhomogeneousPoisson(intensity)
        )
    raise ValueError(
        "An inhomogeneous statistic needs an inhomogeneous null model, not complete randomness. "
        "State one, such as null=ps.simulate.InhomogeneousPoisson(intensity) or a fitted R model."
    )


def _trial(model: NullModel | None, source: Callable[[Any], PointPattern]) -> list[PointPattern]:
    """One pattern from a user's simulator, to look at. The built-in ones need no looking at."""
    return [source(np.random.default_rng(0))] if isinstance(model, UserSimulator) else []


def _itself(pattern: Any) -> Any:
    return pattern


def _simulate_block(
    source: Callable[[Any], PointPattern], curves: list[Curve], engine: Engine, block: list[Any]
) -> list[FloatArray]:
    rows = []
    with simulation_loop(engine), muted():
        for number, given in block:
            try:
                pattern = check_pattern(source(given), "What the simulator returns")
                rows.append([curve.of(pattern) for curve in curves])
            except Exception as error:
                error.add_note(
                    f"This happened in simulation {number + 1}. If it had too few points, use a "
                    "null model with a fixed count, such as 'binomial'."
                )
                raise
    return [np.array(column) for column in zip(*rows, strict=True)]
