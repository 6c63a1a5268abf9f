"""How a statistic is to be computed, and the defaults that all images then share."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat.bridge import RObject
from pyspat.bridge._engine import choose_engine
from pyspat.core import PointPattern, Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice, suggestion
from pyspat.core._messages import Message, Option, OptionError
from pyspat.core._warnings import warn
from pyspat.core._words import listed_briefly
from pyspat.groups._plain_loop import PlainLoop, arguments_of, takes_r
from pyspat.groups._study import Study, count_pairs
from pyspat.pairs import (
    _correlation,
    _spacing,
    g_function,
    k_function,
    l_function,
    pair_correlation,
)
from pyspat.pairs._censored import resolve_censoring
from pyspat.pairs._options import STEPS, resolve_radii

if TYPE_CHECKING:
    from pyspat.groups._one_pass import OnePass

_STEPS = 51  # a study has thousands of curves
_NEGLIGIBLE = 0.01  # the share of the points in images that the default distances may exceed
_FAR_SHORT = 0.25  # of the median image's default distances
_IN_ONE_PASS = {"correction", "bandwidth", "divisor", "engine", "n_jobs", "progress"}


@dataclass(frozen=True)
class Family:
    """One of the statistics that have a single pass."""

    function: Callable[..., Any]
    symbol: str
    power: int | None  # of r, in the theoretical curve
    factor: float = 1.0
    as_l: bool = False
    second_order: bool = True  # so independent thinning leaves it unchanged

    def theoretical(self, r: FloatArray) -> FloatArray | None:
        return None if self.power is None else self.factor * r**self.power

    def weights(self, counts: IntArray, pairs: IntArray) -> IntArray:
        return count_pairs(counts, pairs) if self.second_order else counts[..., pairs[:, 0]]


FAMILIES = (
    Family(k_function, "K", 2, np.pi),
    Family(l_function, "L", 1, as_l=True),
    Family(pair_correlation, "g", 0),
    Family(g_function, "G", None, second_order=False),
)


def choose_method(
    study: Study,
    statistic: Callable[..., Any],
    family: Family | None,
    r: ArrayLike | None,
    rmax: float | None,
    against: str | None,
    options: dict[str, Any],
) -> tuple[OnePass | PlainLoop, FloatArray | None]:
    """The method, and its distances unless the statistic keeps to its own."""
    if family is not None:
        _check_names(family, options)
        options = {name: value for name, value in options.items() if value is not None}
        is_native = choose_engine(options.get("engine"), auto="native") == "native"
        if is_native and set(options) <= _IN_ONE_PASS:
            method = _one_pass(study, family, r, rmax, against is not None, options)
            return method, method.r
    if against is not None:
        raise OptionError(
            Option("against", against),
            " has a closed form only for k_function, l_function, pair_correlation and g_function, "
            "natively and without an intensity. Leave it out, or subtract inside your statistic.",
        )
    arguments, radii = arguments_of(statistic), None
    if takes_r(statistic, arguments) or r is not None or rmax is not None:
        steps = STEPS if isinstance(statistic, RObject) else _STEPS
        radii = _radii(study, r, rmax, steps, _default_end(study, statistic, None))
    if takes_r(statistic, arguments):
        options = options | {"r": radii}
    if statistic is pair_correlation and "bandwidth" not in options:
        half_width = _half_width(study, _weighting(study, None))
        options = options | {"bandwidth": half_width / np.sqrt(5)}
    return PlainLoop(statistic, options, arguments, study.mark, study.types, study.pairs), radii


def _check_names(family: Family, options: dict[str, Any]) -> None:
    known = list(inspect.signature(family.function).parameters)[1:]
    for name in options:
        if name not in known:
            raise TypeError(
                f"{family.function.__name__} has no option {name!r}.{suggestion(name, known)}"
            )


def _one_pass(
    study: Study,
    family: Family,
    r: ArrayLike | None,
    rmax: float | None,
    labelling: bool,
    options: dict[str, Any],
) -> OnePass:
    from pyspat.groups._one_pass import CorrelationPass, KPass, NearestPass

    function, correction = family.function, options.get("correction")
    if function is g_function:
        correction = _censoring(correction, labelling)
    else:
        correction = _weighting(study, correction)
    if function is pair_correlation:
        _correlation._resolve_correction(correction, study.patterns[0].window)
    radii = _radii(study, r, rmax, _STEPS, _default_end(study, function, correction))
    shared = radii, correction, len(study.types), study.pairs, labelling
    if function is not pair_correlation:
        return NearestPass(*shared) if function is g_function else KPass(*shared)
    if "bandwidth" in options:
        half_width = _correlation._half_width_of(options["bandwidth"])
    else:
        half_width = _half_width(study, correction)
    divisor = check_choice("divisor", options.get("divisor", "r"), ("r", "d"))
    return CorrelationPass(*shared, half_width, divisor)


def _weighting(study: Study, correction: str | None) -> str:
    """One correction for all images, so a mask among them decides."""
    from pyspat._neighbours._corrections import resolve_correction

    windows = [X.window for X in study.patterns]
    return resolve_correction(
        correction, next((w for w in windows if w.kind == "mask"), windows[0])
    )


def _censoring(correction: str | None, labelling: bool) -> str:
    correction = resolve_censoring("border" if labelling and correction is None else correction)
    if labelling and correction == "kaplan-meier":
        raise OptionError(
            "The mean of Kaplan and Meier's G under random labelling has no closed form. Pass ",
            Option("correction", "border"),
            ", or leave it out.",
        )
    return correction


def _typical_counts(study: Study) -> list[tuple[Hashable, PointPattern, int]]:
    """The images that have a curve, each with the count of its median type."""
    found = []
    for label, X, counts in zip(study.table.index, study.patterns, study.counts, strict=True):
        seconds = np.unique(study.pairs[count_pairs(counts, study.pairs) > 0, 1])
        if len(seconds):
            found.append((label, X, int(np.median(counts[seconds]))))
    return found


def _half_width(study: Study, correction: str) -> float:
    """One for all, or smoothing would differ between groups that differ only in abundance."""
    rule = _correlation.default_half_width
    return float(np.median([rule(X.window, n, correction) for _, X, n in _typical_counts(study)]))


def _default_end(
    study: Study, statistic: Callable[..., Any], correction: str | None
) -> Callable[[Window, int, int], float]:
    """An image's own default, from its window, all its points and those of its median type."""
    from pyspat._neighbours._corrections import default_rmax

    if statistic in (g_function, _spacing.f_function, _spacing.j_function):
        return lambda window, _, typical: _spacing.default_end(window, typical)
    chosen = correction or _weighting(study, None)
    rule = _correlation.default_end if statistic is pair_correlation else default_rmax
    return lambda window, count, _: rule(window, count, chosen)


def _radii(
    study: Study,
    r: ArrayLike | None,
    rmax: float | None,
    steps: int,
    default_end: Callable[[Window, int, int], float],
) -> FloatArray:
    if r is None and rmax is None:
        rmax = _common_end(study, default_end)
    stating_units = next(X for X in study.patterns if X.units == study.units)
    return resolve_radii(stating_units, r, rmax, 1, steps)


def _common_end(study: Study, default_end: Callable[[Window, int, int], float]) -> float:
    images = _typical_counts(study)
    ends = [default_end(X.window, len(X), typical) for _, X, typical in images]
    sizes = [len(X) for _, X, _ in images]
    end = float(np.quantile(ends, _NEGLIGIBLE, weights=sizes, method="inverted_cdf"))
    if end < _FAR_SHORT * (usual := np.median(ends)):
        short = [images[k][0] for k in np.argsort(ends) if ends[k] < _FAR_SHORT * usual]
        warn(
            Message(
                f"The default distances end at {end:.4g} to suit {listed_briefly(short)}, where "
                f"the median image allows {usual:.4g}. Leave those images out, or choose ",
                Option("rmax"),
                ".",
            )
        )
    return end
