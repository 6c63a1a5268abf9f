"""A model's data and settings, packed so that any worker can fit it or a part of it."""

from __future__ import annotations

from typing import Any, Protocol, Self

import numpy as np
from scipy import sparse

from pyspat.core._base import FloatArray, IntArray
from pyspat.replicated.bases._basis import UnitBasis
from pyspat.replicated.bases._measure import dense


def summed(values: Any, counts: IntArray, weights: FloatArray | None = None) -> FloatArray:
    """From a row for each point, dense or sparse, to a row for each replicate."""
    total = int(counts.sum())
    weights = np.ones(total) if weights is None else weights
    offsets = np.append(0, counts.cumsum())
    return dense(
        sparse.csr_array((weights, np.arange(total), offsets), (len(counts), total)) @ values
    )


class Problem(Protocol):
    """Smoothing is given for the domain rescaled to size 1, and log-likelihoods come for it.

    With a pooled density they are relative to it: the log of it at the points is left out.
    """

    def __len__(self) -> int: ...

    def take(self, rows: IntArray) -> Self: ...

    def under(self, fitting: UnitBasis, reporting: UnitBasis) -> Self:
        """With the rules of another pooled density."""
        ...

    def guide(self, p: int, smoothing: tuple[float, ...] | None) -> tuple[float, ...]:
        """Fit once, so that this problem and its parts can start from there.

        It gives the smoothing, which is estimated if it is None. Only for a pooled density.
        """
        ...

    def held_out(
        self, p: int, smoothing: tuple[float, ...], test: Self | None
    ) -> tuple[FloatArray, bool]:
        """Fit, and give the log-likelihoods of ``test`` and whether the fit converged."""
        ...
