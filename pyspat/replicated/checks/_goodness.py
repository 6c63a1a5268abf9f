"""Goodness of fit by a global envelope test on whole sets of simulated replicates."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial.distance import pdist

from pyspat.bridge._engine import Engine, choose_engine
from pyspat.core import SummaryFunction, Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_count, check_positive
from pyspat.core._parallel import Seed, one_thread, run_tasks, spawn_streams
from pyspat.envelopes import CombinedEnvelopeTest, combined_envelope_test
from pyspat.envelopes._curves import check_test_options
from pyspat.replicated._domain import frame_of
from pyspat.replicated._sampling import Sampler
from pyspat.replicated.design._design import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyspat.replicated._fitted import FittedComponents

_N_VALUES = 40  # of each curve
_MOST_PAIRED = 500  # points of one replicate
_BLOCK = 10  # simulations per task


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GoodnessOfFit(CombinedEnvelopeTest):
    """The result of ``goodness_of_fit``: one p-value, and a curve and band for each statistic.

    The ``tests`` are named ``"counts"`` (quantiles of the replicates' counts, against the
    probability), ``"time"`` or ``"x"`` and ``"y"`` (the density of all the points along that
    axis) and ``"pairs"`` (the share of a point's fellows in its replicate that lie within r).
    """

    def plot(self, *, centred: bool = False) -> Figure:
        """Draw each statistic in a panel; ``centred`` subtracts the mean of the curves."""
        from pyspat.replicated.checks._plots import plot_goodness_of_fit

        return plot_goodness_of_fit(self, centred)

    def __repr__(self) -> str:
        off = ", ".join(test.name for test in self.tests if test.outside.any())
        return (
            f"<GoodnessOfFit: p = {self.pvalue:.4g} ({self.tests[0].n_simulations} simulations)"
            f"{'; outside the envelope: ' + off if off else ''}>"
        )


@dataclass(frozen=True, eq=False)
class _Statistics:
    frame: FloatArray
    rmax: float

    def arguments(self) -> dict[str, FloatArray]:
        middles = (np.arange(_N_VALUES, dtype=np.float64) + 0.5) / _N_VALUES
        names = ["time"] if len(self.frame) == 1 else ["x", "y"]
        axes = self.frame[:, :1] + np.diff(self.frame) * middles
        radii = self.rmax * np.linspace(1 / _N_VALUES, 1, _N_VALUES)
        return {"counts": middles, **dict(zip(names, axes, strict=True)), "pairs": radii}

    def of(self, points: FloatArray, counts: IntArray, stream: np.random.Generator) -> FloatArray:
        curves = [np.quantile(counts, self.arguments()["counts"])]
        for values, (low, high) in zip(points.T, self.frame, strict=True):
            found = np.histogram(values.clip(low, high), _N_VALUES, (low, high))[0]
            curves.append(found * _N_VALUES / ((high - low) * max(len(points), 1)))
        close, total = np.zeros(_N_VALUES), 0
        for own in np.split(points, counts.cumsum()[:-1]):
            if len(own) > _MOST_PAIRED:  # thinning leaves the share of close pairs unbiased
                own = stream.choice(own, _MOST_PAIRED, replace=False)
            if len(own) > 1:
                steps = np.minimum(pdist(own) * (_N_VALUES / self.rmax), _N_VALUES).astype(np.intp)
                close += 2 * np.bincount(steps, minlength=_N_VALUES + 1)[:-1] / (len(own) - 1)
                total += len(own)
        return np.array([*curves, close.cumsum() / max(total, 1)])


def goodness_of_fit(
    model: FittedComponents,
    data: Any,
    rmax: float | None,
    n_simulations: int,
    alpha: float,
    rng: Seed,
    engine: Engine | None,
    **work: Any,
) -> GoodnessOfFit:
    replicates, count = model._replicates_of(data), check_count("n_simulations", n_simulations)
    check_test_options("erl", "two-sided", alpha, count)
    choose_engine(engine, auto="native", needs_get=True)  # fail now, not after the simulations
    rmax = model.basis_._length / 4 if rmax is None else check_positive("rmax", rmax)
    statistics = _Statistics(frame_of(replicates.domain), rmax)
    own_stream, *streams = spawn_streams(rng, count + 1)
    observed = statistics.of(replicates.points, replicates.counts, own_stream)
    tasks = [(model._draw_scores(len(replicates), stream), stream) for stream in streams]
    blocks = [tasks[start : start + _BLOCK] for start in range(0, count, _BLOCK)]
    simulate = partial(_simulate, model._sampler(), replicates.design, statistics)
    sizes = list(map(len, blocks))
    with one_thread():
        results = run_tasks(simulate, blocks, description="simulations", sizes=sizes, **work)
    units = replicates.domain.units if isinstance(replicates.domain, Window) else None
    arguments = statistics.arguments()
    own_units = [None] + [units] * (len(arguments) - 1)  # the counts go against a probability
    functions = [
        SummaryFunction(r, values, name=name, units=unit)
        for (name, r), values, unit in zip(arguments.items(), observed, own_units, strict=True)
    ]
    simulated = list(np.concatenate(results).transpose(1, 0, 2))
    test = combined_envelope_test(functions, simulated, alpha=alpha, engine=engine)
    return GoodnessOfFit(**{field.name: getattr(test, field.name) for field in fields(test)})


def _simulate(
    sampler: Sampler,
    design: Design,
    statistics: _Statistics,
    block: list[tuple[FloatArray, np.random.Generator]],
) -> FloatArray:
    with one_thread():
        return np.array(
            [statistics.of(*sampler.draw(scores, design, rng), rng) for scores, rng in block]
        )
