"""Cluster processes as null models."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pyspat.core import PointPattern
from pyspat.core._saved import Saved
from pyspat.simulate._base import NullModel, Simulator, marked_like
from pyspat.simulate._processes import thomas


@dataclass(frozen=True)
class Thomas(NullModel):
    """The cluster process of `thomas`. Marks are drawn from the observed ones."""

    kappa: float
    scale: float
    mu: float

    _saved = Saved({"kappa": "number", "scale": "number", "mu": "number"})

    def _simulator(self, X: PointPattern) -> Simulator:
        return partial(_clustered, X, (self.kappa, self.scale, self.mu, X.window))

    def __str__(self) -> str:
        return (
            f"a Thomas process (kappa {self.kappa:.4g}, scale {self.scale:.4g}, mu {self.mu:.4g})"
        )


def _clustered(X: PointPattern, args: tuple[Any, ...], rng: np.random.Generator) -> PointPattern:
    return marked_like(X, thomas(*args, rng=rng).xy, rng, False)
