"""Tests of whether the field is independent of the track."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pyspat.core import Bandwidth, PointPattern, SummaryFunction, Units
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import check_count, check_positive, check_probability
from pyspat.core._memory import require_memory
from pyspat.core._saved import Saved
from pyspat.core._warnings import warn
from pyspat.core.measures._lengths import in_units
from pyspat.cox.checks._bands import CurveInBand, choose_radii
from pyspat.cox.track._cells import END, START, X, Y, at_clock, clock_at
from pyspat.cox.track._inputs import check_events, enclosing_circle
from pyspat.cox.track._maps import Width, choose_bandwidth
from pyspat.cox.track._track import Track, check_track
from pyspat.envelopes._curves import CurveSet
from pyspat.envelopes.ordering._native import envelope_test

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIE = 1e-9  # statistics within this share of each other differ only by rounding
_PIXELS = 8  # in a bandwidth
_ROUND_ENOUGH = 0.95  # the arena's share of the circle around it
_COVERED = 0.8  # the share of the arena that must be near the track


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DependenceTest(CurveInBand):
    """The result of `shift_test` or `rotation_test`.

    Attributes
    ----------
    kind : {"shift", "rotation"}
    r : ndarray
    curves : ndarray, shape (variants, len(r))
        The standardised statistic of the data, in the first row, and of each shift or rotation.
        Above zero, the rate is high where the track lingers within ``r``; below, where it hurries.
    alpha : float
    units : Units
    name : str
        "S".
    """

    kind: str
    r: FloatArray
    curves: FloatArray
    alpha: float
    units: Units

    name = "S"

    _saved = Saved(
        {"kind": "text", "r": "array", "curves": "array", "alpha": "number", "units": "Units"}
    )

    @property
    def values(self) -> FloatArray:
        """The data's curve."""
        return np.asarray(self.curves[0])

    @property
    def statistic(self) -> float:
        """The largest absolute value of the data's curve."""
        return float(np.abs(self.values).max())

    @property
    def pvalue(self) -> float:
        """The share of all curves, the data's among them, that stray as far from zero."""
        return float((self._envelope()["measure"] >= self.statistic * (1 - _TIE)).mean())

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most ``alpha``."""
        return self.pvalue <= self.alpha

    @property
    def bound(self) -> float:
        """The test rejects if the data's curve passes this, up or down, at any ``r``."""
        return float(self._envelope()["critical"])

    @property
    def central(self) -> FloatArray:
        """Zero, the mean of all the curves."""
        return np.zeros(len(self.r))

    @property
    def lower(self) -> FloatArray:
        """Minus `bound`, at each ``r``."""
        return -self.upper

    @property
    def upper(self) -> FloatArray:
        """`bound`, at each ``r``."""
        # A curve that passes the bound only by rounding is tied with it, and so stays inside.
        edge = self.bound if self.rejected else max(self.bound, self.statistic)
        return np.full(len(self.r), edge)

    def to_summary_function(self) -> SummaryFunction:
        """The data's curve and the bounds, in the form that converts to R."""
        columns = {"obs": self.values, "lo": self.lower, "hi": self.upper}
        return SummaryFunction(self.r, columns, self.central, name=self.name, units=self.units)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the data's curve in its global band."""
        from pyspat.cox.checks._plots import plot_dependence

        return plot_dependence(self, ax)

    def _envelope(self) -> dict[str, Any]:
        """The unscaled envelope, at the highest level up to alpha that a p-value can have."""
        count = len(self.curves)
        level = math.floor(self.alpha * count + 1e-9) / count
        curves = CurveSet(self.curves, self.r, self.central)
        return envelope_test([curves], "unscaled", "two-sided", level)

    def __repr__(self) -> str:
        return f"<DependenceTest: p = {self.pvalue:.3g} from {len(self.curves)} {self.kind}s>"


