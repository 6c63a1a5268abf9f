"""The balanced independent two-stage test of Baddeley et al. (2017), for a null that was fitted.

A fitted model is closer to its data than the truth is, so the data's p-value is not uniform. Its
distribution is found by repeating the whole test, fit included, on fresh patterns from the model.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pyspat.bridge import RError, RObject, RWarning
from pyspat.bridge._engine import simulation_loop
from pyspat.core import Image, PointPattern
from pyspat.core._base import FloatArray, read_only
from pyspat.core._messages import InPython, Message, Option
from pyspat.core._parallel import run_tasks
from pyspat.core._warnings import muted, warn
from pyspat.envelopes._curves import CurveSet, gather
from pyspat.envelopes._results import CombinedEnvelopeTest
from pyspat.envelopes._shortcut import for_second_stage
from pyspat.envelopes._simulation import Simulation
from pyspat.envelopes._statistic import Curve, keywords_of
from pyspat.envelopes._tests import run_test
from pyspat.simulate._base import NullModel
from pyspat.simulate._fitted import FittedModel

_MOST_FITS = 10


def model_for_two_stages(model: NullModel | None, X: PointPattern) -> NullModel:
    if model is None or not model._is_fitted:
        raise ValueError(
            f"two_stage=True repeats the fit of the null model, but pyspat knows of no fit behind "
            f"{model or 'the given patterns'}. If nothing in it was estimated from this pattern, "
            "one stage is enough: leave two_stage out. Otherwise pass a model that can be fitted "
            "again: ps.simulate.Thomas.fit(X), a ppm or kppm from R, or in place of an Image, "
            "intensity=ps.Trend()."
        )
    return model._for_two_stages(X)


def _options_holding(model: NullModel, curve: Curve) -> list[str]:
    """Those by which the statistic is given the null's own R model, as its intensity."""
    options = keywords_of(curve.function) | curve.options
    if not isinstance(model, FittedModel):
        return []
    return [name for name, value in options.items() if value is model.model]


def warn_of_fixed_weights(
    model: NullModel, curves: Sequence[Curve], used: Sequence[Sequence[Any]]
) -> None:
    """``used`` holds the intensities by which each statistic weighed the observed points."""
    for curve, intensities in zip(curves, used, strict=True):
        fixed = any(isinstance(one, Image | RObject) for one in intensities)
        if fixed and not _options_holding(model, curve):
            warn(
                "The second stage cannot fit the statistic's intensity anew. If it was estimated "
                "from this pattern, the test is not calibrated: pass the fitted model itself as "
                "both intensity and null, or use intensity=ps.Trend()."
            )


def default_count(model: NullModel, alpha: float) -> int:
    """The simulations in each stage. The cost is their square."""
    wanted = 39 if model._is_slow else 99
    return max(wanted, math.ceil(2 / alpha - 1e-9) - 1)


@dataclass(frozen=True, eq=False)
class SecondStage:
    """Turns random streams into the p-values of patterns from the model, each against its fit."""

    first: Simulation
    model: NullModel
    kind: str
    alternative: str
    alpha: float
    count: int

    def run(
        self, streams: Sequence[np.random.Generator], n_jobs: int | None, progress: bool | None
    ) -> FloatArray:
        numbered = list(enumerate(streams, 1))
        outcomes = run_tasks(
            self._task, numbered, n_jobs=n_jobs, progress=progress, description="second stage"
        )
        pvalues, failures = np.array(outcomes).T
        if failures.any():
            warn(
                f"The model could not be fitted to {failures.sum():.0f} simulated patterns, which "
                "were drawn again. The test is conditional on a fit that succeeds."
            )
        return np.array(pvalues)

    def _task(self, task: tuple[int, np.random.Generator]) -> tuple[float, int]:
        number, rng = task
        try:
            with simulation_loop(self.first.engine), muted():
                return self._pvalue(rng)
        except Exception as error:
            error.add_note(f"This happened in test {number} of the second stage.")
            raise

    def _pvalue(self, rng: np.random.Generator) -> tuple[float, int]:
        """The p-value of one pattern, and how many before it could not be fitted."""
        assert self.first.simulator is not None
        for failures in range(_MOST_FITS):
            pattern, observed = self.first.pattern_and_row(self.first.simulator, rng)
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", RWarning)  # about data that are not the user's
                    model = self.model._refitted(pattern)
                    simulator = model._simulator_of_many(pattern, self.count)
                break
            except (ValueError, RError):
                if failures == _MOST_FITS - 1:
                    raise
        quick = [for_second_stage(curve) for curve in self.first.curves]
        for index, curve in enumerate(quick):
            if names := _options_holding(self.model, curve):
                assert isinstance(model, FittedModel)
                refitted = dict.fromkeys(names, model.model)
                quick[index] = replace(curve, options=curve.options | refitted)
                observed[index] = quick[index].of(pattern)
        inner = replace(self.first, curves=quick, simulator=simulator)
        rows = [observed, *(inner.row(rng) for _ in range(self.count))]
        sets = []
        for curve, values in zip(self.first.curves, zip(*rows, strict=True), strict=True):
            curves = np.array(values)
            sets.append(gather(curves[0], curves[1:], None, curve.theoretical_under(model)))
        test = run_test(sets, self.kind, self.alternative, self.alpha, self.first.engine)
        return test.pvalue, failures


def ranked_among(second: FloatArray, pvalue: float) -> float:
    return (1 + int(np.sum(second <= pvalue + 1e-12))) / (len(second) + 1)


def adjusted(
    test: CombinedEnvelopeTest, sets: Sequence[CurveSet], second: FloatArray
) -> CombinedEnvelopeTest:
    """The test with its p-value ranked among the ``second`` ones, and with the band to match."""
    from pyspat.envelopes.ordering import _native

    first, curves, ranked = test.tests[0], len(test.measure), partial(ranked_among, second)
    # The band is that of the first stage, at the largest level at which the two stages reject.
    rejecting = sum(ranked(rank / curves) <= test.alpha for rank in range(1, curves + 1))
    found = _native.envelope_test(sets, first.kind, first.alternative, rejecting / curves)
    if rejecting == 0 and round(test.pvalue * curves) == 1:
        warn(
            Message(
                "The pattern is more extreme than all its simulations, but so are too many in the "
                "second stage for the test to reject. Raise ",
                InPython("n_simulations", Option("n_simulations")),
                ".",
            )
        )
    pvalue, critical, interval = ranked(test.pvalue), float(found["critical"]), first.p_interval
    tests = tuple(
        replace(
            part,
            lower=read_only(np.array(band["lower"])),
            upper=read_only(np.array(band["upper"])),
            critical=critical,
            pvalue=pvalue,
            p_interval=None if interval is None else (ranked(interval[0]), ranked(interval[1])),
            unadjusted_pvalue=test.pvalue,
            second_stage=read_only(second),
        )
        for part, band in zip(test.tests, found["bands"], strict=True)
    )
    return replace(test, tests=tests, pvalue=pvalue, critical=critical)
