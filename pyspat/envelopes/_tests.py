"""Global envelope tests and central regions of given curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat.bridge._calls import run_script
from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import SummaryFunction
from pyspat.core._base import read_only
from pyspat.core._checks import check_choice, check_probability
from pyspat.envelopes._curves import DEVIATION_KINDS, KINDS, CurveSet, check_test_options, gather
from pyspat.envelopes._results import CentralRegion, CombinedEnvelopeTest, EnvelopeTest

# From here on GET orders curves by their six most extreme ranks only; native code stays exact.
_GET_APPROXIMATES_FROM = 10**7


def global_envelope_test(
    observed: ArrayLike | SummaryFunction,
    simulated: ArrayLike | Sequence[SummaryFunction] | None = None,
    r: ArrayLike | None = None,
    theoretical: ArrayLike | None = None,
    *,
    kind: str = "erl",
    alternative: str = "two-sided",
    alpha: float = 0.05,
    engine: Engine | None = None,
) -> EnvelopeTest:
    """Test a curve against simulated ones at all r at once. The twin of GET's function.

    The test is exact when all the curves are exchangeable under the null.

    Parameters
    ----------
    observed : array_like or SummaryFunction
        Or, alone, an envelope from spatstat made with ``savefuns=True``.
    simulated : array_like or sequence of SummaryFunction
        One curve a row. There must be at least ``1 / alpha - 1``.
    r : array_like, optional
        The argument values. Those at which some curve is not finite are left out, with a warning.
    theoretical : array_like, optional
        The curve expected under the null. The default is the mean of all the curves.
    kind : {"erl", "rank", "cont", "area", "qdir", "st", "unscaled"}
        How curves are ordered: by extreme rank length, extreme rank, continuous rank or area rank;
        or by the largest deviation, scaled by quantiles, by the standard deviation or not at all.
    alternative : {"two-sided", "less", "greater"}
        The last three kinds are two-sided only.
    alpha : float
    engine : {"auto", "r", "native"}, optional
        ``"auto"`` uses GET where it is installed.

    Returns
    -------
    EnvelopeTest

    Examples
    --------
    >>> curves = np.random.default_rng(0).normal(size=(100, 20))
    >>> ps.global_envelope_test(curves[0] + 5, curves[1:]).pvalue
    0.01
    """
    item = gather(observed, simulated, r, theoretical)
    return run_test([item], kind, alternative, alpha, engine).tests[0]


def combined_envelope_test(
    observed: Sequence[Any],
    simulated: Sequence[Any] | None = None,
    r: Sequence[Any] | None = None,
    theoretical: Sequence[Any] | None = None,
    *,
    kind: str = "erl",
    alternative: str = "two-sided",
    alpha: float = 0.05,
    engine: Engine | None = None,
) -> CombinedEnvelopeTest:
    """One test on several statistics, each given equal weight. GET's two-step combined test.

    It takes the arguments of `global_envelope_test`, the first four as lists with an entry per
    statistic. Row i of every ``simulated`` must come from the same simulation.

    Returns
    -------
    CombinedEnvelopeTest

    Examples
    --------
    >>> a, b = np.random.default_rng(0).normal(size=(2, 100, 20))
    >>> ps.combined_envelope_test([a[0] + 5, b[0] + 5], [a[1:], b[1:]]).pvalue
    0.01
    """
    lists = [
        [None] * len(observed) if part is None else part for part in (simulated, r, theoretical)
    ]
    if len(observed) == 0 or any(len(part) != len(observed) for part in lists):
        raise ValueError(
            "observed, simulated, r and theoretical each need one entry per statistic."
        )
    sets = [gather(*parts) for parts in zip(observed, *lists, strict=True)]
    return run_test(sets, kind, alternative, alpha, engine)


def central_region(
    curves: ArrayLike | Sequence[SummaryFunction],
    r: ArrayLike | None = None,
    *,
    coverage: float = 0.5,
    kind: str = "erl",
    engine: Engine | None = None,
) -> CentralRegion:
    """The band that holds the most central share of some curves. The twin of GET's function.

    ``curves`` has one curve a row. The central curve is their pointwise median, or their mean for
    the kinds "qdir" (here scaled by quartiles), "st" and "unscaled".

    Returns
    -------
    CentralRegion

    Examples
    --------
    >>> ps.central_region(np.arange(10)[:, None] * np.ones(3), coverage=0.6).upper
    array([7., 7., 7.])
    """
    item = gather(None, curves, r, None)
    check_choice("kind", kind, KINDS)
    count = len(item.curves)
    if min(check_probability("coverage", coverage), 1 - coverage) * count < 1 - 1e-9:
        raise ValueError(
            f"{count} curves are too few for coverage={coverage}: at least one must lie inside the "
            "region and one outside. Add curves, or bring coverage nearer to 0.5."
        )
    used = _engine_for([item], engine)
    if used == "r":
        centre = "mean" if kind in DEVIATION_KINDS else "median"
        band = run_script(
            "central_region", set=_for_r(item), kind=kind, coverage=coverage, central=centre
        )
    else:
        from pyspat.envelopes.ordering import _native

        band = _native.central_region(item, kind, coverage)
    return CentralRegion(**_fields(item, band, kind, used), coverage=coverage)


def run_test(
    sets: Sequence[CurveSet],
    kind: str,
    alternative: str,
    alpha: float,
    engine: Engine | None,
    null: str | None = None,
) -> CombinedEnvelopeTest:
    counts = [len(item.curves) - 1 for item in sets]
    if len(set(counts)) > 1:
        raise ValueError(
            f"The statistics have {counts} simulations. They must share the same ones."
        )
    check_test_options(kind, alternative, alpha, counts[0])
    used = _engine_for(sets, engine)
    if used == "r":
        found = run_script(
            "envelope_test",
            sets=list(map(_for_r, sets)),
            kind=kind,
            alternative=alternative,
            alpha=alpha,
        )
    else:
        from pyspat.envelopes.ordering import _native

        found = _native.envelope_test(sets, kind, alternative, alpha)
    interval = found["p_interval"]
    # GET subtracts from one, which can leave a p-value of exactly alpha a hair above it.
    pvalue = round(found["pvalue"] * (counts[0] + 1)) / (counts[0] + 1)
    if kind in DEVIATION_KINDS and len(sets) == 1:  # deviations that differ by rounding are ties
        pvalue = float(np.mean(found["measure"] >= found["measure"][0] * (1 - 1e-12)))
    joint = {"measure": read_only(found["measure"]), "critical": float(found["critical"])}
    tests = tuple(
        EnvelopeTest(
            **_fields(item, band | joint, kind, used),
            observed=item.curves[0],
            simulated=item.curves[1:],
            pvalue=pvalue,
            p_interval=None if interval is None else (float(interval[0]), float(interval[1])),
            alternative=alternative,
            alpha=alpha,
            null=null,
            scale=item.scale,
        )
        for item, band in zip(sets, found["bands"], strict=True)
    )
    return CombinedEnvelopeTest(pvalue=pvalue, tests=tests, alpha=alpha, engine=used, **joint)  # type: ignore[arg-type]


def _engine_for(sets: Sequence[CurveSet], engine: Engine | None) -> str:
    exact = max(item.curves.size for item in sets) < _GET_APPROXIMATES_FROM
    return choose_engine(engine, auto="r" if exact else "native", needs_get=True)


def _for_r(item: CurveSet) -> dict[str, Any]:
    return {"curves": item.curves, "theoretical": item.theoretical}


def _fields(item: CurveSet, band: dict[str, Any], kind: str, engine: str) -> dict[str, Any]:
    names = ("central", "lower", "upper", "measure")
    arrays = {name: read_only(np.array(band[name], ndmin=1)) for name in names}
    labels = {"kind": kind, "name": item.name, "units": item.units, "engine": engine}
    return {"r": item.r, "critical": float(band["critical"]), **arrays, **labels}
