"""Null models of independent points, or of independent marks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from pyspat.core import Bandwidth, PointPattern
from pyspat.core._saved import Saved
from pyspat.kernel import kernel_intensity
from pyspat.simulate._base import NullModel, Simulator, marked_like, with_rng
from pyspat.simulate._processes import Surface, relabel
from pyspat.simulate._samplers import Sampler, sampler_for


@dataclass(frozen=True)
class CompleteRandomness(NullModel):
    """Uniform, independent points: ``null="csr"``, or ``"binomial"`` for a fixed count.

    Marks are drawn from the observed ones. Only with a fixed count is the test exact, since
    otherwise the intensity is an estimate.
    """

    fixed_count: bool = False

    _saved = Saved({"fixed_count": "any"})

    def _simulator(self, X: PointPattern) -> Simulator:
        return partial(
            _independent, X, sampler_for(len(X) / X.window._area, X.window), self.fixed_count
        )

    def __str__(self) -> str:
        return _with_count("complete spatial randomness", self.fixed_count)


@dataclass(frozen=True, eq=False)
class InhomogeneousPoisson(NullModel):
    """Independent points from an intensity. Marks are drawn from the observed ones.

    ``intensity`` is an Image or a function of (x, y). A Bandwidth or a rule such as ``"cvl"``
    stands for the kernel estimate from the observed pattern.
    """

    intensity: Surface | Bandwidth | str
    fixed_count: bool = False

    _saved = Saved({"intensity": "any", "fixed_count": "any"})

    def _simulator(self, X: PointPattern) -> Simulator:
        surface = self.intensity
        if isinstance(surface, str | Bandwidth):
            surface = kernel_intensity(X, surface)
        return partial(_independent, X, sampler_for(surface, X.window), self.fixed_count)

    def __str__(self) -> str:
        return _with_count("an inhomogeneous Poisson process", self.fixed_count)


@dataclass(frozen=True)
class RandomLabelling(NullModel):
    """The observed points with their marks shuffled: ``null="labelling"``."""

    _saved = Saved({})

    def _simulator(self, X: PointPattern) -> Simulator:
        return partial(with_rng, relabel, (X,))

    def __str__(self) -> str:
        return "random labelling"


def _with_count(model: str, fixed_count: bool) -> str:
    return f"{model}, fixed count" if fixed_count else model


def _independent(
    X: PointPattern, sampler: Sampler, fixed_count: bool, rng: np.random.Generator
) -> PointPattern:
    return marked_like(
        X, sampler.exactly(len(X), rng) if fixed_count else sampler.poisson(rng), rng, fixed_count
    )
