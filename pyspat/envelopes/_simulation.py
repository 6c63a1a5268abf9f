"""The curves of simulated patterns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyspat.bridge._engine import Engine, simulation_loop
from pyspat.core import PointPattern
from pyspat.core._base import FloatArray
from pyspat.core._parallel import run_tasks
from pyspat.core._warnings import muted
from pyspat.core.patterns._pattern import check_pattern
from pyspat.envelopes._statistic import Curve
from pyspat.simulate._base import Simulator

_BLOCKS = 64
_MOST_DRAWS = 100
_FEW = 10  # no statistic needs this many points, in all or of one type


@dataclass(frozen=True, eq=False)
class Simulation:
    """Turns random streams into curves, or without a simulator turns patterns into curves.

    A pattern with too few points for the statistic, in all or of some type, is drawn again. The
    observed pattern had enough, so this conditions both alike and the test keeps its level.
    """

    X: PointPattern
    curves: Sequence[Curve]
    simulator: Simulator | None
    engine: Engine

    def run(
        self, sources: Sequence[Any], n_jobs: int | None, progress: bool | None
    ) -> list[FloatArray]:
        """For each statistic, an array with a row for each source."""
        numbered, step = list(enumerate(sources, 1)), math.ceil(len(sources) / _BLOCKS)
        blocks = [numbered[start : start + step] for start in range(0, len(numbered), step)]
        results = run_tasks(
            self._block,
            blocks,
            n_jobs=n_jobs,
            progress=progress,
            description="simulations",
            sizes=list(map(len, blocks)),
        )
        return [np.vstack(parts) for parts in zip(*results, strict=True)]

    def _block(self, block: list[tuple[int, Any]]) -> list[FloatArray]:
        rows = []
        with simulation_loop(self.engine), muted():
            for number, source in block:
                try:
                    rows.append(self.row(source))
                except Exception as error:
                    error.add_note(f"This happened in simulation {number}.")
                    raise
        return [np.array(column) for column in zip(*rows, strict=True)]

    def row(self, source: Any) -> list[FloatArray]:
        if self.simulator is None:
            return self._curves_of(source)
        return self.pattern_and_row(self.simulator, source)[1]

    def pattern_and_row(
        self, simulator: Simulator, rng: np.random.Generator
    ) -> tuple[PointPattern, list[FloatArray]]:
        for _ in range(_MOST_DRAWS):
            pattern = self._draw(simulator, rng)
            try:
                row = self._curves_of(pattern)
            except Exception:
                if not self._is_depleted(pattern):
                    raise
            else:
                if not (self._is_mostly_missing(row) and self._is_depleted(pattern)):
                    return pattern, row
        try:
            return pattern, self._curves_of(pattern)
        except Exception as error:
            error.add_note(
                f"The null model gave too few points {_MOST_DRAWS} times in a row. Use one with "
                "a fixed count, such as 'binomial'."
            )
            raise

    @staticmethod
    def _draw(simulator: Simulator, rng: np.random.Generator) -> PointPattern:
        return check_pattern(simulator(rng), "What the simulator returns")

    def _curves_of(self, pattern: PointPattern) -> list[FloatArray]:
        return [curve.of(pattern) for curve in self.curves]

    def _is_mostly_missing(self, row: list[FloatArray]) -> bool:
        """spatstat answers too few points with NaN, where native code raises an error."""
        return any(
            math.isnan(values.sum())
            and 2 * np.isfinite(values).sum() < np.isfinite(curve.values).sum()
            for curve, values in zip(self.curves, row, strict=True)
        )

    def _is_depleted(self, pattern: PointPattern) -> bool:
        """Whether it has few points, and fewer than the data, in all or with some mark."""
        if len(pattern) < min(len(self.X), _FEW):
            return True
        for name in self.X._table.columns.intersection(pattern._table.columns):
            observed = self.X._table[name].value_counts()
            drawn = pattern._table[name].value_counts().reindex(observed.index, fill_value=0)
            if (drawn < observed.clip(upper=_FEW)).any():
                return True
        return False
