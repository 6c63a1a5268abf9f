"""Plain K and L of simulated patterns, without checking their options each time.

For a hundred points the checks take as long as the pairs, and a two-stage test may need 250,000
curves. The numbers are the same to the last digit, or in a second stage up to rounding.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pyspat.core import PointPattern, SummaryFunction, Window
from pyspat.core._base import FloatArray
from pyspat.envelopes._statistic import Curve, keywords_of
from pyspat.pairs import k_function, l_function

_SMALL = 500  # points


@dataclass(frozen=True, eq=False)
class _PlainCurve(Curve):
    window: Window
    r: FloatArray
    correction: str
    is_l: bool

    def of(self, pattern: PointPattern) -> FloatArray:
        from pyspat._neighbours._sums import ripley_k

        if pattern.window is not self.window or len(pattern) < 2:
            return super().of(pattern)
        k = ripley_k(self.window, pattern.xy, self.r, self.correction)
        return np.sqrt(k / np.pi) if self.is_l else k


@dataclass(frozen=True, eq=False)
class _TranslationCurve(Curve):
    plain: _PlainCurve
    k_of: Callable[[FloatArray], FloatArray]

    def of(self, pattern: PointPattern) -> FloatArray:
        if pattern.window is not self.plain.window or not 2 <= len(pattern) <= _SMALL:
            return self.plain.of(pattern)
        k = self.k_of(pattern.xy)
        return np.sqrt(k / np.pi) if self.plain.is_l else k


def for_second_stage(curve: Curve) -> Curve:
    if not isinstance(curve, _PlainCurve):
        return curve
    if (curve.window.kind, curve.correction) != ("rectangle", "translation"):
        return curve
    from pyspat._neighbours._boundary import tie_slack
    from pyspat._neighbours._sums import _bins
    from pyspat.envelopes._small_k import translation_k

    (width, height), bins = curve.window._sides, _bins(curve.r, tie_slack(curve.window))

    def k_of(xy: FloatArray) -> FloatArray:
        return translation_k(xy, width, height, *bins)

    return _TranslationCurve(curve.function, curve.options, curve.observed, curve, k_of)


def with_shortcut(curve: Curve, X: PointPattern) -> Curve:
    from pyspat._neighbours._corrections import resolve_correction

    function = curve.function.func if isinstance(curve.function, partial) else curve.function
    observed = curve.observed
    if function not in (k_function, l_function) or not isinstance(observed, SummaryFunction):
        return curve
    options = keywords_of(curve.function) | curve.options
    given = {name for name, value in options.items() if value is not None}
    if given - {"r", "correction"} or observed.engine != "native" or np.isnan(curve.values).any():
        return curve
    correction = resolve_correction(options.get("correction"), X.window)
    plain = (X.window, np.array(observed.r), correction, function is l_function)
    return _PlainCurve(curve.function, curve.options, observed, *plain)
