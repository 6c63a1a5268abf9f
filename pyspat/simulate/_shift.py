"""The null model of two independent types: one is moved as a whole against the other."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyspat.core import PointPattern, Window
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._checks import suggestion
from pyspat.core._saved import Saved
from pyspat.simulate._base import NullModel
from pyspat.simulate._samplers import sampler_for

_LEAST_SHARE = 0.5  # of the window, that a shift must leave: a quarter found less repulsion
_PROBES = 256
_LEAST_PIXELS = 128
_LEAST_STEPS = 8


@dataclass(frozen=True)
class RandomShift(NullModel):
    """The points of one type, moved together against the others: ``null="shift"``.

    Each type keeps its own clustering or regularity, and both must be stationary. A simulated
    pattern lies in what the window shares with its shifted copy, which is at least half of it.

    Parameters
    ----------
    moved : optional
        The type to move. It may be left out if the statistic's options name the types, or if there
        are only two.
    mark : column name, optional
        The column that holds the types, if there are several columns.
    """

    moved: Any = None
    mark: Hashable = None

    _saved = Saved({"moved": "any", "mark": "any"})

    def _simulator(self, X: PointPattern) -> Shifter:
        from pyspat._neighbours._resolution import spread_points

        X._require_points(2, "A random shift")
        steps = [_rounding_of(X.xy[:, axis], X.window._sides[axis]) for axis in (0, 1)]
        probes = spread_points(X.window, _PROBES)
        return Shifter(X, self._moving(X), _with_fine_pixels(X.window), probes, steps)

    def _moving(self, X: PointPattern) -> BoolArray:
        column = X._mark(self.mark, "mark")
        present = list(pd.unique(column.dropna()))
        if len(present) < 2:
            raise ValueError(
                f"A random shift moves one type against another, but {column.name!r} holds only "
                f"{present}. Test one type against null='binomial' or a fitted model."
            )
        if self.moved is None and len(present) > 2:
            raise ValueError(
                f"{column.name!r} has {len(present)} types, and it is not clear which to shift. "
                "Pass types=(first, second), or null=ps.simulate.RandomShift(type)."
            )
        moved = max(present, key=str) if self.moved is None else self.moved
        moving: BoolArray = (column == moved).fillna(False).to_numpy(dtype=bool)
        if not moving.any():
            raise ValueError(
                f"No point has the type {moved!r}, which is to be shifted. The types include "
                f"{present[:20]}.{suggestion(moved, present[:20])}"
            )
        return moving

    def __str__(self) -> str:
        return f"random shifts of {'one type' if self.moved is None else self.moved}"


@dataclass(frozen=True, eq=False)
class Shifter:
    X: PointPattern
    moving: BoolArray
    window: Window
    probes: FloatArray
    steps: list[float | None]

    def __call__(self, rng: np.random.Generator) -> PointPattern:
        shift = self._shift(rng)
        window = _shared_with_shifted(self.window, shift)
        xy = self.X.xy.copy()
        xy[self.moving] += shift
        return self.X._replace(xy=xy, window=window)._take(np.flatnonzero(window._covers(xy)))

    @property
    def keeps_rounding(self) -> bool:
        """Whether shifted points stay on the lattice of the data's coordinates."""
        return self.window.mask is None and None not in self.steps

    def typical_length(self) -> float:
        rng = np.random.default_rng(0)
        return float(np.median([np.hypot(*self._shift(rng)) for _ in range(15)]))

    def _shift(self, rng: np.random.Generator) -> FloatArray:
        """Uniform among the shifts that leave enough of the window, whatever its shape.

        The difference of two uniform points has a density in proportion to the share that it
        leaves, so it is kept with a probability in inverse proportion.
        """
        uniform = sampler_for(1.0, self.window)
        while True:
            for first, second in uniform.exactly(16, rng).reshape(-1, 2, 2):
                shift = self._rounded(first - second)
                share = self.window._covers(self.probes + shift).mean()
                if share >= _LEAST_SHARE > share * rng.random():
                    return shift

    def _rounded(self, shift: FloatArray) -> FloatArray:
        """Rounded coordinates stay so, or the data alone would have their few distances."""
        for axis, step in enumerate(self.steps):
            if step is not None:
                shift[axis] = step * round(shift[axis] / step)
        if self.window.mask is None:
            return shift
        grid = self.window._grid()
        return np.asarray(np.round(shift / (grid.dx, grid.dy)) * (grid.dx, grid.dy))


def _rounding_of(values: FloatArray, side: float) -> float | None:
    """The step to which these coordinates were rounded, if they show one."""
    gaps = np.diff(np.sort(values))
    gaps = gaps[gaps > 1e-7 * side]
    if len(gaps) < _LEAST_STEPS:
        return None
    multiples = gaps / gaps.min()
    if not np.allclose(multiples, np.round(multiples), rtol=0, atol=1e-3):
        return None
    return float(gaps.sum() / np.round(multiples).sum())


def _with_fine_pixels(window: Window) -> Window:
    """A mask moves by whole pixels, so coarse ones are divided."""
    if window.mask is None:
        return window
    rows, columns = (math.ceil(_LEAST_PIXELS / size) for size in window.mask.shape)
    return window._replace(mask=window.mask.repeat(rows, axis=0).repeat(columns, axis=1))


def _shared_with_shifted(window: Window, shift: FloatArray) -> Window:
    if window.kind == "polygon":
        return window.intersection(window._shifted(shift))
    if window.mask is not None:
        from scipy import ndimage

        grid = window._grid()
        pixels = np.round((shift[1] / grid.dy, shift[0] / grid.dx))
        return window._replace(mask=window.mask & ndimage.shift(window.mask, pixels, order=0))
    xrange, yrange = (
        (low + max(step, 0.0), high + min(step, 0.0))
        for (low, high), step in zip((window.xrange, window.yrange), shift.tolist(), strict=True)
    )
    return window._replace(xrange=xrange, yrange=yrange)
