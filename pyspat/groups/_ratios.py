"""Curves as numerators and denominators, which can be added over images."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyspat.core._base import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Ratios:
    """Rows (images, units or groups) by pairs of types by r. Where there is no curve, all are 0."""

    numerators: FloatArray
    denominators: FloatArray
    expected: FloatArray | None  # the numerators under random labelling, if set against it
    as_l: bool  # whether they are of K, and L is taken from them

    def pooled(self, codes: IntArray, count: int) -> Ratios:
        """The sums over the rows that have each code from 0 to ``count - 1``."""
        members = [np.flatnonzero(codes == code) for code in range(count)]

        def sums(table: FloatArray) -> FloatArray:
            return np.array([table[rows].sum(axis=0) for rows in members])

        return self._mapped(sums)

    def without_each(self) -> Ratios:
        """For each row, the sum of the others. It adds, since a row may dwarf all the rest."""

        def others(table: FloatArray) -> FloatArray:
            total = np.zeros_like(table)
            total[1:] += table[:-1].cumsum(axis=0)
            total[:-1] += table[:0:-1].cumsum(axis=0)[::-1]
            return total

        return self._mapped(others)

    def __getitem__(self, rows: IntArray) -> Ratios:
        return self._mapped(lambda table: table[rows])

    def values(self) -> FloatArray:
        """The curves as the user sees them, and NaN where there is none."""
        denominators = np.where(self.denominators > 0, self.denominators, np.nan)
        expected = None if self.expected is None else self.expected / denominators
        return finished(self.numerators / denominators, expected, self.as_l)

    def _mapped(self, change: Callable[[FloatArray], FloatArray]) -> Ratios:
        return replace(
            self,
            numerators=change(self.numerators),
            denominators=change(self.denominators),
            expected=None if self.expected is None else change(self.expected),
        )


def finished(estimates: FloatArray, expected: FloatArray | None, as_l: bool) -> FloatArray:
    """L from K if that is wanted, and then less the same of what is expected."""
    values = np.sqrt(estimates / np.pi) if as_l else estimates
    return values if expected is None else values - finished(expected, None, as_l)
