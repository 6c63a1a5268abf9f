"""A curve in the plane, sampled in time."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.bridge._engine import Engine
from pyspat.core import Hyperframe, PointPattern, Units, Window
from pyspat.core._base import BoolArray, FloatArray, Frozen, IntArray
from pyspat.core._checks import as_xy, check_choice, check_positive, check_type
from pyspat.core._memory import require_memory
from pyspat.core._saved import Saved, is_floats
from pyspat.core._warnings import warn
from pyspat.core._words import counted
from pyspat.core.measures._event_times import is_time_series, plain_times
from pyspat.core.measures._lengths import in_units
from pyspat.core.measures._quantities import stated_unit
from pyspat.core.windows._algebra import aligned
from pyspat.cox.track import _checks as _track_checks
from pyspat.cox.track import _inputs, _line, _maps, _parts
from pyspat.cox.track._cells import cell_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Shape = int | tuple[int, int]


class Track(Frozen):
    """Where an animal was, and when. Each position holds until the next sample.

    Parameters
    ----------
    t : array_like, shape (n,)
        Increasing times, evenly spaced or not. If they carry a unit, as those of neo do, events
        that carry one are converted to it.
    xy : array_like, shape (n, 2), or (n,) on a line
        A row with NaN is a lost position: the time up to the next sample is a gap. Positions
        that carry a unit are converted to the arena's.
    window : Window, or (start, end) on a line, optional
        The arena, with the units. Maps need it. A line lies along the x axis of a thin strip,
        which by default ends where the positions do, and its maps are Series by position.
    max_gap : float, optional
        An interval between samples that is longer than this is a gap.
    outside : {"raise", "gap", "clip"}
        Refuse positions outside the arena, treat them as lost, or move them to the nearest wall.

    Attributes
    ----------
    observed : ndarray of bool, shape (n - 1,)
        Whether each interval between samples counts. Gaps hold neither time nor events.

    Examples
    --------
    >>> arena = ps.Window.rectangle((0, 2), (0, 2), units="m")
    >>> track = ps.cox.Track([0, 1, 3, 4], [[0, 0], [np.nan, np.nan], [1, 2], [2, 2]], arena)
    >>> track
    <Track: 4 samples from 0 to 4, 1 gap of 2 in all; window: rectangle [0, 2] x [0, 2] m>
    >>> track.place([0.5, 2.0, 3.5], outside="drop").marks
       time
    0   0.5
    2   3.5
    """

    t: FloatArray
    xy: FloatArray
    window: Window | None
    observed: BoolArray
    _time_unit: str | None = None  # if the times stated one
    _whole_span: tuple[float, float] | None = None  # of the track that this was cut from
    _on_line: bool | None = None

    _saved = Saved(
        {"t": "array", "xy": "array", "window": "Window?", "observed": "array"},
        optional={"_time_unit": "text?", "_whole_span": "tuple?", "_on_line": "flag?"},
        check=lambda item: item._is_whole(),
    )

    def __init__(
        self,
        t: ArrayLike,
        xy: ArrayLike,
        window: Any = None,
        *,
        max_gap: float | None = None,
        outside: Literal["raise", "gap", "clip"] = "raise",
    ) -> None:
        check_choice("outside", outside, ("raise", "gap", "clip"))
        times, unit = plain_times("t", t)
        xy = getattr(xy, "d", xy) if is_time_series(xy) else xy
        if _line.is_on_a_line(xy, times.size):
            xy, window = _line.on_the_axis(xy, window)
            self._set(_on_line=True)
        elif window is not None:
            xy = in_units("xy", xy, _inputs.check_arena(window).units)[0]
        elif stated := stated_unit(xy):
            warn(
                f"xy is in {stated}, but a track has the unit of its arena, so this one has none. "
                f"Pass the arena as window=, with units={stated!r}."
            )
        times, points = _inputs.as_increasing("t", times), as_xy(xy)
        if unit is not None:
            self._set(_time_unit=unit)
            max_gap = _inputs.as_time("max_gap", max_gap, self) if stated_unit(max_gap) else max_gap
        if len(times) != len(points) or len(times) < 2:
            raise ValueError(
                "A track needs one position for each time, and at least two of each, but there "
                f"are {len(times)} times and {len(points)} positions."
            )
        points[~np.isfinite(points).all(axis=1)] = np.nan
        if window is not None:
            _track_checks.confine(points, window, outside)
        observed = ~np.isnan(points[:-1, 0]) & _track_checks.brief(times, max_gap)
        if not observed.any():
            raise ValueError(
                "The track has no observed time: every position is lost or outside the arena, "
                "or every interval is longer than max_gap."
            )
        self._set(t=times, xy=points, window=window, observed=observed)

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last time."""
        return float(self.t[0]), float(self.t[-1])

    @property
    def duration(self) -> float:
        """The observed time, without gaps."""
        return float(self._dwell.sum())

    @property
    def gaps(self) -> FloatArray:
        """The start and end of each gap, one a row."""
        changes = np.diff(self.observed, prepend=True, append=True)
        return np.asarray(self.t[changes].reshape(-1, 2))

    @property
    def speed(self) -> FloatArray:
        """The speed in each interval between samples; NaN in gaps and before a lost position."""
        steps = np.hypot(*np.diff(self.xy, axis=0).T)
        return np.where(self.observed, steps / np.diff(self.t), np.nan)

    @property
    def length(self) -> float:
        """The distance travelled, without what was covered in gaps."""
        return float(np.nansum(self.speed * self._dwell))

    @property
    def units(self) -> Units:
        """The units of the window."""
        return Units() if self.window is None else self.window.units

    def at(self, times: ArrayLike) -> FloatArray:
        """The position at each time; NaN in gaps and beyond the ends."""
        rows = self._sample_at(_inputs.as_times("times", times, self))
        return np.where(rows[:, None] < 0, np.nan, self.xy[rows])

    def select(self, events: Any) -> FloatArray:
        """The event times that lie on the track, sorted: none beyond its ends or in its gaps.

        It warns if nearly all are discarded, unless `restrict` is the reason.
        """
        times = _inputs.times_of(self, events)
        kept = times[self._sample_at(times) >= 0]
        _track_checks.warn_of_discards(self, times, len(kept))
        return np.sort(kept)

    def place(self, events: Any, *, outside: Literal["raise", "drop"] = "raise") -> PointPattern:
        """The events as a pattern in the arena, with the mark ``"time"``.

        ``outside="drop"`` discards events beyond the track's ends or in its gaps. The others
        keep their order and their row labels.
        """
        check_choice("outside", outside, ("raise", "drop"))
        window, times = self._arena("A pattern of events"), _inputs.times_of(self, events)
        if outside == "raise" and (strays := _inputs.describe_strays(self, times)):
            raise ValueError(f"{strays} Pass outside='drop' to discard them.")
        labels = events.index if isinstance(events, pd.Series | PointPattern) else None
        keep = self._sample_at(times) >= 0
        _track_checks.warn_of_discards(self, times, int(keep.sum()))
        table = pd.DataFrame({"time": times}, index=labels)
        return PointPattern._of(self.at(times[keep]), window, table[keep])

    def restrict(
        self,
        region: Window | None = None,
        period: ArrayLike | None = None,
        *,
        min_speed: float | None = None,
        speed_window: float = 0.0,
    ) -> Track:
        """The part of the track in a region, in some periods, or in motion. The rest becomes gaps.

        Parameters
        ----------
        region : Window, optional
        period : (start, end), or rows of such pairs, optional
            An interval that a period cuts keeps its held position, so its `speed` means nothing.
        min_speed : float, optional
            The least speed, in the track's units.
        speed_window : float
            The time over which that speed is measured, from end to end. By default it is that
            between samples, in which the jitter of tracking looks like motion.
        """
        part = self
        if min_speed is not None:
            part = _parts.in_motion(self, min_speed, speed_window)
        elif speed_window:
            raise ValueError("speed_window says how min_speed is measured. Pass min_speed too.")
        part = part._part(region, period)
        if not part.observed.any():
            raise ValueError("The track spends no observed time in this region and period.")
        return part._replace(_whole_span=self._whole_span or self.span)

    def resample(self, step: float) -> Track:
        """The track with more samples, at most ``step`` apart, on straight lines between these."""
        times, source = self._split(check_positive("step", step))
        share = ((times - self.t[source]) / np.diff(self.t)[source])[:, None]
        moves = np.where(self.observed[:, None], np.nan_to_num(np.diff(self.xy, axis=0)), 0.0)
        points = np.vstack([self.xy[source] + share * moves[source], self.xy[-1]])
        if self.window is not None:
            astray = ~np.isnan(points[:, 0]) & ~self.window.contains(points)
            points[astray] = _track_checks.nearest_inside(self.window, points[astray])
        return self._replace(
            t=np.append(times, self.t[-1]), xy=points, observed=self.observed[source]
        )

    def occupancy(
        self,
        bandwidth: _maps.Width = None,
        *,
        shape: Shape | None = None,
        engine: Engine | None = None,
    ) -> Any:
        """Time spent per unit area, by `kernel_intensity`. Its integral is the duration.

        ``bandwidth`` is the Gaussian kernel's standard deviation, by default a tenth of the
        arena's radius. It may be a `Bandwidth`, or a rule's name. A rule sees the positions as
        independent points, which they are not, so it tends to smooth too little.
        """
        if self._on_line:
            return _line.occupancy(self, bandwidth, shape)
        return _maps.occupancy(self, bandwidth, shape, engine)

    def rate_map(
        self,
        events: Any,
        bandwidth: _maps.Width = None,
        *,
        min_time: float | None = None,
        shape: Shape | None = None,
        engine: Engine | None = None,
    ) -> Any:
        """Events per unit time at each place: smoothed events over smoothed `occupancy`.

        Pixels with less than ``min_time`` under a kernel of height one about them are NaN. The
        default is a hundredth of what an even cover of the arena would give. ``bandwidth`` is as
        in `occupancy`, but a rule selects it for the events.
        """
        if self._on_line:
            return _line.rate_map(self, events, bandwidth, min_time, shape)
        return _maps.rate_map(self, events, bandwidth, min_time, shape, engine)

    def box_rates(self, events: Any, shape: Shape = 8) -> Any:
        """Events over time in each box of a grid on the arena's frame; NaN if never visited."""
        return (_line if self._on_line else _maps).box_rates(self, events, shape)

    def to_frame(self) -> pd.DataFrame:
        """The samples, and whether the time from each to the next was observed."""
        columns = {"t": self.t, "x": self.xy[:, 0], "y": self.xy[:, 1]}
        return pd.DataFrame(columns | {"observed": np.append(self.observed, False)}, copy=True)

    def to_hyperframe(self) -> Hyperframe:
        """`to_frame` in the form that converts to R."""
        return Hyperframe(self.to_frame())

    def plot(self, ax: Axes | None = None, *, events: Any = None, **style: Any) -> Axes:
        """Draw the arena, the track and any events. ``style`` goes to matplotlib's ``plot``."""
        from pyspat.cox.track._plots import plot_track

        return plot_track(self, ax, events, **style)

    def _with_time_unit(self, unit: str | None) -> Track:
        return self if unit is None else self._replace(_time_unit=unit)

    @property
    def _origin(self) -> float:
        """Compiled code counts time from here, which keeps the digits of a clock like Unix's."""
        return float(self.t[0])

    @cached_property
    def _dwell(self) -> FloatArray:
        return np.where(self.observed, np.diff(self.t), 0.0)

    @cached_property
    def _cells(self) -> FloatArray:
        return self._cells_from(self._origin)

    def _cells_from(self, origin: float) -> FloatArray:
        rows = np.flatnonzero(self.observed)
        return cell_table(self.t[rows] - origin, self.t[rows + 1] - origin, self.xy[rows])

    @property
    def _top_speed(self) -> float:
        """What the track nearly never exceeds. Events cannot tell apart fields that are faster."""
        speeds = self.speed[np.isfinite(self.speed)]
        return float(np.quantile(speeds, 0.95)) if speeds.size else 0.0

    @property
    def _located(self) -> BoolArray:
        return np.asarray(~np.isnan(self.xy[:, 0]))

    def _points(self, times: FloatArray) -> FloatArray:
        """Rows of (time from the origin, x, y)."""
        return np.column_stack([times - self._origin, self.at(times)])

    def _sample_at(self, times: FloatArray) -> IntArray:
        """The interval that holds each time, or -1. The last interval includes its end."""
        rows = np.minimum(np.searchsorted(self.t, times, "right") - 1, len(self.t) - 2)
        return np.where((rows >= 0) & (times <= self.t[-1]) & self.observed[rows], rows, -1)

    def _split(self, step: float) -> tuple[FloatArray, IntArray]:
        """The starts of equal parts, none above ``step``, of each interval, and the intervals."""
        require_memory(
            400 * self.duration / step, f"Cutting the track into steps of {step:.3g}", _COARSER
        )
        counts = np.maximum(np.ceil(self._dwell / step - 1e-9), 1).astype(np.intp)
        source = np.repeat(np.arange(len(counts)), counts)
        within = np.arange(len(source)) - (np.cumsum(counts) - counts)[source]
        return self.t[source] + within * (np.diff(self.t) / counts)[source], source

    def _part(self, region: Window | None, period: ArrayLike | None) -> Track:
        """As `restrict`, but it may hold no time."""
        part = self if period is None else _parts.during(self, period)
        if region is not None:
            part = part._replace(observed=part.observed & self._within(region, part.xy[:-1]))
        return part

    def _within(self, region: Window, xy: FloatArray) -> BoolArray:
        check_type("region", region, Window, "A span of time goes in period=(start, end).")
        return (region if self.window is None else aligned(self.window, region)).contains(xy)

    def _arena(self, purpose: str) -> Window:
        if self.window is None:
            raise ValueError(
                f"{purpose} needs the arena. Build the track with Track(t, xy, window); if the "
                "arena is unknown, Window.bounding_box(xy) or Window.convex_hull(xy) stands in."
            )
        return self.window

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        count, lost = len(self.gaps), float(np.diff(self.gaps).sum())
        gaps = f", {counted(count, 'gap')} of {lost:.4g} in all" if count else ""
        window = "" if self.window is None else f"; window: {self.window._describe()}"
        if self._on_line and self.window is not None:
            window = f"; on a line from {_inputs.describe_period(*self.window.xrange)} {self.units}"
        span = _inputs.describe_period(*self.span)
        return f"<Track: {len(self)} samples from {span}{gaps}{window}>"

    def _is_whole(self) -> bool:
        count = len(self.t)
        shapes = is_floats(self.t, count) and is_floats(self.xy, count, 2) and count > 1
        flags = self.observed.dtype == bool and self.observed.shape == (count - 1,)
        return shapes and flags and bool((np.diff(self.t) > 0).all())


def check_track(value: Any, name: str = "track") -> Track:
    return check_type(name, value, Track, "Build one with Track(t, xy, window).")


_COARSER = "Check that the step, or the model's decay, is in the track's unit of time."
