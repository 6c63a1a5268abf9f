"""Simulate a null model, and test a pattern against it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from pyspat.bridge._engine import Engine, choose_engine, requested_engine, simulation_loop
from pyspat.core import PointPattern
from pyspat.core._base import FloatArray
from pyspat.core._checks import check_count
from pyspat.core._memory import require_memory
from pyspat.core._messages import InPython, Message, Option
from pyspat.core._parallel import Seed, spawn_streams
from pyspat.core._warnings import warn
from pyspat.core.patterns._pattern import check_pattern
from pyspat.envelopes import _between_types, _two_stage
from pyspat.envelopes._curves import check_test_options, gather
from pyspat.envelopes._estimated import settle_intensity, types_named
from pyspat.envelopes._null_choice import choose_null, given_patterns
from pyspat.envelopes._results import CombinedEnvelopeTest, EnvelopeTest
from pyspat.envelopes._rounding import warn_if_owed_to_rounding
from pyspat.envelopes._shortcut import with_shortcut
from pyspat.envelopes._simulation import Simulation
from pyspat.envelopes._statistic import Curve, Statistic, keywords_of, refuse_values_at_points
from pyspat.envelopes._tests import run_test
from pyspat.pairs import l_function
from pyspat.simulate._base import NullModel, Simulator
from pyspat.simulate._independent import CompleteRandomness, RandomLabelling
from pyspat.simulate._resolve import UserSimulator
from pyspat.simulate._shift import RandomShift, Shifter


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
    two_stage: bool = False,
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
        ``"csr"``, ``"binomial"`` (the same with a fixed count), ``"labelling"``, ``"shift"``
        (two stationary types are independent), a model from `pyspat.simulate`, a fitted R model, a
        function of ``(rng)`` or ``(X, rng)``, or a list of patterns. The default is ``"csr"`` or,
        given ``intensity``, a Poisson process with that.
    two_stage : bool
        Allow for the null model's having been fitted to ``X``, by repeating the fit and the test on
        ``n_simulations`` patterns from it. The twin of ``GET.composite`` and ``bits.test``.
    n_simulations : int, optional
        999, or the length of a list of patterns. With ``two_stage`` it is the number in each stage:
        99, or 39 for a model that only R can simulate.
    kind, alternative, alpha
        As in `global_envelope_test`.
    rng : optional
        The same seed gives the same result for any ``n_jobs``.
    engine : {"auto", "r", "native"}, optional
        For the test, and for statistics that name no engine of their own.
    n_jobs, progress : optional
    **options
        For the statistic, such as ``rmax`` or ``correction``. With ``intensity=Trend()`` the trend
        is fitted anew to each simulated pattern, and the test keeps its level. A rule or a
        Bandwidth does not, and warns.

    Returns
    -------
    EnvelopeTest or CombinedEnvelopeTest
        The latter if ``statistic`` is a list.

    Notes
    -----
    A test is exact only if nothing in the null model was estimated from ``X``. Against a fitted
    ``ppm`` or cluster process, one stage rejects too seldom; ``two_stage=True`` corrects that.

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
    patterns = given_patterns(null, n_simulations)
    count = check_count("n_simulations", 999 if n_simulations is None else n_simulations)
    count = count if patterns is None else len(patterns)
    if not isinstance(two_stage, bool | np.bool_):
        raise TypeError(f"two_stage must be True or False, not {two_stage!r}.")
    check_test_options(kind, alternative, alpha, count)
    engine = requested_engine(engine)
    choose_engine(engine, auto="native", needs_get=True)  # fail now, not after the simulations
    labelling = isinstance(null, RandomLabelling) or (isinstance(null, str) and null == "labelling")
    if not labelling:
        for function in statistics:
            refuse_values_at_points(keywords_of(function) | options)
    named = types_named(statistics, options)
    options = settle_intensity(X, options, named)
    with simulation_loop(engine):
        observed = [Curve.observe(function, X, options) for function in statistics]
        curves = [with_shortcut(curve, X) for curve, _ in observed]
        used = [own for _, own in observed]
        intensities = [intensity for own in used for intensity in own]
        model = None if patterns is not None else choose_null(X, null, options, named, used)
        if null is None and isinstance(model, CompleteRandomness):
            _between_types.warn_of_default_null(curves, X)
        if two_stage:
            model = _two_stage.model_for_two_stages(model, X)
            _two_stage.warn_of_fixed_weights(model, curves, used)
            count = _two_stage.default_count(model, alpha) if n_simulations is None else count
        if isinstance(model, RandomShift):
            model = _between_types.shift_for(model, curves, X)
        simulator = model._simulator(X) if model else None
        if isinstance(simulator, Shifter):
            _between_types.check_shift(simulator, curves, X, intensities)
    size = sum(curve.values.size for curve in curves)
    cure = Message("Lower ", InPython("n_simulations", Option("n_simulations")), ".")
    require_memory(48 * count * size, f"{count:,} curves of {size:,} values", cure)
    _compare_windows(X, patterns or _trial(model, simulator))
    simulation = Simulation(X, curves, simulator, engine)
    sources: list[Any] = patterns or spawn_streams(rng, 2 * count if two_stage else count)
    if isinstance(model, RandomShift):
        simulated = _between_types.shifted_curves(simulation, sources, n_jobs, progress)
    else:
        simulated = simulation.run(sources[:count], n_jobs, progress)
    sets = [
        gather(
            curve.observed, _told_apart(curve, rows, model), None, curve.theoretical_under(model)
        )
        for curve, rows in zip(curves, simulated, strict=True)
    ]
    test = run_test(sets, kind, alternative, alpha, engine, str(model or "the given patterns"))
    if two_stage and model is not None:
        stage = _two_stage.SecondStage(simulation, model, kind, alternative, alpha, count)
        test = _two_stage.adjusted(test, sets, stage.run(sources[count:], n_jobs, progress))
    if test.rejected and _loses_rounding(model, simulator):
        with simulation_loop(engine):
            warn_if_owed_to_rounding(X, curves, sets, test.tests[0])
    return test if several else test.tests[0]


def _loses_rounding(model: NullModel | None, simulator: Simulator | None) -> bool:
    """Whether the null is known to draw places that are off the lattice of the data's."""
    if isinstance(simulator, Shifter):
        return not simulator.keeps_rounding
    return not isinstance(model, RandomLabelling | UserSimulator | None)


