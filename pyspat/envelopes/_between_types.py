"""Tests between types: which type to shift, the variance of shifted curves, and the default."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core import PointPattern, SummaryFunction
from pyspat.core._base import FloatArray
from pyspat.core._messages import Message, Option
from pyspat.core._warnings import muted, warn
from pyspat.envelopes._null_choice import _varies
from pyspat.envelopes._simulation import Simulation
from pyspat.envelopes._statistic import Curve, keywords_of
from pyspat.simulate._processes import relabel
from pyspat.simulate._shift import RandomShift, Shifter

_UNCORRECTED = ("un", "raw")  # columns, ours and spatstat's


def _keywords(curve: Curve) -> Mapping[str, Any]:
    return keywords_of(curve.function) | curve.options


def _named_types(curve: Curve) -> tuple[Any, ...]:
    """Ours are ``types``, and spatstat's are ``i`` and ``j``, or ``from`` and ``to``."""
    keywords = _keywords(curve)
    if keywords.get("types") is not None:
        return tuple(keywords["types"])
    named = (keywords.get(name) for name in ("i", "from", "j", "to"))
    return tuple(value for value in named if value is not None and np.ndim(value) == 0)


def shift_for(model: RandomShift, curves: Sequence[Curve], X: PointPattern) -> RandomShift:
    """The model with the type to move and its column, as far as the statistics name them."""
    marks = [model.mark, *(_keywords(curve).get("mark") for curve in curves)]
    model = replace(model, mark=next((mark for mark in marks if mark is not None), None))
    named = [types for types in map(_named_types, curves) if types]
    if not named:
        return model
    # R knows the types by their text.
    present = {str(value): value for value in pd.unique(X._mark(model.mark, "mark"))}
    candidates = reversed(named[0]) if model.moved is None else [model.moved]
    for candidate in map(str, candidates):
        once_in_each = all(list(map(str, types)).count(candidate) == 1 for types in named)
        if once_in_each and candidate in present:
            return replace(model, moved=present[candidate])
    raise ValueError(
        "A random shift moves one type against another, so every statistic must be between the "
        f"moved type and a different one. These are of the types {named}. Test such pairs one at a "
        "time, and a single type against null='labelling' or a fitted model."
    )


def check_shift(
    shifter: Shifter, curves: Sequence[Curve], X: PointPattern, intensities: Sequence[Any]
) -> None:
    """Warn of what would make the test's answer mean something else."""
    if any(map(_varies, intensities)):
        warn(
            "A random shift assumes that both types are stationary, but the statistic allows for a "
            "varying intensity. A trend that the types share can reject it, whatever the weights."
        )
    functions = [curve.observed for curve in curves if isinstance(curve.observed, SummaryFunction)]
    if any(one._preferred in _UNCORRECTED for one in functions):
        warn(
            "The statistic has no edge correction. Shifted patterns lie in smaller windows, where "
            "the edges hide more, so the test can reject types that are independent. Use a "
            "correction, such as the default."
        )
    rmax, length = max((one.r[-1] for one in functions), default=0), shifter.typical_length()
    if length < rmax / 3:
        warn(
            f"Shifts that leave half of this window are only about {length:.3g} long, so the test "
            f"can find little at distances up to {rmax:.3g}. Lower rmax, or analyse a compact part "
            "of the window by itself."
        )
    _warn_of_totals(curves, X)


def shifted_curves(
    simulation: Simulation, streams: Sequence[Any], n_jobs: int | None, progress: bool | None
) -> list[FloatArray]:
    """For each statistic, the curves of the shifted patterns, made comparable with the data's."""
    area, _ = Curve.observe(_area_of, simulation.X, {})
    with_area = replace(simulation, curves=[*simulation.curves, area])
    *simulated, areas = with_area.run(streams, n_jobs, progress)
    return [
        equalised(curve.values, rows, areas / area.values)
        for curve, rows in zip(simulation.curves, simulated, strict=True)
    ]


def _area_of(pattern: PointPattern) -> float:
    return pattern.window._area


def equalised(observed: FloatArray, shifted: FloatArray, shares: FloatArray) -> FloatArray:
    """The shifted curves with the variance that they would have in the whole window.

    It is inversely proportional to the area (Mrkvička et al. 2021). Ties at either end of the range
    stay, and so do ties with the data: else its K of zero, below the closest pair, would be alone.
    """
    curves = np.vstack([observed, shifted])
    tied = shifted == observed
    for end in (curves.min(axis=0), curves.max(axis=0)):
        tied |= (shifted == end) & (np.sum(curves == end, axis=0) > 1)
    with np.errstate(invalid="ignore"):  # distances that are not finite are left out later
        centre = (observed + np.sum(shares * shifted, axis=0)) / (1 + shares.sum())
        scaled = centre + (shifted - centre) * np.sqrt(shares)
    return np.where(tied, shifted, scaled)


def _warn_of_totals(curves: Sequence[Curve], X: PointPattern) -> None:
    """A count is smaller in every cropped window, and so would always reject.

    It is told by its doubling when a copy of the pattern and its window is laid far beside them.
    """
    offset = np.array([2 * X.window._sides[0], 0.0])
    if X.window.mask is not None:
        mask, (low, high) = X.window.mask, X.window.xrange
        pixels = np.hstack([mask, np.zeros_like(mask), mask])
        window = X.window._replace(mask=pixels, xrange=(low, low + 3 * (high - low)))
    else:
        window = X.window.union(X.window._shifted(offset))
    twice = X._take(np.tile(np.arange(len(X)), 2))
    twice = twice._replace(xy=np.vstack([X.xy, X.xy + offset]), window=window)
    for curve in curves:
        with muted():
            values = curve.of(twice)
        informative = np.isfinite(values) & np.isfinite(curve.values) & (curve.values != 0)
        if informative.any() and np.median(values[informative] / curve.values[informative]) > 1.35:
            warn(
                "The statistic grows with the window, and shifted patterns lie in smaller ones, so "
                "the test would reject any pattern. Use a mean or a rate, and not a total."
            )


def warn_of_default_null(curves: Sequence[Curve], X: PointPattern) -> None:
    if any(_compares_types(curve, X) for curve in curves):
        warn(
            Message(
                "The statistic compares types, and the default null is that each type is "
                "completely random, so clustering within a type alone can reject it. Pass ",
                Option("null", "shift"),
                " to test that the types are independent, ",
                Option("null", "labelling"),
                " to test that they are assigned at random, or ",
                Option("null", "csr"),
                " if complete randomness is the question.",
            )
        )


def _compares_types(curve: Curve, X: PointPattern) -> bool:
    if len(named := _named_types(curve)) == 2:
        return bool(named[0] != named[1])
    if all(map(pd.api.types.is_float_dtype, X._table.dtypes)):
        return False
    # A wrapper hides its options, and R has default types. Shuffle the types, and see.
    types = X._table.select_dtypes(exclude="floating").columns
    shuffled = X._table.copy()
    shuffled[types] = relabel(X, rng=0)._table[types]
    with muted():
        values = curve.of(X._replace(_table=shuffled))
    return not np.allclose(values, curve.values, equal_nan=True, rtol=1e-9, atol=0)
