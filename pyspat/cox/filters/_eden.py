"""Eden's recursive filter for a place field that drifts, and its particle version."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat.core import Image, NamedList
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import as_floats, check_count, check_positive
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed
from pyspat.core._saved import Saved
from pyspat.core._warnings import warn
from pyspat.cox.filters._causal import EVENT, KIND, LENGTH, FilterResult, step_table
from pyspat.cox.filters._eden_loops import Bins, Dynamics, by_particles, by_recursion
from pyspat.cox.model import _zernike
from pyspat.cox.track._cells import at_clock, clock_at
from pyspat.cox.track._inputs import (
    as_period,
    check_events,
    describe_period,
    enclosing_circle,
    period_edges,
)
from pyspat.cox.track._maps import RATE, warn_of_coarse_pixels, where_visited
from pyspat.cox.track._track import Track, check_track

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EVENTS_PER_BIN = 0.01  # on average; in a place field there may be twenty times as many


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EdenResult(FilterResult):
    """The result of `eden_filter`: a `FilterResult` with the drifting coefficients.

    Its ``intensity`` is that of the bin that holds each sample, and NaN within gaps.

    Attributes
    ----------
    bin_edges : ndarray, shape (bins + 1,)
    coefficients, standard_errors : ndarray, shape (bins, terms)
        Of the `zernike` polynomials in the log rate, given the events up to the end of each bin.
    covariance : ndarray, shape (terms, terms)
        Of the last coefficients.
    degree : int
    """

    bin_edges: FloatArray
    coefficients: FloatArray
    standard_errors: FloatArray
    covariance: FloatArray
    degree: int

    _saved = Saved(
        {
            **FilterResult._saved.fields,
            "bin_edges": "array",
            "coefficients": "array",
            "standard_errors": "array",
            "covariance": "array",
            "degree": "number",
        }
    )

    def rate_map(
        self, period: ArrayLike | None = None, *, shape: Any = None, extrapolate: bool = False
    ) -> Image:
        """The rate map of the mean coefficients in a period (start, end), or in all the time.

        Unless ``extrapolate``, it is NaN where the whole track has hardly been, since the
        polynomials can run wild there.
        """
        start, end = self.track.span if period is None else as_period(period, self.track)
        weights = np.diff(np.clip(self.bin_edges, start, min(end, self.track.span[1])))
        if not weights.sum() > 0:
            raise ValueError(f"The period {start, end} misses the track's span, {self.track.span}.")
        mean, window = weights @ self.coefficients / weights.sum(), self.track._arena("A map")

        def rate(x: FloatArray, y: FloatArray) -> Any:
            return np.exp(_zernike.zernike(np.column_stack([x, y]), window, self.degree) @ mean)

        if extrapolate:
            warn_of_coarse_pixels(window, window._grid(shape))
        image = Image.from_function(rate, window, shape, name=RATE)
        return image if extrapolate else where_visited(image, self.track)

    def rate_maps(
        self, periods: int | ArrayLike = 4, *, shape: Any = None, extrapolate: bool = False
    ) -> NamedList:
        """`rate_map` for a number of equal periods, or for periods with these edges."""
        edges = period_edges(self.track, periods)
        spans = np.column_stack([edges[:-1], edges[1:]])
        names = [describe_period(start, end, 6) for start, end in spans]
        maps = [self.rate_map(span, shape=shape, extrapolate=extrapolate) for span in spans]
        return NamedList(maps, names)

    def plot_coefficients(self, ax: Axes | None = None) -> Axes:
        """Draw each coefficient against time, with two standard errors on either side."""
        from pyspat.cox.filters._plots import plot_coefficients

        return plot_coefficients(self, ax)


def eden_filter(
    track: Track,
    events: Any,
    *,
    degree: int = 2,
    state_noise: ArrayLike | None = None,
    initial: ArrayLike | None = None,
    initial_covariance: ArrayLike = 1.0,
    transition: ArrayLike = 1.0,
    step: float | None = None,
    n_particles: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> EdenResult:
    """Follow a drifting place field with the recursive filter of Eden and others (2004).

    The log rate is a sum of `zernike` polynomials, whose coefficients b change from one bin of
    time to the next as ``transition @ b`` plus normal noise.

    Parameters
    ----------
    track : Track
        With its arena.
    events : array_like or PointPattern
    degree : int
    state_noise : float, diagonal or matrix, optional
        The covariance of the noise per unit time; that of a bin (Q) is ``step`` times it. By
        default each coefficient drifts by about 1 over the whole track. Compare values by the
        result's ``log_likelihood``.
    initial : array_like, optional
        The first coefficients. By default the map is flat, at the mean rate of the events.
    initial_covariance : float, diagonal or matrix
    transition : float, diagonal or matrix
        F, for one bin. Any other than 1 needs ``step``.
    step : float, optional
        The width of a bin. By default the usual time between samples, divided so that a bin
        holds at most 0.01 events on average.
    n_particles : int, optional
        Use so many particles in place of the recursion's normal approximation.
    rng, progress : optional
        For the particle version.

    Returns
    -------
    EdenResult
        The intensity given earlier events, and the coefficients in each bin.

    Examples
    --------
    >>> track = ps.cox.foraging_walk(120, rng=0)
    >>> in_the_east = track.t[:-1][track.xy[:-1, 0] > 20][::5]
    >>> image = ps.cox.eden_filter(track, in_the_east).rate_map(extrapolate=True)
    >>> east, west = image.at([[30, 0], [-30, 0]])
    >>> bool(east > 10 * west)
    True
    """
    window = check_track(track)._arena("Eden's filter")
    times, size = check_events(track, events), _zernike.n_terms(_zernike.check_degree(degree))
    (start, end), mean_rate = track.span, max(len(times), 0.5) / track.duration
    moves = _matrix("transition", transition, size)
    rounding = 4 * math.ulp(max(abs(start), abs(end)))
    if step is None:
        if not np.array_equal(moves, np.eye(size)):
            raise ValueError("transition applies once in each bin, so step must be given with it.")
        usual = _usual_interval(track, rounding)
        step = usual / math.ceil(usual * mean_rate / _EVENTS_PER_BIN)
    # A sample or an event that is on an edge, but for rounding, belongs to the later bin.
    slack = rounding + 1e-6 * check_positive("step", step)
    count = max(math.ceil((end - start - slack) / step), 1)
    require_memory(count * (300 + 40 * size), f"Filtering in {count:,} bins", "Raise step.")
    noise = 1 / (end - start) if state_noise is None else state_noise
    dynamics = Dynamics(
        _initial(initial, size, mean_rate),
        _covariance("initial_covariance", initial_covariance, size),
        moves,
        step * _covariance("state_noise", noise, size),
    )
    edges, circle = (
        np.append(step * np.arange(count), end - start),
        enclosing_circle(window.geometry),
    )

    def bin_of(since: FloatArray) -> Any:
        nearest = np.minimum(np.rint(since / step).astype(np.intp), count - 1)
        return np.where(since < edges[nearest] - slack, nearest - 1, nearest)

    clock = clock_at(track._cells, edges)
    middles = at_clock(track._cells, (clock[:-1] + clock[1:]) / 2)[:, 1:]
    bins = Bins(
        _zernike.design(middles, circle, degree),
        np.maximum(np.diff(clock), 0.0),
        np.bincount(bin_of(times - start), minlength=count).astype(np.float64),
    )
    if n_particles is None:
        rates, means, errors, covariance = by_recursion(bins, dynamics)
    else:
        particles = check_count("n_particles", n_particles, minimum=2)
        rates, means, errors, covariance = by_particles(bins, dynamics, particles, rng, progress)
    _check_rates(rates, bins, means, edges + start)
    steps = step_table(track, times, np.minimum(edges[1:-1] + start, end))
    own = bin_of(track.t - start)
    at_samples = np.where(track._located & (bins.lengths[own] > slack), rates[own], np.nan)
    return EdenResult(
        track=track,
        events=read_only(times),
        intensity=read_only(at_samples),
        event_intensity=read_only(rates[bin_of(steps[steps[:, KIND] == EVENT, 0])]),
        _steps=read_only(steps),
        _integrals=read_only(rates[bin_of(steps[:, 0] + steps[:, LENGTH] / 2)] * steps[:, LENGTH]),
        bin_edges=read_only(edges + start),
        coefficients=read_only(means),
        standard_errors=read_only(errors),
        covariance=read_only(covariance),
        degree=int(degree),
    )


def _usual_interval(track: Track, rounding: float) -> float:
    """The median without its rounding error, which would carry the bins away from the samples."""
    median, intervals = np.median(track._dwell[track.observed]), np.diff(track.t)
    alike = intervals[np.abs(intervals - median) <= rounding]
    return float(alike.mean() if alike.size else median)


def _check_rates(rates: FloatArray, bins: Bins, means: FloatArray, edges: FloatArray) -> None:
    broken = ~(np.isfinite(rates) & (rates > 0) & np.isfinite(means).all(axis=1))
    if broken.any():
        raise ValueError(
            f"The filter diverged at t = {edges[broken.argmax()]:.10g}. Lower initial_covariance, "
            "state_noise, degree or step."
        )
    expected = rates * bins.lengths
    if expected[expected > 1].sum() > 0.1 * expected.sum():
        warn(
            f"The filter expects up to {expected.max():.3g} events in one bin, but it is meant for "
            "far fewer than one. Lower step; if that does not help, the filter has overshot, so "
            "lower initial_covariance, state_noise or degree."
        )


def _initial(values: ArrayLike | None, size: int, mean_rate: float) -> FloatArray:
    if values is None:
        return np.append(math.log(mean_rate), np.zeros(size - 1))
    array = np.atleast_1d(as_floats("initial", values))
    if array.shape != (size,) or not np.isfinite(array).all():
        raise ValueError(f"initial must be {size} finite numbers, one for each polynomial.")
    return array


def _matrix(name: str, values: ArrayLike, size: int) -> FloatArray:
    array = as_floats(name, values)
    if array.shape not in ((), (size,), (size, size)) or not np.isfinite(array).all():
        raise ValueError(
            f"{name} must be a finite number, {size} of them for a diagonal, or a {size} x {size} "
            f"matrix; its shape is {array.shape}."
        )
    return array if array.ndim == 2 else array * np.eye(size)


def _covariance(name: str, values: ArrayLike, size: int) -> FloatArray:
    matrix = _matrix(name, values, size)
    slack = 1e-10 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > slack or np.linalg.eigvalsh(matrix)[0] < -slack:
        raise ValueError(
            f"{name} is a covariance: it must be symmetric, with no negative variance."
        )
    return (matrix + matrix.T) / 2
