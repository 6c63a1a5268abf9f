"""The rate of the latent jumps, where it varies."""

from __future__ import annotations

import math
from functools import cache
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyspat.core import Image, Window
from pyspat.core._base import FloatArray, Frozen
from pyspat.core._checks import as_floats, as_xy, check_positive
from pyspat.core._compiled import compiled
from pyspat.core._saved import Saved
from pyspat.core.measures._lengths import in_units
from pyspat.cox.model import _zernike
from pyspat.cox.track._inputs import as_increasing, as_time, check_arena, enclosing_circle
from pyspat.cox.track._maps import warn_of_coarse_pixels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Box = tuple[float, float, float, float]  # xmin, ymin, xmax, ymax
JUMP_RATE = "jumps per unit area and time"
_PIECEWISE, _ZERNIKE = 0.0, 1.0


class JumpRate(Frozen):
    """What the jump rates share. Compiled code knows one by a flat array, its code."""

    window: Window
    _values: FloatArray

    def at(self, xy: Any, time: float | None = None) -> FloatArray:
        """The rate at each point. ``time`` is needed only if the rate changes with it."""
        points = as_xy(in_units("xy", xy, self.window.units)[0])
        known = np.isfinite(points).all(axis=1)
        sites = np.column_stack([np.full(len(points), self._time(time)), np.nan_to_num(points)])
        return np.where(known, rates(self._code(0.0), sites), np.nan)

    def to_image(self, time: float | None = None, *, shape: Any = None) -> Image:
        """The rate over its window."""
        warn_of_coarse_pixels(self.window, self.window._grid(shape))
        return Image.from_function(
            lambda x, y: self.at(np.column_stack([x, y]), time), self.window, shape, name=JUMP_RATE
        )

    def plot(self, ax: Axes | None = None, *, time: float | None = None, **style: Any) -> Axes:
        """Draw the rate as a map. ``style`` goes to `Image.plot`."""
        return self.to_image(time).plot(ax, **style)

    @property
    def _breaks(self) -> FloatArray:
        return np.empty(0)

    def _time(self, time: float | None) -> float:
        if time is None and len(self._breaks):
            raise ValueError("This jump rate changes with time. Say when, with time=.")
        return 0.0 if time is None else as_time("time", time)

    def _with(self, values: FloatArray) -> Self:
        return self._replace(_values=np.array(values).reshape(self._values.shape))

    def _code(self, origin: float, values: FloatArray | None = None) -> FloatArray:
        """The code, for times counted from ``origin``, with these parameters or the rate's own."""
        raise NotImplementedError

    def _scaled(self, factor: float) -> Self:
        raise NotImplementedError

    def _tiles(self, box: Box) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Edges in x and y that tile a box, and an upper bound of the rate on each tile."""
        raise NotImplementedError

    def _maximum(self) -> float:
        return float(self._tiles(widened(self.window.bounds, sum(self.window._sides)))[2].max())


class PiecewiseRate(JumpRate):
    """A jump rate that is constant on each box of a grid, and perhaps in each of several periods.

    Jumps also fall outside the arena. There the rate is that of the nearest box.

    Parameters
    ----------
    values : array_like, shape (rows, columns) or (periods, rows, columns)
        Jumps per unit area and time. Rows are y, from the bottom, as in an `Image`.
    window : Window
        The boxes tile its frame.
    breaks : array_like, shape (periods - 1,), optional
        The times at which one period gives way to the next.

    Examples
    --------
    >>> rate = ps.cox.PiecewiseRate([[1, 3]], ps.Window.rectangle((0, 2), (0, 1)))
    >>> rate.at([[0.5, 0.5], [9, 9]])
    array([1., 3.])
    """

    breaks: FloatArray

    _saved = Saved({"window": "Window", "_values": "array", "breaks": "array"})

    def __init__(self, values: ArrayLike, window: Window, *, breaks: ArrayLike = ()) -> None:
        array, times = as_floats("values", values), as_increasing("breaks", breaks)
        periods = len(array) if array.ndim == 3 else 1
        if array.ndim not in (2, 3) or array.size == 0 or periods != len(times) + 1:
            raise ValueError(
                "values must have the shape (rows, columns), or (periods, rows, columns) with one "
                f"break fewer than periods, not {array.shape} with {len(times)} breaks."
            )
        if not (np.isfinite(array) & (array >= 0)).all() or not array.any():
            raise ValueError(
                "values must be finite and zero or more in every box, even outside the arena, "
                "and above zero in at least one."
            )
        self._set(_values=array, window=check_arena(window), breaks=times)

    @property
    def values(self) -> FloatArray:
        """The rate in each box."""
        return self._values

    @property
    def _breaks(self) -> FloatArray:
        return self.breaks

    def _code(self, origin: float, values: FloatArray | None = None) -> FloatArray:
        (rows, columns), (width, height) = self._values.shape[-2:], self.window._sides
        left, bottom = self.window.bounds[:2]
        head = [_PIECEWISE, rows, columns, left, columns / width, bottom, rows / height]
        body = (self._values if values is None else values).ravel()
        return np.concatenate([[*head, len(self.breaks)], self.breaks - origin, body])

    def _scaled(self, factor: float) -> Self:
        return self._with(self._values * factor)

    def _tiles(self, box: Box) -> tuple[FloatArray, FloatArray, FloatArray]:
        rows, columns = self._values.shape[-2:]
        across = np.clip(np.linspace(*self.window.xrange, columns + 1), box[0], box[2])
        up = np.clip(np.linspace(*self.window.yrange, rows + 1), box[1], box[3])
        across[0], up[0], across[-1], up[-1] = box
        return across, up, self._values.reshape(-1, rows, columns).max(axis=0)

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self._values.shape))
        return (
            f"<PiecewiseRate: {shape} values, {self._values.min():.4g} to {self._values.max():.4g}>"
        )


class ZernikeRate(JumpRate):
    """A jump rate whose logarithm is a sum of `zernike` polynomials, as for a place field.

    Jumps also fall outside the arena. There the rate is that at the wall in the same direction.

    Parameters
    ----------
    coefficients : array_like
        6 for degree 2, which can make any Gaussian bump; 10 for degree 3, and so on.
    window : Window
        The arena. The polynomials live on the smallest circle around it.

    Examples
    --------
    >>> rate = ps.cox.ZernikeRate([0, 0, 1, 0, 0, 0], ps.Window.disc((0, 0), 1))
    >>> rate.at([[0, 0], [1, 0], [5, 0]]).round(3)
    array([1.   , 2.718, 2.718])
    """

    degree: int
    _circle: tuple[float, float, float]

    _saved = Saved({"window": "Window", "_values": "array", "degree": "number", "_circle": "tuple"})

    def __init__(self, coefficients: ArrayLike, window: Window) -> None:
        array = as_floats("coefficients", coefficients)
        if array.ndim != 1 or not np.isfinite(array).all():
            raise ValueError("coefficients must be a 1-D array of finite numbers.")
        self._set(_values=array, window=check_arena(window), degree=_zernike.degree_of(len(array)))
        self._set(_circle=enclosing_circle(window.geometry))
        with np.errstate(over="ignore"):
            if not self._maximum() < 1e300:
                raise ValueError("The rate overflows. The coefficients are those of its logarithm.")

    @classmethod
    def flat(cls, rate: float, window: Window, degree: int = 2) -> ZernikeRate:
        """A constant rate with room for a field of this degree: a start for `sample_posterior`."""
        coefficients = np.zeros(_zernike.n_terms(_zernike.check_degree(degree)))
        coefficients[0] = math.log(check_positive("rate", rate))
        return cls(coefficients, window)

    @property
    def coefficients(self) -> FloatArray:
        """The coefficients of the log rate."""
        return self._values

    def _code(self, origin: float, values: FloatArray | None = None) -> FloatArray:
        body = _zernike.monomials(self.degree) @ (self._values if values is None else values)
        return np.concatenate([[_ZERNIKE, *self._circle, self.degree], body])

    def _scaled(self, factor: float) -> Self:
        return self._with(np.append(self._values[0] + math.log(factor), self._values[1:]))

    def _tiles(self, box: Box) -> tuple[FloatArray, FloatArray, FloatArray]:
        # Outside the circle only the direction matters, so tiles can grow with the distance.
        radius, count = self._circle[2], 4 * max(self.degree, 2)
        farthest = max(np.abs(np.reshape(box, (2, 2)) - self._circle[:2]).max() / radius, 1.0)
        growth = 1 + 2 / count
        outer = growth ** np.arange(1, math.log(farthest, growth) + 1)
        marks = radius * np.concatenate([-outer, np.linspace(-1, 1, 2 * count + 1), outer])
        across, up = (
            np.unique(np.clip([*(centre + marks), low, high], low, high))
            for centre, low, high in zip(self._circle, box[:2], box[2:], strict=False)
        )
        x, y = np.meshgrid(subdivided(across, 2), subdivided(up, 2))
        sites = np.column_stack([np.zeros(x.size), x.ravel(), y.ravel()])
        logs = np.log(np.clip(rates(self._code(0.0), sites), 1e-300, 1e308)).reshape(x.shape)
        lattice = np.lib.stride_tricks.sliding_window_view(logs, (3, 3))[::2, ::2]
        high, low = lattice.max(axis=(2, 3)), lattice.min(axis=(2, 3))
        # Between lattice points a smooth function passes their maximum by far less than this.
        return across, up, np.exp(high + (high - low) / 4 + 0.01)

    def __repr__(self) -> str:
        shown = ", ".join(f"{value:.3g}" for value in self._values[:10])
        if len(self._values) > 10:
            shown += ", ..."
        return f"<ZernikeRate: degree {self.degree}, [{shown}]>"


def as_rate(rate: float | JumpRate) -> JumpRate:
    """A constant is a piecewise rate of one box."""
    return rate if isinstance(rate, JumpRate) else _unit_rate()._scaled(rate)


@cache
def _unit_rate() -> PiecewiseRate:
    return PiecewiseRate([[1.0]], Window.rectangle((0, 1), (0, 1)))


def widened(box: Box, margin: float) -> Box:
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin


def subdivided(edges: FloatArray, parts: int) -> FloatArray:
    positions = np.arange(len(edges))
    return np.asarray(np.interp(np.arange(parts * positions[-1] + 1) / parts, positions, edges))


@compiled
def rate_at(code: FloatArray, s: float, x: float, y: float) -> float:
    if code[0] == _PIECEWISE:
        n_breaks, period = int(code[7]), 0
        while period < n_breaks and s >= code[8 + period]:
            period += 1
        column = int(min(max((x - code[3]) * code[4], 0.0), code[2] - 1))
        row = int(min(max((y - code[5]) * code[6], 0.0), code[1] - 1))
        return float(code[8 + n_breaks + (period * int(code[1]) + row) * int(code[2]) + column])
    x, y = x - code[1], y - code[2]
    scale = 1 / max(math.sqrt(x * x + y * y), code[3])
    x, y, position, total = x * scale, y * scale, len(code), 0.0
    for terms in range(1, int(code[4]) + 2):  # Horner's rule in x, of Horner's rule in y
        inner = 0.0
        for _ in range(terms):
            position -= 1
            inner = inner * y + code[position]
        total = total * x + inner
    return math.exp(total)


@compiled
def _rates(code: FloatArray, sites: FloatArray, out: FloatArray) -> None:
    for j in range(len(sites)):
        out[j] = rate_at(code, sites[j, 0], sites[j, 1], sites[j, 2])


def rates(code: FloatArray, sites: FloatArray) -> FloatArray:
    """The rate at each row of ``sites``, whose first columns are (s, x, y)."""
    out = np.empty(len(sites))
    _rates(code, np.ascontiguousarray(sites), out)
    return out