def _trial(model: NullModel | None, simulator: Simulator | None) -> list[PointPattern]:
    """One pattern from a user's simulator, to look at. The built-in ones need no looking at."""
    if simulator is None or not isinstance(model, UserSimulator):
        return []
    return [check_pattern(simulator(np.random.default_rng(0)), "What the simulator returns")]


def _compare_windows(X: PointPattern, patterns: list[PointPattern]) -> None:
    if not all(X.window._is_region_of(pattern.window) for pattern in patterns):
        warn("Some patterns of the null are in another window than X, so the test is not exact.")


def _told_apart(curve: Curve, simulated: FloatArray, model: NullModel | None) -> FloatArray:
    """The simulated curves, with a warning if the null cannot move the statistic at all."""
    for rows in (simulated[:1], simulated):  # the first row nearly always settles it
        if not np.allclose(rows, curve.values, rtol=1e-11, atol=0, equal_nan=True):
            return simulated
    if isinstance(model, RandomLabelling):
        cause = (
            "Random labelling moves only the marks, and either the statistic ignores the marks or "
            "they are all alike. Use one that depends on them, such as ps.l_function with "
            "types=(first, second), or test the locations with null='binomial'."
        )
    else:
        cause = (
            "The null model keeps what the statistic measures, or no points are this close. Use "
            "another statistic, or larger distances."
        )
    warn(f"Every simulated curve equals the observed one, so the test can find nothing. {cause}")
    return np.broadcast_to(curve.values, simulated.shape)  # rounding must not pass for evidence
