"""Rejections that are owed to how the coordinates were recorded.

Rounded or repeated coordinates give distances that simulated points never have. A global test sees
that, and its p-value then says nothing of clustering.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyspat.core import PointPattern, SummaryFunction
from pyspat.core._base import FloatArray
from pyspat.core._warnings import muted, warn
from pyspat.envelopes._curves import CurveSet
from pyspat.envelopes._results import EnvelopeTest
from pyspat.envelopes._statistic import Curve
from pyspat.envelopes._tests import run_test
from pyspat.envelopes._two_stage import ranked_among

_LEAST_GAPS = 8
_MOST_TRIES = 50
_SEED = 740_562_193  # unlike one that the data may have been simulated with
_SINGLE_STEPS = 0.4  # of the gaps, at least: a finer rounding seldom sways a test
_LEAST_ON_STEPS, _LEEWAY = 0.9, 0.1  # a share of the gaps, and of a step


def warn_if_owed_to_rounding(
    X: PointPattern, curves: Sequence[Curve], sets: Sequence[CurveSet], test: EnvelopeTest
) -> None:
    """For a test that rejects: repeat it without the rounding, against the same simulations."""
    if step := coarse_step(X):
        pvalue = _pvalue_of(_jittered(X, step), curves, sets, test)
        if pvalue > test.alpha:
            warn(
                f"The coordinates are rounded to steps of {step:.3g}, and the simulated patterns "
                "lack that lattice, which alone can reject the null. With each point moved at "
                f"random within its step, p is {pvalue:.2g}. Jitter the points so, and test those."
            )
        return
    firsts = np.unique(X.xy[:, 0] + 1j * X.xy[:, 1], return_index=True)[1]
    if len(firsts) < len(X):
        pvalue = _pvalue_of(X._take(np.sort(firsts)), curves, sets, test)
        if pvalue > test.alpha:
            warn(
                f"The rejection rests on duplicates: without the {len(X) - len(firsts)} of "
                f"{len(X)} points that repeat the place of another, p is {pvalue:.2g}. Remove them "
                "if they are repeated records, or jitter them if their places are approximate."
            )


def coarse_step(X: PointPattern) -> float | None:
    """The step of the coordinates, even if a few are off it or their unit has been converted."""
    steps = [_step_of(X.xy[:, axis], X.window._sides[axis]) for axis in (0, 1)]
    return min(filter(None, steps), default=None)


def _step_of(values: FloatArray, side: float) -> float | None:
    gaps = np.diff(np.sort(values))
    gaps = np.sort(gaps[gaps > 1e-7 * side])
    if len(gaps) < _LEAST_GAPS:
        return None
    usual = gaps[int(_SINGLE_STEPS * len(gaps))]
    step = gaps[np.abs(gaps / usual - 1) < 2 * _LEEWAY].mean()
    on_steps = np.abs(gaps / step - np.maximum(np.round(gaps / step), 1)) < _LEEWAY
    return float(step) if on_steps.mean() >= _LEAST_ON_STEPS else None


def _jittered(X: PointPattern, step: float) -> PointPattern:
    """Each point is uniform in the window's part of its step."""
    rng, xy, waiting = np.random.default_rng(_SEED), X.xy.copy(), np.arange(len(X))
    for _ in range(_MOST_TRIES):
        moved = X.xy[waiting] + step * (rng.random((len(waiting), 2)) - 0.5)
        inside = X.window._covers(moved)
        xy[waiting[inside]], waiting = moved[inside], waiting[~inside]
        if not len(waiting):
            break
    return X._replace(xy=xy)


def _pvalue_of(
    pattern: PointPattern, curves: Sequence[Curve], sets: Sequence[CurveSet], test: EnvelopeTest
) -> float:
    """With this pattern in the data's place. It is NaN if the statistic cannot take it."""
    changed = []
    for curve, own in zip(curves, sets, strict=True):
        if not isinstance(curve.observed, SummaryFunction):
            return np.nan
        try:
            with muted():
                values = curve.of(pattern)[np.isin(curve.observed.r, own.r)]
        except ValueError:  # too few points are left, or the intensity is zero at one
            return np.nan
        values = np.where(np.isfinite(values), values, own.curves[0])
        changed.append(replace(own, curves=np.vstack([values, own.curves[1:]])))
    pvalue = run_test(changed, test.kind, test.alternative, test.alpha, "native").pvalue
    return pvalue if test.second_stage is None else ranked_among(test.second_stage, pvalue)
