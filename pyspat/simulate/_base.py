"""What all null models share: they simulate a pattern in place of the observed one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyspat.core import PointPattern
from pyspat.core._parallel import Seed

Simulator: TypeAlias = Callable[[np.random.Generator], PointPattern]


class NullModel:
    """Base of the null models. For one of your own, pass `envelope` a function of ``rng``."""

    def simulate(self, X: PointPattern, *, rng: Seed = None) -> PointPattern:
        """One pattern from the model, in the window of ``X``."""
        return self._simulator(X)(np.random.default_rng(rng))

    def _simulator(self, X: PointPattern) -> Simulator:
        raise NotImplementedError

    def _simulator_of_many(self, X: PointPattern, count: int) -> Simulator:
        """For about ``count`` patterns from one random stream, which it may draw ahead."""
        return self._simulator(X)

    @property
    def _is_fitted(self) -> bool:
        """Whether something in it is estimated from the pattern under test."""
        return False

    def _refitted(self, pattern: PointPattern) -> NullModel:
        """The model that the same method gives for another pattern in the same window.

        A two-stage test simulates from ``model._refitted(pattern)._simulator(pattern)``. A model
        that does all its estimating in `_simulator` has nothing more to do here.
        """
        return self

    def _for_two_stages(self, X: PointPattern) -> NullModel:
        """The model in the form that a two-stage test uses, or an error if it is no fit to X."""
        return self

    @property
    def _is_slow(self) -> bool:
        """Whether R draws each pattern."""
        return False


def with_rng(function: Any, args: tuple[Any, ...], rng: np.random.Generator) -> Any:
    return function(*args, rng=rng)


def marked_like(X: PointPattern, xy: Any, rng: np.random.Generator, permute: bool) -> PointPattern:
    if not X._is_marked or len(X) == 0:
        return PointPattern._of(xy, X.window)
    drawn = X._take(rng.permutation(len(X)) if permute else rng.integers(len(X), size=len(xy)))
    drawn._table.index = pd.RangeIndex(len(xy))
    return drawn._replace(xy=xy)