def shift_test(
    track: Track,
    events: Any,
    *,
    piece: float = 1.0,
    horizon: float = 2.0,
    bandwidth: Width = None,
    r: ArrayLike | None = None,
    rmax: float | None = None,
    alpha: float = 0.05,
) -> DependenceTest:
    """Test whether changes of the rate over time go with how the track moves.

    In each piece of time, the count's excess over what the rate map predicts is set against how
    long the track stays within ``r`` of where it is. Circular shifts of the one series against
    the other give the p-value, so the excess should be roughly stationary. The test is weak
    against a fixed field that steers the track: see `rotation_test`.

    Parameters
    ----------
    track : Track
    events : array_like or PointPattern
    piece : float
        The duration of a piece. This default and the next are meant for seconds.
    horizon : float
        How long before and after the middle of a piece the track's stay is counted.
    bandwidth : float, Bandwidth or str, optional
        The radius of the rate map's Epanechnikov kernel; by default a quarter of the arena's. A
        `Bandwidth`, or the name of a rule to select one for the events, gives the kernel that
        has its standard deviation: the radius is sqrt(6) times that.
    r : array_like, optional
    rmax : float, optional
        Without ``r``, there are ten radii up to this; by default up to half the arena's.
    alpha : float

    Returns
    -------
    DependenceTest
        With a curve for each shift.

    Examples
    --------
    >>> track = ps.cox.foraging_walk(120, speed=lambda t, x, y: 15 + 12 * np.sin(t**1.2 / 4), rng=0)
    >>> when_slow = track.t[:-1][track.speed < 8][::5]
    >>> ps.cox.shift_test(track, when_slow).rejected
    True
    """
    pieces = _Pieces(
        track, check_events(check_track(track), events, "The shift test"), piece, bandwidth
    )
    _require_variants(pieces.count, alpha, "pieces", "Lower piece, or use a longer track.")
    cells, rate = track._cells, pieces.rate_at(track._cells[:, X : Y + 1], 0.0)
    clock = np.append(0.0, np.cumsum(cells[:, END] - cells[:, START]))
    expected = np.diff(
        np.interp(pieces.edges, clock, np.append(0.0, np.cumsum(rate * np.diff(clock))))
    )
    counts = np.histogram(
        np.minimum(clock_at(cells, pieces.times), pieces.edges[-1]), pieces.edges
    )[0]
    excess = (counts - expected) / np.sqrt(expected + 0.1 * expected.mean())
    radii, stays = pieces.stays(r, rmax, horizon)
    spectrum = np.fft.rfft(excess)[:, None] * np.fft.rfft(stays, axis=0).conj()
    sums = np.fft.irfft(spectrum, pieces.count, axis=0)
    return _result("shift", track, radii, sums, np.abs(excess) @ stays, alpha)


def rotation_test(
    track: Track,
    events: Any,
    *,
    piece: float = 1.0,
    horizon: float = 2.0,
    bandwidth: Width = None,
    r: ArrayLike | None = None,
    rmax: float | None = None,
    n_rotations: int = 60,
    alpha: float = 0.05,
) -> DependenceTest:
    """Test whether a fixed field steers the track, in a circular arena.

    The log rate map at the middle of each piece of time is set against how long the track stays
    within ``r`` of there. ``n_rotations`` turns of the map, with and without reflection, give
    the p-value. So the law of the track, or of the field, must not change under rotation, and
    the track must cover the arena. The other parameters are those of `shift_test`. Half a
    ``piece`` of time at the mean rate is added to the map, to keep its logarithm finite.

    Returns
    -------
    DependenceTest
        With a curve for each rotation and reflection.

    Examples
    --------
    >>> track = ps.cox.foraging_walk(240, rng=0)
    >>> ps.cox.rotation_test(track, track.t[:-1][track.xy[:-1, 0] > 20][::5]).curves.shape
    (120, 10)
    """
    times, window = (
        check_events(check_track(track), events, "The rotation test"),
        track._arena("A rotation"),
    )
    pieces = _Pieces(track, times, piece, bandwidth)
    if window.area < _ROUND_ENOUGH * math.pi * pieces.radius**2:
        raise ValueError("The rotation test needs a circular arena. In any other use shift_test.")
    count = check_count("n_rotations", n_rotations)
    _require_variants(2 * count, alpha, "rotations and reflections", "Raise n_rotations.")
    radii, stays = pieces.stays(r, rmax, horizon)
    spots = (pieces.middles[:, 1:] - pieces.centre) @ [1, 1j]
    turned = np.exp(2j * np.pi * np.arange(count) / count)[:, None] * [[spots], [spots.conj()]]
    xy = np.column_stack([turned.real.ravel(), turned.imag.ravel()]) + pieces.centre
    logs = np.log(pieces.rate_at(xy, 0.5 * piece)).reshape(2 * count, -1)
    covered = float((pieces.read(pieces.time, xy) > 0.5 * piece).mean())
    if covered < _COVERED:
        warn(
            f"Only {covered:.0%} of the rotated track falls where the track itself has been for "
            "long. With so poor a cover the rotation test rejects too often. Use a longer track."
        )
    sums = logs @ (stays - stays.mean(axis=0))
    return _result("rotation", track, radii, sums, (1 + np.abs(logs[0])) @ stays, alpha)


