"""Simulate a null model, and test a pattern against it."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, overload

import numpy as np

from pyspat.bridge import RObject
from pyspat.bridge._engine import Engine, choose_engine, requested_engine, simulation_loop
from pyspat.core import Bandwidth, Hyperframe, Image, PointPattern, SummaryFunction
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats, check_count, check_pattern
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed, run_tasks, spawn_streams
from pyspat.core._warnings import muted, warn
from pyspat.envelopes._curves import check_test_options, gather, same_radii
from pyspat.envelopes._results import CombinedEnvelopeTest, EnvelopeTest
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

Statistic = Callable[..., Any]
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
    patterns = _given_patterns(null, n_simulations, X)
    count = check_count("n_simulations", 999 if n_simulations is None else n_simulations)
    count = count if patterns is None else len(patterns)
    check_test_options(kind, alternative, alpha, count)
    engine = requested_engine(engine)
    choose_engine(engine, auto="native", needs_get=True)  # fail now, not after the simulations
    if not isinstance(null, RandomLabelling) and not (
        isinstance(null, str) and null == "labelling"
    ):
        for function in statistics:
            _refuse_values_at_points(getattr(function, "keywords", {}) | options)
    with simulation_loop(engine):
        curves = [_Curve.observe(function, X, options) for function in statistics]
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


@dataclass(frozen=True, eq=False)
class _Curve:
    """A statistic, fixed at the distances that it chose for the observed pattern."""

    function: Statistic
    options: dict[str, Any]
    observed: SummaryFunction | FloatArray

    @classmethod
    def observe(cls, function: Statistic, X: PointPattern, options: dict[str, Any]) -> _Curve:
        curve = cls(function, options, _as_curve(function(X, **options)))
        if not isinstance(curve.observed, SummaryFunction) or not _takes_r(function):
            return curve
        if curve.observed.r[-1] > (options.get("rmax") or math.inf) * (1 + 1e-9):
            r = np.linspace(0, options["rmax"], 513)  # some of spatstat's functions ignore rmax
            curve = replace(curve, observed=_as_curve(function(X, **options | {"r": r})))
        # The default r depends on the number of points. A partial may hold an rmax of its own.
        fixed = {name: value for name, value in options.items() if name != "rmax"}
        fixed |= {"rmax": None} if "rmax" in getattr(function, "keywords", ()) else {}
        return replace(curve, options=fixed | {"r": getattr(curve.observed, "r", None)})

    @property
    def values(self) -> FloatArray:
        return self.observed.values if isinstance(self.observed, SummaryFunction) else self.observed

    @property
    def is_inhomogeneous(self) -> bool:
        return (
            re.search(r"(?<![a-z])inhom(?![a-z])", getattr(self.observed, "name", "")) is not None
        )

    def theoretical_under(self, model: NullModel | None) -> FloatArray | None:
        """It holds for a Poisson process, and only if the statistic is given its very intensity."""
        applies = isinstance(model, CompleteRandomness)
        if isinstance(model, InhomogeneousPoisson):
            estimated = isinstance(model.intensity, str | Bandwidth)  # that biases all the curves
            applies = model.intensity is self.options.get("intensity") and not estimated
        return getattr(self.observed, "theoretical", None) if applies else None

    def of(self, pattern: PointPattern) -> FloatArray:
        found = _as_curve(self.function(pattern, **self.options))
        if not isinstance(found, SummaryFunction):
            if found.shape == self.values.shape:
                return found
        elif isinstance(self.observed, SummaryFunction) and same_radii(found.r, self.observed.r):
            # spatstat may prefer another correction for another number of points.
            return found[self.observed._preferred]
        raise ValueError(
            "The statistic changed its distances from one pattern to the next. Give it an "
            "argument r, or fix r inside it."
        )


def _as_curve(result: Any) -> SummaryFunction | FloatArray:
    if isinstance(result, SummaryFunction):
        return result
    values = np.atleast_1d(as_floats("What the statistic returns", result))
    if values.ndim != 1:
        raise ValueError(
            f"The statistic must return one curve, not an array of shape {values.shape}."
        )
    return values


def _takes_r(function: Statistic) -> bool:
    return isinstance(function, RObject) or "r" in inspect.signature(function).parameters


def _given_patterns(null: Any, n_simulations: int | None, X: PointPattern) -> list[Any] | None:
    if isinstance(null, Hyperframe):
        null = null._objects(None)
    if isinstance(null, str | RObject) or not hasattr(null, "__len__"):
        return None
    patterns = [check_pattern(pattern, "Each item of null") for pattern in null]
    if n_simulations not in (None, len(patterns)):
        raise ValueError(f"null holds {len(patterns)} patterns. Leave n_simulations out.")
    return patterns


def _null_for(null: Any, curves: list[_Curve], options: dict[str, Any]) -> NullModel:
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


def _refuse_values_at_points(options: dict[str, Any]) -> None:
    for name, value in options.items():
        parts = value.values() if isinstance(value, Mapping) else [value]
        is_intensity = name == "intensity" or "lambda" in name
        if is_intensity and any(not isinstance(p, RObject) and np.ndim(p) > 0 for p in parts):
            raise ValueError(
                "Intensities at the observed points say nothing of simulated ones. Pass an Image, "
                "a function, a Bandwidth or a rule such as 'cvl'."
            )


def _trial(model: NullModel | None, source: Callable[[Any], PointPattern]) -> list[PointPattern]:
    """One pattern from a user's simulator, to look at. The built-in ones need no looking at."""
    return [source(np.random.default_rng(0))] if isinstance(model, UserSimulator) else []


def _itself(pattern: Any) -> Any:
    return pattern


def _simulate_block(
    source: Callable[[Any], PointPattern], curves: list[_Curve], engine: Engine, block: list[Any]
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
