"""Checks of a posterior against the counts of events."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pyspat.core import Hyperframe, Image, Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice, check_count
from pyspat.core._notebook import Tabled
from pyspat.core._parallel import Seed, run_tasks, spawn_streams
from pyspat.core._saved import Saved
from pyspat.cox.inference._posterior_field import draw_path
from pyspat.cox.model._model import OUCox
from pyspat.cox.model._moments import Quadrature
from pyspat.cox.model._simulation import events_only
from pyspat.cox.track._cells import point_table
from pyspat.cox.track._inputs import period_edges
from pyspat.cox.track._maps import box_of
from pyspat.cox.track._track import Track

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyspat.cox.inference._posterior import Posterior

_NODES_IN_ALL, _FEWEST_NODES = 2**13, 2**7
_BATCH = 25  # replicates in a task, which share their quadrature if decay and speed are fixed
_FITTED_PATHS = 100
_FOR_MOMENTS = 10
_COLUMNS = ("time", "observed", "fitted", "expected", "lower", "upper")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CountCheck(Tabled):
    """Counts in cells of space or time against a fitted model, from `Posterior.check_space`.

    The discrepancies are those of Frcalova (2010): ``"counts"`` sums the squared differences of
    the counts from their means (2.39), and ``"products"`` does so for products of two (2.41).

    Attributes
    ----------
    table : DataFrame
        For each visited cell: its edges, the ``time`` in it, the ``observed`` count, the count
        ``fitted`` by the posterior mean intensity, the count ``expected`` from the parameters
        alone, and the central 90% (``lower``, ``upper``) of replicated counts.
    realised, replicated : DataFrame
        Both discrepancies, of the data and of a replicate, for each draw of the parameters.
    alpha : float
        0.05, the level of `rejected`. For another, compare it with `pvalue`.
    """

    table: pd.DataFrame
    realised: pd.DataFrame
    replicated: pd.DataFrame
    _window: Window | None
    _shape: tuple[int, int] | None

    alpha = 0.05

    _saved = Saved(
        {
            "table": "table",
            "realised": "table",
            "replicated": "table",
            "_window": "Window?",
            "_shape": "tuple?",
        }
    )

    @property
    def pvalues(self) -> dict[str, float]:
        """Posterior predictive p-values: how often a replicate fits as badly as the data.

        They are conservative, as the data also chose the parameters.
        """
        return dict((self.replicated >= self.realised).mean().items())

    @property
    def statistic(self) -> float:
        """The smaller of the two `pvalues`."""
        return min(self.pvalues.values())

    @property
    def pvalue(self) -> float:
        """Both `pvalues` in one: twice the smaller, with the data counted as one more replicate.

        Like them it is conservative, so a small value speaks against the model, and a large one
        says little for it. With fewer than 39 replicates it cannot be as small as 0.05.
        """
        as_bad = int((self.replicated >= self.realised).sum().min())
        return min(2 * (as_bad + 1) / (len(self.replicated) + 1), 1.0)

    @property
    def rejected(self) -> bool:
        """Whether `pvalue` is at most ``alpha``."""
        return self.pvalue <= self.alpha

    @property
    def fitted_discrepancy(self) -> float:
        """The sum of (fitted - observed)^2. A smoother fits its own data, so it has no p-value."""
        return float(((self.table["fitted"] - self.table["observed"]) ** 2).sum())

    def to_image(self, column: str = "observed") -> Image:
        """A column of the table of a check in space, as a map."""
        if self._window is None or self._shape is None:
            raise ValueError("A check in time has no map. Use .table, or check_space.")
        values = np.full(math.prod(self._shape), np.nan)
        values[self.table.index] = self.table[check_choice("column", column, _COLUMNS)]
        return Image._on(self._window, values.reshape(self._shape), column)

    def to_frame(self) -> pd.DataFrame:
        """A copy of ``table``."""
        return self.table.copy()

    def to_hyperframe(self) -> Hyperframe:
        """The table in the form that converts to R."""
        return Hyperframe(self.table)

    def plot(self) -> Figure:
        """Draw the counts beside the fitted ones, and both discrepancies."""
        from pyspat.cox.checks._plots import plot_counts

        return plot_counts(self)

    def __repr__(self) -> str:
        shown = ", ".join(f"{value:.3g} ({name})" for name, value in self.pvalues.items())
        return f"<CountCheck: {len(self.table)} cells; posterior predictive p = {shown}>"


class Partition(NamedTuple):
    """A track, the cell of each of its intervals (or -1), and the edges of the cells."""

    track: Track
    labels: IntArray
    edges: pd.DataFrame
    shape: tuple[int, int] | None = None


def boxes(track: Track, shape: Any) -> Partition:
    grid = track._arena("A check in space")._grid(shape)
    x, y = grid.centres().T
    edges = {"xmin": x - grid.dx / 2, "xmax": x + grid.dx / 2}
    edges |= {"ymin": y - grid.dy / 2, "ymax": y + grid.dy / 2}
    return Partition(track, box_of(grid, track.xy[:-1]), pd.DataFrame(edges), grid.shape)


def periods(track: Track, periods: Any) -> Partition:
    edges = period_edges(track, periods)
    times = np.union1d(track.t, np.clip(edges, *track.span))
    rows = np.searchsorted(track.t, times, "right") - 1
    finer = track._replace(t=times, xy=track.xy[rows], observed=track.observed[rows[:-1]])
    labels = np.searchsorted(edges, times[:-1], "right") - 1
    labels[labels == len(edges) - 1] = -1
    return Partition(finer, labels, pd.DataFrame({"start": edges[:-1], "end": edges[1:]}))


def check(
    posterior: Posterior,
    partition: Partition,
    n_simulations: int,
    rng: Seed,
    n_jobs: int | None,
    progress: bool | None,
) -> CountCheck:
    track, count = partition.track, check_count("n_simulations", n_simulations)
    inside = track.observed & (partition.labels >= 0)
    visited = np.unique(partition.labels[inside])
    if not visited.size:
        raise ValueError("The track has no observed time in these periods.")
    labels = np.where(inside, np.searchsorted(visited, partition.labels), len(visited))
    parts = [track._replace(observed=labels == k)._cells for k in range(len(visited))]
    observed = _totals(labels, track._sample_at(posterior.events), len(parts))
    draws = list(zip(posterior._models(count), spawn_streams(rng, count), strict=True))
    batches = [draws[first : first + _BATCH] for first in range(0, count, _BATCH)]
    results = run_tasks(
        partial(_replicate, track, labels, parts, observed),
        batches,
        n_jobs=n_jobs,
        progress=progress,
        description="Replicates",
        threads=True,
        sizes=[len(batch) for batch in batches],
    )
    scores, means, counts = np.split(np.concatenate(results), [4, 4 + len(parts)], axis=1)
    lower, upper = np.quantile(counts, [0.05, 0.95], axis=0, method="inverted_cdf")
    table = partition.edges.iloc[visited].assign(
        time=_totals(labels, slice(None), len(parts), track._dwell),
        observed=observed.astype(int),
        fitted=_fitted(posterior, track, labels, len(parts), n_jobs, progress),
        expected=means.mean(axis=0),
        lower=lower,
        upper=upper,
    )
    return CountCheck(
        table=table,
        realised=pd.DataFrame(scores[:, :2], columns=["counts", "products"]),
        replicated=pd.DataFrame(scores[:, 2:], columns=["counts", "products"]),
        _window=track.window,
        _shape=partition.shape,
    )


def _totals(labels: IntArray, rows: Any, size: int, weights: Any = None) -> FloatArray:
    return np.bincount(labels[rows], weights, size + 1)[:size].astype(np.float64)


def _replicate(
    track: Track,
    labels: IntArray,
    parts: list[FloatArray],
    observed: FloatArray,
    draws: list[tuple[OUCox, np.random.Generator]],
) -> FloatArray:
    """For each draw: the data's discrepancies, a replicate's, the mean counts, the replicate's."""
    rows, rule = [], None
    if draws[0][0].history is not None:
        return np.array([_by_simulation(track, labels, observed, *draw) for draw in draws])
    n_nodes = max(_NODES_IN_ALL >> (len(parts) - 1).bit_length(), _FEWEST_NODES)
    for model, rng in draws:
        if rule is None or rule.cone != model._cone:
            rule = Quadrature(parts, track._origin, model._cone, n_nodes)
        means, covariances = rule.moments(model)
        counts = _totals(labels, track._sample_at(events_only(model, track, rng)), len(parts))
        scores = [discrepancies(each, means, covariances) for each in (observed, counts)]
        rows.append(np.concatenate([*scores, means, counts]))
    return np.array(rows)


