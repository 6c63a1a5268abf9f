"""What `fit` returns, for one cell and for many."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core import Hyperframe
from pyspat.core._base import FloatArray, detached
from pyspat.core._checks import check_probability
from pyspat.core._saved import Saved
from pyspat.core._words import counted
from pyspat.cox.checks._residuals import Residuals, TimeRescaling
from pyspat.cox.model._model import OUCox
from pyspat.cox.model._moments import field_mean
from pyspat.cox.model._rates import ZernikeRate
from pyspat.cox.track import _line
from pyspat.cox.track._maps import RATE, where_visited
from pyspat.cox.track._track import Shape, Track

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCALARS = ("decay", "speed", "jump_mean", "background")
_ENDS = ("", "_lower", "_upper")
_COLUMNS = (
    *("n_events", "degree", "history_reach"),
    *(name + end for name in SCALARS for end in _ENDS),
    *("unidentified", "gain", "ks_distance", "rescaling_pvalue", "residual_pvalue"),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoxFit:
    """A model fitted to one cell, from `fit`.

    Attributes
    ----------
    model : OUCox
    log_likelihood : float
        Of the fitted events, by the particle filter.
    level : float
        Of the intervals.
    track : Track
    events : ndarray
    """

    model: OUCox
    log_likelihood: float
    level: float
    track: Track
    events: FloatArray
    _ends: FloatArray  # of the intervals of the scalars, and then of the history's factors
    _rescaling: TimeRescaling
    _residuals: Residuals

    _saved = Saved(
        {
            "model": "OUCox",
            "log_likelihood": "number",
            "level": "number",
            "track": "Track",
            "events": "array",
            "_ends": "array",
            "_rescaling": "TimeRescaling",
            "_residuals": "Residuals",
        }
    )

    @property
    def degree(self) -> int:
        """The degree of the place field. At 0 there is none."""
        return self.model.rate.degree if isinstance(self.model.rate, ZernikeRate) else 0

    @property
    def gain(self) -> float:
        """Nats an event over a constant rate. The same events chose the model, so it flatters."""
        count = len(self.events)
        return float(self.log_likelihood / count - np.log(count / self.track.duration) + 1)

    @property
    def unidentified(self) -> tuple[str, ...]:
        """The parameters whose intervals are open at an end. Their estimates are only a choice.

        A background of zero is an ordinary value, so that end does not count.
        """
        table = self.summary()
        closed = (table["lower"] > 0) | (table.index == "background")
        return tuple(table.index[~(closed & np.isfinite(table["upper"]))])

    def summary(self) -> pd.DataFrame:
        """The estimate and the interval of ``decay``, ``speed``, ``jump_mean`` and ``background``.

        An end that the data do not set is 0 or infinite.
        """
        lower, upper = self._ends[: len(SCALARS)].T.copy()
        estimates = [getattr(self.model, name) for name in SCALARS]
        return pd.DataFrame({"estimate": estimates, "lower": lower, "upper": upper}, SCALARS)

    def history_summary(self) -> pd.DataFrame:
        """The history's factor in each bin, with its interval. No rows if there is no history."""
        if self.model.history is None:
            return pd.DataFrame(columns=["start", "end", "factor", "lower", "upper"], dtype=float)
        lower, upper = self._ends[len(SCALARS) :].T.copy()
        return self.model.history.to_frame().assign(lower=lower, upper=upper)

    def time_rescaling(self, *, alpha: float = 0.05) -> TimeRescaling:
        """As `FilterResult.time_rescaling`. It is lenient, as the same events chose the model."""
        return dataclasses.replace(self._rescaling, alpha=check_probability("alpha", alpha))

    def residuals(self, *, alpha: float = 0.05) -> Residuals:
        """As `FilterResult.residuals`, thinned to some thousand points that keep its extremes."""
        return dataclasses.replace(self._residuals, alpha=check_probability("alpha", alpha))

    def mean_map(self, *, shape: Shape = 64) -> Any:
        """The mean of the field, blank where the track has hardly been: an Image, or a Series.

        It is the rate of a cell that has been silent for longer than its history lasts, averaged
        over the field. Bursts come on top, so `Track.rate_map` is often higher.
        """
        track = self.track
        if track._on_line:
            blank = _line.rate_map(track, [], None, None, shape)
            xy = np.column_stack([blank.index, np.zeros(len(blank))])
            return (blank + field_mean(self.model, 0.0, xy)).rename(RATE)
        return where_visited(self.model.mean_map(track._arena("A map"), shape=shape), track)

    def to_frame(self) -> pd.DataFrame:
        """One row, as in the table of many cells."""
        history = self.model.history
        values = [len(self.events), self.degree, 0.0 if history is None else history.edges[-1]]
        values += [*self.summary().to_numpy().ravel(), ", ".join(self.unidentified), self.gain]
        values += [self._rescaling.statistic, self._rescaling.pvalue, self._residuals.pvalue]
        return pd.DataFrame([values], columns=_COLUMNS)

    def to_hyperframe(self) -> Hyperframe:
        """`to_frame` in the form that converts to R."""
        return Hyperframe(self.to_frame())

    def plot(self) -> Figure:
        """Draw the events, the place field, the history, the intervals and both checks."""
        from pyspat.cox.fitting._plots import plot_fit

        return plot_fit(self)

    def __repr__(self) -> str:
        history = self.model.history
        reach = "no history" if history is None else f"history up to {history.edges[-1]:.3g}"
        lines = [
            f"<CoxFit: {len(self.events)} events, place field of degree {self.degree}, {reach}",
            *(
                f"  {name:<10} {row.estimate:<9.3g} {100 * self.level:g}% interval "
                f"{row.lower:.3g} to {row.upper:.3g}"
                f"{', not identified' if name in self.unidentified else ''}"
                for name, row in self.summary().iterrows()
            ),
            f"  time rescaling p = {self._rescaling.pvalue:.2g}, residuals p = "
            f"{self._residuals.pvalue:.2g}; {self.gain:.3g} nats an event over a constant rate>",
        ]
        return "\n".join(lines)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoxFits(Mapping[Any, CoxFit]):
    """The `CoxFit` of each of many cells, by its name, as in a dict.

    Cells with too few events have a row in the table, but no fit.
    """

    _cells: pd.DataFrame  # indexed by name, with the number of events
    _fits: tuple[CoxFit | None, ...]

    _saved = Saved({"_cells": "table", "_fits": "tuple"})

    def to_frame(self) -> pd.DataFrame:
        """A row for each cell: its estimates, intervals, gain and checks."""
        rows: list[Any] = [
            {} if fit is None else fit.to_frame().iloc[0].to_dict() for fit in self._fits
        ]
        table = pd.DataFrame(rows, self._cells.index, _COLUMNS).astype({"degree": "Int64"})
        return table.assign(n_events=detached(self._cells["n_events"]))

    def to_hyperframe(self) -> Hyperframe:
        """`to_frame` in the form that converts to R."""
        return Hyperframe(self.to_frame())

    def __getitem__(self, name: Any) -> CoxFit:
        row: int = self._cells.index.get_loc(name)
        if (fit := self._fits[row]) is None:
            raise KeyError(f"Cell {name!r} has too few events, so it was not fitted.")
        return fit

    def __iter__(self) -> Iterator[Any]:
        pairs = zip(self._cells.index, self._fits, strict=True)
        return (name for name, fit in pairs if fit is not None)

    def __len__(self) -> int:
        return sum(fit is not None for fit in self._fits)

    def __repr__(self) -> str:
        left = len(self._fits) - len(self)
        unfitted = f", and {left} with too few events" if left else ""
        return f"<CoxFits: {counted(len(self), 'cell')}{unfitted}; see .to_frame()>"
