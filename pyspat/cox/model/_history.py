"""The factor by which a cell's own earlier events change its rate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.core._base import FloatArray, Frozen, IntArray
from pyspat.core._checks import as_floats
from pyspat.core._saved import Saved, is_floats
from pyspat.core._words import counted
from pyspat.cox.track._inputs import as_increasing, as_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class History(Frozen):
    """A factor on the rate that depends on the time since the latest event.

    A factor below 1 just after an event is a refractory period, and one above 1 makes bursts. It
    is bounded, so no simulation can run away.

    Parameters
    ----------
    edges : array_like, shape (bins,)
        The upper ends of the bins of that time, of which the first starts at zero. From the last
        edge on, and before the first event, the factor is 1.
    factors : array_like, shape (bins,)
        The factor in each bin.

    Examples
    --------
    >>> history = ps.cox.History([0.002, 0.02], [0.0, 4.0])
    >>> history.at([1.001, 1.01, 1.5], events=[1.0])
    array([0., 4., 1.])
    """

    edges: FloatArray
    factors: FloatArray

    _saved = Saved(
        {"edges": "array", "factors": "array"},
        check=lambda item: is_floats(item.edges, None) and is_floats(item.factors, len(item.edges)),
    )

    def __init__(self, edges: ArrayLike, factors: ArrayLike) -> None:
        ends, values = as_increasing("edges", edges), np.atleast_1d(as_floats("factors", factors))
        if not len(ends) or ends[0] <= 0:
            raise ValueError(
                "edges must be the upper ends of the bins, all above zero. Leave out the zero at "
                "which the first bin starts."
            )
        if values.shape != ends.shape:
            raise ValueError(
                f"factors needs one value for each of the {len(ends)} edges, but it has the shape "
                f"{values.shape}."
            )
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError(
                "factors must be finite and zero or more. They multiply the rate, so pass "
                "np.exp(...) of coefficients on the log scale."
            )
        self._set(edges=ends, factors=values)

    def at(self, times: ArrayLike, events: ArrayLike) -> FloatArray:
        """The factor at each time, given those of the events that are strictly earlier."""
        return self._at(as_times("times", times), np.sort(as_times("events", events)))

    def to_frame(self) -> pd.DataFrame:
        """The ``start``, ``end`` and ``factor`` of each bin."""
        starts = np.append(0.0, self.edges[:-1])
        return pd.DataFrame({"start": starts, "end": self.edges, "factor": self.factors}, copy=True)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the factor against the time since the latest event."""
        from pyspat.cox.model._plots import plot_history

        return plot_history(self, ax)

    def _at(self, times: FloatArray, events: FloatArray) -> FloatArray:
        return np.asarray(np.append(self.factors, 1.0)[bins_at(self.edges, times, events)])

    def _at_events(self, events: FloatArray) -> FloatArray:
        return np.asarray(np.append(self.factors, 1.0)[bins_of_events(self.edges, events)])

    def _require_possible(self, events: FloatArray) -> None:
        impossible = np.flatnonzero(self._at_events(events) == 0)
        if impossible.size:
            raise ValueError(
                f"The history's factor is zero at {impossible.size} events (first: at "
                f"{events[impossible[0]]:.10g}), so the model cannot have caused them. Use a small "
                "factor in place of zero, and check that its edges are in the track's unit of time."
            )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, History)
            and np.array_equal(self.edges, other.edges)
            and np.array_equal(self.factors, other.factors)
        )

    def __hash__(self) -> int:
        return hash((*self.edges.tolist(), *self.factors.tolist()))

    def __repr__(self) -> str:
        return (
            f"<History: {counted(len(self.edges), 'bin')} up to {self.edges[-1]:.3g}, factors "
            f"{self.factors.min():.3g} to {self.factors.max():.3g}>"
        )


def bins_at(edges: FloatArray, times: FloatArray, events: FloatArray) -> IntArray:
    """The bin of each time's lag behind the latest event, or the number of bins if beyond all."""
    latest = np.append(-np.inf, events)[np.searchsorted(events, times, "left")]
    return np.asarray(np.searchsorted(edges, times - latest, "right"))


def bins_of_events(edges: FloatArray, events: FloatArray) -> IntArray:
    """The same just before each event. Of two at the same time, the second knows of the first."""
    return np.searchsorted(edges, np.diff(events, prepend=-np.inf), "right")


def changes(edges: FloatArray, events: FloatArray) -> FloatArray:
    """The times, other than the events themselves, at which the factor can change."""
    knots = events[:, None] + edges
    return np.asarray(knots[knots < np.append(events[1:], np.inf)[: len(events), None]])