def _by_simulation(
    track: Track, labels: IntArray, observed: FloatArray, model: OUCox, rng: np.random.Generator
) -> FloatArray:
    """A row of `_replicate` under a history, where further replicates stand in for the moments.

    Their error falls on the data and on the replicate alike, so the p-values hold.
    """
    runs = [events_only(model, track, rng) for _ in range(_FOR_MOMENTS + 1)]
    counts = np.array([_totals(labels, track._sample_at(run), len(observed)) for run in runs])
    means, covariances = counts[1:].mean(axis=0), np.atleast_2d(np.cov(counts[1:].T))
    scores = [discrepancies(each, means, covariances) for each in (observed, counts[0])]
    return np.concatenate([*scores, means, counts[0]])


def discrepancies(counts: FloatArray, means: FloatArray, covariances: FloatArray) -> FloatArray:
    errors = np.outer(means, means) + covariances - np.outer(counts, counts)
    np.fill_diagonal(errors, 0.0)
    return np.array([((means - counts) ** 2).sum(), (errors**2).sum()])


def _fitted(
    posterior: Posterior,
    track: Track,
    labels: IntArray,
    size: int,
    n_jobs: int | None,
    progress: bool | None,
) -> FloatArray:
    """The integral of the posterior mean intensity over each cell, by the midpoint rule."""
    decay = float(np.median(posterior.draws.get("decay", posterior._start.decay)))
    starts, rows = track._split(0.1 / decay)
    lengths = np.diff(starts, append=track.t[-1])
    keep = labels[rows] < size
    middles, rows = (starts + lengths / 2)[keep] - track._origin, rows[keep]
    task = partial(draw_path, track._cells, track._origin, point_table(middles, track.xy[rows]))
    paths = posterior._map_states(task, _FITTED_PATHS, n_jobs, progress)
    lengths = np.diff(posterior._weights.clock_at(np.append(starts, track.t[-1]) - track._origin))
    return _totals(labels, rows, size, lengths[keep] * np.mean(paths, axis=0, dtype=np.float64))
