"""A model's data and settings, packed so that any worker can fit it or a part of it."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache
from typing import Any, Protocol, Self

from pyspat.core._base import FloatArray, IntArray


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """The matrices are small, so BLAS threads only get in each other's way and vary the sums."""
    return _thread_pools().limit(limits=1)  # type: ignore[no-any-return]


class Problem(Protocol):
    """Smoothing is given for the domain rescaled to size 1, and log-likelihoods come for it."""

    def __len__(self) -> int: ...

    def take(self, rows: IntArray) -> Self: ...

    def held_out(
        self, p: int, smoothing: tuple[float, ...], test: Self | None
    ) -> tuple[FloatArray, bool]:
        """Fit, and give the log-likelihoods of ``test`` and whether the fit converged."""
        ...
