"""The weighted K-function of a track, as a description."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyspat._neighbours._resolution import is_resolved
from pyspat.core import PointPattern, SummaryFunction, Units
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import as_floats, check_count
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed
from pyspat.core._saved import Saved
from pyspat.cox.checks._bands import CurveInBand, choose_radii
from pyspat.cox.track._checks import nearest_inside
from pyspat.cox.track._inputs import check_events, enclosing_circle
from pyspat.cox.track._maps import Width, choose_bandwidth
from pyspat.cox.track._track import Track, check_track
from pyspat.kernel import kernel_intensity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 128
_VERTICES = 21  # in a piece; an odd number, so that its middle is one


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WeightedK(CurveInBand):
    """The result of `weighted_k_function` or `weighted_l_function`. It is no test.

    Attributes
    ----------
    r, values : ndarray
    lower, upper : ndarray
        The least and the greatest value over the permutations of the weights.
    central : ndarray
        The mean over all possible permutations.
    weights : ndarray
        Of the pieces, in order along the track.
    name : {"K", "L"}
    units : Units
    """

    r: FloatArray
    values: FloatArray
    lower: FloatArray
    upper: FloatArray
    central: FloatArray
    weights: FloatArray
    name: str
    units: Units

    _saved = Saved(
        {
            "r": "array",
            "values": "array",
            "lower": "array",
            "upper": "array",
            "central": "array",
            "weights": "array",
            "name": "text",
            "units": "Units",
        }
    )

    def to_summary_function(self) -> SummaryFunction:
        """The curves, in the form that converts to R."""
        columns = {"obs": self.values, "mmean": self.central, "lo": self.lower, "hi": self.upper}
        return SummaryFunction(self.r, columns, name=self.name, units=self.units)

    def plot(self, ax: Axes | None = None, *, centred: bool = False) -> Axes:
        """Draw the curve in its permutation band; ``centred`` subtracts the central curve."""
        from pyspat.cox.checks._plots import plot_weighted_k

        return plot_weighted_k(self, ax, centred)

    def __repr__(self) -> str:
        return (
            f"<WeightedK: {self.name}(r) up to {self.r[-1]:.4g} {self.units} from "
            f"{len(self.weights)} pieces; a description, not a test>"
        )


def weighted_k_function(
    track: Track,
    events: Any,
    *,
    r: ArrayLike | None = None,
    rmax: float | None = None,
    n_pieces: int = 100,
    bandwidth: Width = None,
    weights: Callable[[FloatArray], ArrayLike] | None = None,
    n_simulations: int = 99,
    rng: Seed = None,
) -> WeightedK:
    """The K-function of a track weighted by its rate of events (Frcalova 2010, 4.6), with a band.

    The band comes from permuting the weights, and it gives no p-value. True weights are
    correlated along the track, so the curve leaves the band far too often. Estimated ones are
    centred locally, so it hardly ever does. To test, use `shift_test` or `rotation_test`.

    Parameters
    ----------
    track : Track
        With its arena.
    events : array_like or PointPattern
    r : array_like, optional
    rmax : float, optional
        Without ``r``, there are 20 radii up to this; by default up to half the arena's.
    n_pieces : int
        The track is cut into so many pieces of equal length.
    bandwidth : float, Bandwidth or str, optional
        Of the Gaussian estimates of length and events per area; a tenth of the arena's radius.
        The name of a rule selects one for the events.
    weights : callable, optional
        Gives known weights at the times of the pieces' middles. By default a weight is the
        events per length on the piece over those on all the track near it.
    n_simulations : int
        The number of permutations.
    rng : optional

    Returns
    -------
    WeightedK
        The curve, and its range under permuted weights.

    Examples
    --------
    >>> track = ps.cox.foraging_walk(60, rng=0)
    >>> ps.cox.weighted_k_function(track, np.arange(0.2, 60, 0.5), rng=0)
    <WeightedK: K(r) up to 18.75 units from 100 pieces; a description, not a test>
    """
    times = check_events(check_track(track), events, "The weighted K-function")
    window = track._arena("The weighted K-function")
    count = check_count("n_pieces", n_pieces, minimum=2)
    n_simulations = check_count("n_simulations", n_simulations)
    sigma = choose_bandwidth(PointPattern._of(track.at(times), window), bandwidth, "native")
    radius = enclosing_circle(window.geometry)[2]
    radii = choose_radii(r, rmax, track.units, default_rmax=radius / 2, count=20)
    require_memory(8 * count * (len(radii) + n_simulations + 400), "The curves", "Lower n_pieces.")
    if is_resolved(window) and min(sigma) < (pixel := max(window._sides) / _PIXELS):
        raise ValueError(
            f"bandwidth must be at least {pixel:.3g}, a pixel of the kernel estimates."
        )
    strides = np.nan_to_num(track.speed) * track._dwell
    if not strides.any():
        raise ValueError("The track never moves, so it has no length to weigh.")
    travelled = np.append(0.0, np.cumsum(strides))
    spacing = travelled[-1] / (count * _VERTICES)
    along = spacing * (np.arange(count * _VERTICES) + 0.5)
    rows = np.searchsorted(travelled, along, "right") - 1
    share = (along - travelled[rows]) / strides[rows]
    vertices = track.xy[rows] + share[:, None] * (track.xy[rows + 1] - track.xy[rows])
    middles = slice(_VERTICES // 2, None, _VERTICES)

    def smoothed(xy: FloatArray, at: FloatArray) -> FloatArray:
        if not is_resolved(window):  # the places are points without weight, and need no pixels
            places = np.vstack([at, xy])
            astray = ~window.contains(places)  # on the way from one part to another
            places[astray] = nearest_inside(window, places[astray])
            both = PointPattern._of(places, window)
            ones = np.append(np.zeros(len(at)), np.ones(len(xy)))
            return kernel_intensity(
                both, sigma, at="points", weights=ones, leave_one_out=False, engine="native"
            )[: len(at)]
        image = kernel_intensity(
            PointPattern._of(xy, window), sigma, shape=_PIXELS, engine="native"
        )
        return np.asarray(image.at(at, reach=np.inf))

    density = spacing * smoothed(vertices, vertices)
    if weights is None:
        piece = np.interp(times, track.t, travelled) / (spacing * _VERTICES)
        counts = np.bincount(np.minimum(piece.astype(np.intp), count - 1), minlength=count)
        expected = (
            smoothed(track.at(times), vertices[middles]) / density[middles] * spacing * _VERTICES
        )
        masses = counts / np.where(counts > 0, expected, 1.0)
    else:
        when = (track.t[rows] + share * np.diff(track.t)[rows])[middles]
        masses = as_floats("weights", weights(when))
    if masses.shape != (count,) or not (np.isfinite(masses) & (masses >= 0)).all():
        raise ValueError(
            f"There must be {count} finite weights, zero or more. If they were estimated, raise "
            "bandwidth or n_pieces."
        )
    local = np.empty((count, len(radii)))
    for i, own in enumerate(range(len(vertices))[middles]):
        ring = np.searchsorted(radii, np.hypot(*(vertices - vertices[own]).T), "right")
        ring[own] = len(radii)
        local[i] = np.bincount(ring, 1 / density, len(radii) + 1)[:-1].cumsum() / density[own]
    local *= spacing**2 * _VERTICES / window.area
    shuffled = (
        np.random.default_rng(rng).permuted(np.tile(masses, (n_simulations, 1)), axis=1) @ local
    )
    values = masses @ local
    # Equal sums, as equal weights give, must not put the curve outside by their rounding.
    shuffled = np.where(np.abs(shuffled - values) <= 1e-12 * values, values, shuffled)
    return WeightedK(
        r=read_only(radii),
        values=read_only(values),
        lower=read_only(shuffled.min(axis=0)),
        upper=read_only(shuffled.max(axis=0)),
        central=read_only(masses.mean() * local.sum(axis=0)),
        weights=read_only(masses),
        name="K",
        units=track.units,
    )


def weighted_l_function(track: Track, events: Any, **options: Any) -> WeightedK:
    """sqrt(K / pi) of `weighted_k_function`, whose options it takes. It is no test either.

    Returns
    -------
    WeightedK
        With the name "L".

    Examples
    --------
    >>> track = ps.cox.foraging_walk(60, rng=0)
    >>> ps.cox.weighted_l_function(track, np.arange(0.2, 60, 0.5), rng=0).name
    'L'
    """
    k = weighted_k_function(track, events, **options)
    curves = {
        name: read_only(np.sqrt(getattr(k, name) / np.pi))
        for name in ("values", "lower", "upper", "central")
    }
    return WeightedK(r=k.r, weights=k.weights, name="L", units=k.units, **curves)
