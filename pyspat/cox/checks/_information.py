"""The spatial information of a rate map, and its test by circular shifts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import xlogy

from pyspat.core import Hyperframe, PointPattern
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import check_count, check_probability
from pyspat.core._notebook import Tabled
from pyspat.core._parallel import Seed
from pyspat.core._saved import Saved
from pyspat.cox.track import _line, _maps
from pyspat.cox.track._cells import CLOCK, X, Y, clock_at
from pyspat.cox.track._inputs import check_events
from pyspat.cox.track._track import Shape, Track, check_track

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PER_BANDWIDTH, _MOST_PIXELS = 4, 512  # along a side


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpatialInformation(Tabled):
    """The result of `spatial_information`.

    Attributes
    ----------
    statistic : float
        Bits for each event. Even events that ignore the place have some: see `excess`.
    rate : float
        Events per unit time. Times ``statistic``, it gives the bits per unit time.
    shifted : ndarray
        The statistic after each shift.
    alpha : float
    """

    statistic: float
    rate: float
    shifted: FloatArray
    alpha: float

    _saved = Saved({"statistic": "number", "rate": "number", "shifted": "array", "alpha": "number"})

    @property
    def excess(self) -> float:
        """The statistic less its mean under the shifts, which is what chance alone gives."""
        return self.statistic - float(self.shifted.mean())

    @property
    def pvalue(self) -> float:
        """The share of the shifts, with the data as one more, that have as much information."""
        as_much = self.shifted >= self.statistic - 1e-12
        return (1 + int(as_much.sum())) / (1 + len(self.shifted))

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most ``alpha``."""
        return self.pvalue <= self.alpha

    def to_frame(self) -> pd.DataFrame:
        """One row, so that those of many cells can be joined."""
        bits = {"bits_per_event": self.statistic, "bits_per_time": self.statistic * self.rate}
        return pd.DataFrame([bits | {"excess": self.excess, "pvalue": self.pvalue}])

    def to_hyperframe(self) -> Hyperframe:
        """`to_frame` in the form that converts to R."""
        return Hyperframe(self.to_frame())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the statistic against a histogram of its values under the shifts."""
        from pyspat.cox.checks._plots import plot_information

        return plot_information(self, ax)

    def __repr__(self) -> str:
        return (
            f"<SpatialInformation: {self.statistic:.3g} bits an event, against "
            f"{self.shifted.mean():.3g} in {len(self.shifted)} shifts; p = {self.pvalue:.3g}>"
        )


def spatial_information(
    track: Track,
    events: Any,
    bandwidth: Any = None,
    *,
    boxes: Shape | None = None,
    n_shifts: int = 999,
    alpha: float = 0.05,
    rng: Seed = None,
) -> SpatialInformation:
    """How much an event says of the place (Skaggs and others 1993), and whether chance gives that.

    It is the mean over the track's time of (r / m) log2(r / m), where r is the rate map at the
    track's position and m the mean of r. The test turns all events by the same random time around
    the observed part of the track, as if its end joined its start, which keeps their bursts. It
    presumes that the rate has no trend over the recording.

    Parameters
    ----------
    track : Track
    events : array_like or PointPattern
    bandwidth : float or Bandwidth, optional
        As in `Track.rate_map`, but no rule: one that saw these events would favour them.
    boxes : int or (int, int), optional
        Use `Track.box_rates` of this shape, and no smoothing.
    n_shifts : int
    alpha : float
    rng : optional

    Returns
    -------
    SpatialInformation

    Examples
    --------
    >>> track = ps.cox.foraging_walk(200, rng=0)
    >>> in_the_east = track.t[:-1:5][track.xy[:-1:5, 0] > 20]
    >>> ps.cox.spatial_information(track, in_the_east, n_shifts=99, rng=0).rejected
    True
    """
    times = check_events(check_track(track), events, "Spatial information")
    count, alpha = check_count("n_shifts", n_shifts), check_probability("alpha", alpha)
    if alpha * (count + 1) < 1 - 1e-9:
        raise ValueError(
            f"With {count} shifts no p-value can be as small as {alpha:g}. Raise n_shifts to at "
            f"least {math.ceil(1 / alpha - 1 - 1e-9)}."
        )
    maps, cells = _Maps(track, bandwidth, boxes), track._cells
    clock = clock_at(cells, times - track._origin)
    shifts = np.random.default_rng(rng).uniform(0, track.duration, count)
    rows = np.searchsorted(np.flatnonzero(track.observed), track._sample_at(times))
    moved = (
        np.searchsorted(cells[:, CLOCK], (clock + shift) % track.duration, "right") - 1
        for shift in shifts
    )
    return SpatialInformation(
        statistic=maps.information(rows),
        rate=len(times) / track.duration,
        shifted=read_only(np.array([maps.information(each) for each in moved])),
        alpha=alpha,
    )


class _Maps:
    """Rate maps of one track, on pixels that are small against the kernel."""

    def __init__(self, track: Track, bandwidth: Any, boxes: Shape | None) -> None:
        window = track._arena("Spatial information")
        if boxes is not None and bandwidth is not None:
            raise ValueError("Give a bandwidth or boxes, not both. Boxes are not smoothed.")
        if isinstance(bandwidth, str):
            raise ValueError(
                "A rule would choose the bandwidth for these events and not for the shifted ones, "
                "which would favour them. Pass a number."
            )
        if boxes is not None:
            self.grid = window._grid((1, check_count("boxes", boxes)) if track._on_line else boxes)
            self.down, self.across = map(np.eye, self.grid.shape)
        else:
            if track._on_line:
                sigmas = _line.bandwidth_on(track, bandwidth), math.inf
            else:
                nothing = PointPattern._of(np.empty((0, 2)), window)
                sigmas = _maps.choose_bandwidth(nothing, bandwidth, "native")
            counts = np.ceil(_PER_BANDWIDTH * np.divide(window._sides, sigmas))
            columns, rows = counts.clip(1, _MOST_PIXELS).astype(int).tolist()
            self.grid = window._grid((rows, columns))
            self.across, self.down = (
                np.exp(-0.5 * (np.subtract.outer(centres, centres) / sigma) ** 2)
                for centres, sigma in zip((self.grid.x, self.grid.y), sigmas, strict=True)
            )
        self.pixels = _maps.box_of(self.grid, track._cells[:, X : Y + 1])
        time = np.bincount(self.pixels, track._dwell[track.observed], math.prod(self.grid.shape))
        self.visited = np.flatnonzero(time)
        self.shares, self.time = time[self.visited] / time.sum(), self._smoothed(time)

    def _smoothed(self, totals: Any) -> FloatArray:
        smooth = self.down @ totals.reshape(self.grid.shape) @ self.across
        return np.asarray(smooth.ravel()[self.visited])

    def information(self, rows: Any) -> float:
        """Of events in these of the track's observed intervals."""
        counts = np.bincount(self.pixels[rows], minlength=math.prod(self.grid.shape))
        rates = self._smoothed(counts.astype(np.float64)) / self.time
        rates /= self.shares @ rates
        return float(self.shares @ xlogy(rates, rates)) / math.log(2)