class _Pieces:
    """Equal pieces of the observed time, and Epanechnikov sums of the time and of the events."""

    def __init__(self, track: Track, times: FloatArray, piece: float, bandwidth: Width) -> None:
        from scipy.signal import fftconvolve

        self.cells, self.times, self.units = track._cells, times - track._origin, track.units
        self.count = max(round(track.duration / check_positive("piece", piece)), 1)
        require_memory(4000 * self.count, f"A test on {self.count:,} pieces", "Raise piece.")
        if piece < 0.99 * (usual := float(np.median(track._dwell[track.observed]))):
            raise ValueError(
                f"piece={piece} is shorter than the {usual:.4g} between samples. Give piece and "
                "horizon in the track's unit of time; the defaults are for seconds."
            )
        self.edges = np.linspace(0, track.duration, self.count + 1)
        self.middles = at_clock(self.cells, (self.edges[:-1] + self.edges[1:]) / 2)
        self.mean_rate, xy = len(times) / track.duration, self.cells[:, X : Y + 1]
        if not np.ptp(xy, axis=0).any():
            raise ValueError("The track never moves, so there is nothing to test.")
        outline = shapely.multipoints(xy) if track.window is None else track.window.geometry
        *self.centre, self.radius = enclosing_circle(outline)
        reach = self.radius / 4 if bandwidth is None else _kernel_radius(track, times, bandwidth)
        self.pixel, self.half = reach / _PIXELS, math.ceil(self.radius / reach * _PIXELS) + 1
        size = 2 * self.half + 1
        require_memory(100 * size**2, "The rate map", "Raise bandwidth.")
        squares = np.linspace(-1, 1, 2 * _PIXELS + 1) ** 2
        kernel = np.maximum(1 - np.add.outer(squares, squares), 0.0)

        def smoothed(points: FloatArray, weights: FloatArray | float) -> FloatArray:
            shares, corners = np.modf(self._pixels(points))
            (i, j), sums = corners.astype(np.intp), np.zeros(size**2)
            for right, up in np.ndindex(2, 2):  # a point is shared among four pixels
                masses = weights * abs(1 - right - shares[0]) * abs(1 - up - shares[1])
                sums += np.bincount((i + right) * size + j + up, masses, size**2)
            return np.asarray(np.maximum(fftconvolve(sums.reshape(size, -1), kernel, "same"), 0.0))

        self.time = smoothed(xy, self.cells[:, END] - self.cells[:, START])
        self.events = smoothed(track.at(times), 1.0)

    def _pixels(self, xy: FloatArray) -> FloatArray:
        return np.asarray((xy - self.centre).T / self.pixel + self.half)

    def read(self, sums: FloatArray, xy: FloatArray) -> FloatArray:
        from scipy.ndimage import map_coordinates

        return np.asarray(map_coordinates(sums, self._pixels(xy), order=1, mode="nearest"))

    def rate_at(self, xy: FloatArray, prior_time: float) -> FloatArray:
        """The rate map, drawn towards the mean rate as if by so much time at that rate."""
        events = self.read(self.events, xy) + prior_time * self.mean_rate
        return events / (self.read(self.time, xy) + prior_time)

    def stays(
        self, r: ArrayLike | None, rmax: float | None, horizon: float
    ) -> tuple[FloatArray, FloatArray]:
        """The radii, and the time spent within each of the middle of each piece, near that time."""
        radii = choose_radii(r, rmax, self.units, default_rmax=self.radius / 2, count=10)
        horizon, stays = check_positive("horizon", horizon), np.empty((self.count, len(radii)))
        start, end, x, y = np.ascontiguousarray(self.cells[:, : Y + 1].T)
        firsts = np.searchsorted(end, self.middles[:, 0] - horizon, "right")
        lasts = np.searchsorted(start, self.middles[:, 0] + horizon)
        for i, (time, a, b) in enumerate(self.middles.tolist()):
            near = slice(firsts[i], lasts[i])
            dwell = np.minimum(end[near], time + horizon) - np.maximum(start[near], time - horizon)
            stays[i] = dwell @ (np.hypot(x[near] - a, y[near] - b)[:, None] <= radii)
        return radii, stays


def _kernel_radius(track: Track, times: FloatArray, bandwidth: Width) -> float:
    if not isinstance(bandwidth, Bandwidth | str):
        return check_positive("bandwidth", in_units("bandwidth", bandwidth, track.units)[0])
    placed = PointPattern._of(track.at(times), track._arena("A selected bandwidth"))
    # Along each axis, an Epanechnikov kernel of radius h has the variance h^2 / 6.
    return math.sqrt(6 * math.prod(choose_bandwidth(placed, bandwidth, "native")))


def _require_variants(count: int, alpha: float, what: str, cure: str) -> None:
    if count * check_probability("alpha", alpha) < 1 - 1e-9:
        raise ValueError(
            f"With {count} {what} the p-value cannot reach alpha={alpha}; that takes at least "
            f"{math.ceil(1 / alpha - 1e-9)}. {cure}"
        )


def _result(
    kind: str, track: Track, radii: FloatArray, sums: FloatArray, scale: FloatArray, alpha: float
) -> DependenceTest:
    spread = sums.std(axis=0)
    varies = spread > 1e-10 * scale  # otherwise it is rounding
    if not varies.any():
        raise ValueError(
            f"The statistic is the same for every {kind}, so there is nothing to test. Check that "
            "r is on the scale of what the track covers within the horizon."
        )
    curves = (sums - sums.mean(axis=0)) / np.where(varies, spread, np.inf)
    return DependenceTest(
        kind=kind, r=read_only(radii), curves=read_only(curves), alpha=alpha, units=track.units
    )
