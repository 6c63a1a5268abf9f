"""The options of a mark-weighted K-function, checked and settled."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat._neighbours._corrections import resolve_correction, warn_if_out_of_reach
from pyspat.bridge._engine import Engine, requested_engine
from pyspat.core import Bandwidth, PointPattern, Window
from pyspat.core._base import BoolArray, FloatArray, read_only
from pyspat.core._checks import check_choice, check_count
from pyspat.core._messages import message_of
from pyspat.core._saved import Saved
from pyspat.core._warnings import warn
from pyspat.core.patterns._pattern import check_pattern
from pyspat.kernel._bandwidth import RULES, select_bandwidth
from pyspat.kernel._given import IntensityLike, ZeroIntensityError, intensity_at_points
from pyspat.marks._displacements import DisplacementSet, DisplacementsLike, resolve_displacements
from pyspat.marks._test_functions import TestFunctionLike, name_of
from pyspat.marks._values import MarkValues, mark_values, memberships
from pyspat.pairs._options import resolve_radii

_STEPS = 65
_TUPLE_SPAN = 1.75  # two neighbours can be 2 r apart, but along a given line under 1% are this far


@dataclass(frozen=True, kw_only=True, eq=False)
class MarkStatistic:
    """All that is needed to compute the statistic again, as plain data."""

    pattern: PointPattern
    r: FloatArray
    test_function: TestFunctionLike
    mark: Any
    members: BoolArray  # order x points: whose marks are in each place's set
    displacements: tuple[DisplacementSet, ...]
    correction: str
    intensity: FloatArray
    bandwidth: Bandwidth | None

    _saved = Saved(
        {
            "pattern": "PointPattern",
            "r": "array",
            "test_function": "setting",
            "mark": "any",
            "members": "array",
            "displacements": "tuple",
            "correction": "text",
            "intensity": "array",
            "bandwidth": "Bandwidth?",
        }
    )

    @property
    def order(self) -> int:
        return len(self.members)

    @property
    def name(self) -> str:
        return f"K{self.order if self.order > 2 else ''}_{name_of(self.test_function)}"

    def marks(self) -> MarkValues:
        if self.test_function == "one":
            return MarkValues("numbers", np.zeros(len(self.pattern)))
        return mark_values(self.pattern, self.mark)


Statistic = MarkStatistic  # its name in pickles from release 0.1.0


def settle(
    X: PointPattern,
    radii: tuple[ArrayLike | None, float | None],
    weighing: tuple[TestFunctionLike, Any, Any],
    tuples: tuple[int, DisplacementsLike, str | None],
    density: tuple[IntensityLike | None, bool],
    engine: Engine | None,
) -> MarkStatistic:
    """Check the options, and only then estimate the intensity."""
    (test_function, mark, mark_sets), (order, displacements, correction) = weighing, tuples
    order = check_count("order", order, minimum=2)
    check_pattern(X)._require_points(order, "A mark-weighted K-function")
    requested_engine(engine)
    name_of(test_function)  # refuses what is not a test function
    if test_function != "one" or mark is not None:
        mark_values(X, mark)
    members = memberships(X, mark, mark_sets, order)
    sets = resolve_displacements(displacements, order)
    correction = _correction(correction, X.window, sets)
    r = resolve_radii(X, *radii, len(X), _STEPS, correction=correction, span=span_of(sets))
    warn_if_out_of_reach(X.window, correction, r[-1], span_of(sets))
    intensity, bandwidth = _intensity(X, *density, engine)
    return MarkStatistic(
        pattern=X,
        r=read_only(r),
        test_function=test_function,
        mark=list(mark) if isinstance(mark, list) else mark,
        members=read_only(members),
        displacements=sets,
        correction=correction,
        intensity=read_only(intensity),
        bandwidth=bandwidth,
    )


def span_of(sets: tuple[DisplacementSet, ...]) -> float:
    """The length that the window must be able to show, over r."""
    reach = max(item._reach for item in sets)
    return reach if len(sets) == 1 else _TUPLE_SPAN * reach


def _correction(given: str | None, window: Window, sets: tuple[DisplacementSet, ...]) -> str:
    round_pairs = len(sets) == 1 and sets[0]._isotropic
    correction = resolve_correction(given if given or round_pairs else "translation", window)
    if correction == "isotropic" and len(sets) > 1:
        raise ValueError(
            "The isotropic correction is for pairs. Above order 2, use correction='translation' "
            "or 'border'."
        )
    if correction == "isotropic" and not round_pairs:
        warn(
            "The isotropic correction assumes that all directions count alike, so with these "
            "displacements K is biased. Tests stay valid. Prefer correction='translation'."
        )
    return correction


def _intensity(
    X: PointPattern, given: IntensityLike | None, leave_one_out: bool, engine: Engine | None
) -> tuple[FloatArray, Bandwidth | None]:
    if given is None:
        return np.full(len(X), len(X) / X.window._area), None
    if isinstance(given, str):
        rule = check_choice("intensity", given.lower(), RULES)
        given = select_bandwidth(X._bare(), rule, engine=engine)
    if not isinstance(given, Bandwidth):
        return intensity_at_points(X.with_curves(None), given, engine=engine), None
    cure = "leave_one_out=False to count each point in its own estimate."
    try:
        found = intensity_at_points(X._bare(), given, engine=engine, leave_one_out=leave_one_out)
    except ZeroIntensityError as error:
        if leave_one_out:
            raise ZeroIntensityError(message_of(error) + f" Or pass {cure}") from None
        raise
    lowest = int(found.argmin())
    if leave_one_out and found[lowest] * X.window._area < 1 and len(X) > 10:
        warn(
            f"Row {X.index[lowest]} is so isolated that its leave-one-out intensity, "
            f"{found[lowest]:.3g}, is below one point in the whole window, and its pairs may "
            f"outweigh all others. Pass {cure}"
        )
    return found, given
