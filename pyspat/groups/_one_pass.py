"""K, the pair correlation and G of one image, for all its pairs of types at once.

Under random labelling each pair of points is as likely as any other to have two given types. So
the mean of a cross-type K or pair correlation is that of all the points. For G, a point with m
neighbours within r has none of a type with a hypergeometric chance.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyspat._neighbours._boundary import tie_slack
from pyspat._neighbours._corrections import largest_valid_radius
from pyspat._neighbours._sites import clearance_of
from pyspat._neighbours._smoothing import kernel_edges, kernel_sums
from pyspat._neighbours._sums import PairFinder
from pyspat._neighbours._survival import survival
from pyspat.core import Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._warnings import muted
from pyspat.groups import _typed_pairs
from pyspat.groups._study import count_pairs, count_partners, count_types
from pyspat.pairs._censored import Estimator
from pyspat.pairs._correlation import beyond_reach, correlation_from


class Estimates(NamedTuple):
    """Pairs of types by r, and NaN where there is no curve."""

    values: FloatArray
    weights: FloatArray  # in pooling; one column, unless they depend on r
    expected: FloatArray | None  # under random labelling


@dataclass(frozen=True, eq=False)
class OnePass:
    r: FloatArray
    correction: str
    n_types: int
    pairs: IntArray
    labelling: bool

    def __call__(self, image: tuple[Window, FloatArray, IntArray]) -> Estimates:
        window, xy, codes = image
        counts = count_types(codes, self.n_types)
        present = np.flatnonzero(count_pairs(counts, self.pairs))
        shape = len(self.pairs), len(self.r)
        whole = Estimates(
            np.full(shape, np.nan),
            np.zeros((shape[0], shape[1] if self.correction == "border" else 1)),
            np.full(shape, np.nan) if self.labelling else None,
        )
        if not self.labelling:
            xy, codes = xy[codes < self.n_types], codes[codes < self.n_types]
        if len(present):
            found = self._estimate(window, xy, codes, counts, self.pairs[present])
            for table, rows in zip(whole, found, strict=True):
                if table is not None:
                    table[present] = rows
        return whole

    def _estimate(
        self, window: Window, xy: FloatArray, codes: IntArray, counts: IntArray, pairs: IntArray
    ) -> Estimates:
        """For pairs of types that are all present."""
        raise NotImplementedError

    def beyond(self, window: Window, values: FloatArray) -> Any:
        """Where the window is too small for the correction: by r, or by pair and r."""
        raise NotImplementedError

    def _clearing(self, codes: IntArray, stops: IntArray) -> IntArray:
        """Codes by r: the points that count as centres under the border correction."""
        size = len(self.r) + 1
        by_stop = np.bincount(codes * size + stops, minlength=(self.n_types + 1) * size)
        return by_stop.reshape(-1, size)[:, ::-1].cumsum(axis=1)[:, -2::-1]


@dataclass(frozen=True, eq=False)
class KPass(OnePass):
    def _estimate(
        self, window: Window, xy: FloatArray, codes: IntArray, counts: IntArray, pairs: IntArray
    ) -> Estimates:
        finder = PairFinder(window, xy, self.r[-1], self.correction)
        sums = window._area * _typed_pairs.sums_by_type(finder, codes, self.n_types + 1, self.r)
        (first, second), partners = pairs.T, count_partners(counts, pairs)[:, None]
        if self.correction == "border":
            centres = self._clearing(codes, finder.radii_counted(self.r))
            divisors = counts[second, None]  # as in spatstat, n and not n - 1 within a type
        else:
            centres, divisors = np.bincount(codes, minlength=len(sums))[:, None], partners
        values = _ratio(sums[first, second], centres[first] * divisors)
        expected = None
        if self.labelling:
            overall = _ratio(sums.sum(axis=(0, 1)), centres.sum(axis=0) * (len(xy) - 1))
            expected = overall * (partners / divisors)
        return Estimates(values, (centres[first] * partners).astype(np.float64), expected)

    def beyond(self, window: Window, values: FloatArray) -> Any:
        return self.r > largest_valid_radius(window, self.correction, self.r[-1])


@dataclass(frozen=True, eq=False)
class CorrelationPass(OnePass):
    half_width: float
    divisor: str

    def _estimate(
        self, window: Window, xy: FloatArray, codes: IntArray, counts: IntArray, pairs: IntArray
    ) -> Estimates:
        edges, r = kernel_edges(self.r, self.half_width), np.array(self.r)
        finder = PairFinder(window, xy, edges[-1], self.correction)
        by_type = _typed_pairs.moments_by_type(
            finder, codes, self.n_types + 1, edges, self.divisor == "d"
        )

        def correlation(moments: FloatArray, n_pairs: float) -> FloatArray:
            sums = kernel_sums(np.ascontiguousarray(moments), edges, r, self.half_width)
            return correlation_from(window._area / n_pairs * sums, r, self.divisor)

        weights = count_pairs(counts, pairs).astype(np.float64)
        values = [correlation(by_type[i, j], n) for (i, j), n in zip(pairs, weights, strict=True)]
        expected = None
        if self.labelling:
            expected = correlation(by_type.sum(axis=(0, 1)), len(xy) * (len(xy) - 1))
        return Estimates(np.array(values), weights[:, None], expected)

    def beyond(self, window: Window, values: FloatArray) -> Any:
        with muted():
            return beyond_reach(window, self.r, self.correction, self.half_width)


@dataclass(frozen=True, eq=False)
class NearestPass(OnePass):
    def _estimate(
        self, window: Window, xy: FloatArray, codes: IntArray, counts: IntArray, pairs: IntArray
    ) -> Estimates:
        r, slack = self.r, tie_slack(window)
        finder = PairFinder(window, xy, r[-1] + slack, "none")
        nearest = _typed_pairs.nearest_by_type(finder, codes, self.n_types + 1)
        clearance = clearance_of(window, xy, r[-1] + 2 * slack)
        rows = [np.flatnonzero(codes == code) for code in range(self.n_types)]
        survivals = [
            survival(nearest[rows[i], j], clearance[rows[i]], r, self.correction, slack)
            for i, j in pairs
        ]
        stops, centres = np.full(len(xy), len(r)), counts[:, None]
        if self.correction == "border":
            stops = np.searchsorted(r + slack, clearance, side="left")
            centres = self._clearing(codes, stops)
        expected = None
        if self.labelling:
            tally = _typed_pairs.tally_neighbours(PairFinder(window, xy, r[-1], "none"), r, stops)
            misses = _chance_of_none(len(xy) - 1, count_partners(counts, pairs), tally.shape[1])
            expected = 1 - _ratio(misses @ tally.T, tally.sum(axis=1))
        return Estimates(1 - np.array(survivals), centres[pairs[:, 0]].astype(np.float64), expected)

    def beyond(self, window: Window, values: FloatArray) -> Any:
        job = Estimator.of(window, self.r, self.correction, "native", None, None)
        with muted():
            return np.isnan(job.trusted("G", 1 - values)) & ~np.isnan(values)


def _chance_of_none(total: int, marked: IntArray, size: int) -> FloatArray:
    """A row for each number of marked points: that none is among m of the total, for m < size."""
    drawn = np.arange(size - 1)
    steps = np.maximum(total - marked[:, None] - drawn, 0) / (total - drawn)
    return np.column_stack([np.ones(len(marked)), steps.cumprod(axis=1)])


def _ratio(numerators: FloatArray, denominators: Any) -> FloatArray:
    return np.asarray(numerators / np.where(denominators > 0, denominators, np.nan))
