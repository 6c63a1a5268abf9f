"""Smoothing on pixels, and the kernel's mass inside the window.

These follow spatstat's approximations, so that the two engines agree: points move to their
pixel's centre, and the kernel is sampled at pixel offsets and scaled to a total of one. Where
that would be far off, the true mass and the true scale take their place.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pyspat._neighbours._resolution import COARSEST_POLYGON, coarseness, is_resolved
from pyspat.core import Window
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._memory import require_memory
from pyspat.core._messages import InPython, Message
from pyspat.core.windows._grid import DEFAULT_PIXELS, Grid
from pyspat.kernel._mass import exact_mass

_MOST_PIXELS = 2048  # along a side, by default
_SIZES_TRIED, _CLOSE_IN_AREA = 24, 0.01
_TOLERATED_OVERRUN, _TOLERATED_OVERRUN_IF_LONG = 0.05, 0.001
_LONG = 4  # a frame's length over its width
_THICK = 7  # pixels across, from which a part of a window counts as resolved
# Of the mass in thin parts, before it is mended: less where they are more than the odd headland.
_TOLERATED_IF_THIN, _TOLERATED_IF_MUCH_IS_THIN, _MUCH = 0.25, 0.1, 0.02


def default_grid(window: Window) -> Grid:
    """spatstat's pixels, or for a polygon that they do not resolve, finer ones."""
    if window.kind != "polygon" or is_resolved(window):
        return window._grid()
    if "fine grid" not in window._cache:
        size = DEFAULT_PIXELS
        while size < _MOST_PIXELS and coarseness(window, window._grid(size)) > COARSEST_POLYGON:
            size *= 2
        # Regularly spaced parts can all gain or lose a row of pixels. A nearby size avoids that.
        errors = {}
        for grid in (window._grid(size - fewer) for fewer in range(_SIZES_TRIED)):
            shown = np.count_nonzero(window._covers_pixels(grid)) * grid.dx * grid.dy
            errors[grid] = abs(shown / window._area - 1)
            if errors[grid] < _CLOSE_IN_AREA:
                break
        window._cache["fine grid"] = min(errors, key=errors.__getitem__)
    fine: Grid = window._cache["fine grid"]
    return fine


def counted_pixels(window: Window, grid: Grid) -> BoolArray:
    key = f"pixels {grid.shape}"
    if key not in window._cache:
        window._cache[key] = window._covers_pixels(grid).reshape(grid.shape)
    return np.asarray(window._cache[key])


def near_pixels(window: Window, grid: Grid) -> BoolArray:
    """The pixels within three of one that counts as the window."""
    from scipy.ndimage import maximum_filter

    key = f"near pixels {grid.shape}"
    if key not in window._cache:
        window._cache[key] = maximum_filter(counted_pixels(window, grid), 7)
    return np.asarray(window._cache[key])


def _thin_pixels(window: Window) -> BoolArray:
    """Of the default pixels, those far from any that are well inside."""
    from scipy.ndimage import maximum_filter, minimum_filter

    if "thin pixels" not in window._cache:
        cores = minimum_filter(counted_pixels(window, window._grid()), _THICK, mode="constant")
        window._cache["thin pixels"] = ~maximum_filter(cores, 2 * _THICK + 1)
    return np.asarray(window._cache["thin pixels"])


def _in_thin_part(window: Window, xy: FloatArray) -> BoolArray:
    """Whether each place is on a speck or a tail that the default pixels do not resolve."""
    if window.kind != "polygon":
        return np.zeros(len(xy), dtype=bool)
    return np.asarray(_thin_pixels(window)[window._grid().locate(xy)[:2]])


def _is_far_off(window: Window, ratios: FloatArray) -> bool:
    """Whether masses in thin parts need mending, given their ratios to the true ones."""
    if not ratios.size:
        return False
    much = _thin_pixels(window)[counted_pixels(window, window._grid())].mean() > _MUCH
    tolerated = _TOLERATED_IF_MUCH_IS_THIN if much else _TOLERATED_IF_THIN
    return bool(np.abs(ratios - 1).max() > tolerated)


class Smoother:
    """A Gaussian kernel on a grid over a window. Being separable, it needs no FFT and its noise.

    A kernel that overruns the frame is scaled up by spatstat. ``scale`` undoes that, unless the
    excess is slight, or the frame is of ordinary shape and ``keep_overrun`` is set.
    """

    def __init__(
        self, window: Window, grid: Grid, sigma: tuple[float, float], keep_overrun: bool = False
    ) -> None:
        self.window, self.grid, self.sigma = window, grid, sigma
        self._kept = math.prod(
            min(_sampled(count, step).sum() * step / math.sqrt(2 * math.pi), 1.0)
            for count, step in zip(grid.shape, self._steps_in_sigmas, strict=True)
        )
        tolerated = 1.0 if keep_overrun else _TOLERATED_OVERRUN
        if max(window._sides) > _LONG * min(window._sides):
            tolerated = _TOLERATED_OVERRUN_IF_LONG
        self.scale = self._kept if 1 - self._kept > tolerated else 1.0

    @property
    def _masks(self) -> tuple[BoolArray, BoolArray]:
        """The pixels that count as the window, and those whose centres it covers.

        They differ only where a centre is exactly on the boundary.
        """
        key, grid, window = f"covered {self.grid.shape}", self.grid, self.window
        if key not in window._cache:
            window._cache[key] = window._covers(grid.centres()).reshape(grid.shape)
        return counted_pixels(window, grid), window._cache[key]

    @cached_property
    def _factors(self) -> list[FloatArray]:
        from scipy.linalg import toeplitz

        factors = []
        for count, step in zip(self.grid.shape, self._steps_in_sigmas, strict=True):
            cure = Message("Lower ", InPython("shape", "--pixels"), ".")
            require_memory(16 * count**2, f"A side of {count} pixels", cure)
            kernel = _sampled(count, step)
            factors.append(toeplitz(kernel[count:] / kernel.sum()))
        return factors

    @property
    def _steps_in_sigmas(self) -> tuple[float, float]:
        return self.grid.dy / self.sigma[1], self.grid.dx / self.sigma[0]

    def _smooth(self, values: FloatArray) -> FloatArray:
        return self._factors[0] @ values @ self._factors[1]

    @cached_property
    def pixel_mass(self) -> FloatArray:
        """The mass inside the window of the kernel about each pixel."""
        return self._smooth(self._masks[0].astype(np.float64))

    def has_exact_mass(self, at: str) -> bool:
        """Whether this is the one case in which spatstat takes the mass from a formula."""
        return at == "points" and self.window.kind == "rectangle" and self.sigma[0] == self.sigma[1]

    def intensity(self, xy: FloatArray, weights: FloatArray, uniform_edge: bool) -> FloatArray:
        rows, columns, _ = self.grid.locate(xy)
        counts = np.bincount(
            rows * self.grid.shape[1] + columns, weights, math.prod(self.grid.shape)
        )
        values = self._smooth(counts.reshape(self.grid.shape) / (self.grid.dx * self.grid.dy))
        counted, covered = self._masks
        mass = self.pixel_mass if uniform_edge else 1.0
        return values / np.where(covered & (counted | (mass > 0.01)), mass, np.nan)

    def mending(self, edge: str) -> FloatArray | None:
        """What to multiply spatstat's image by, if anything."""
        if edge != "uniform":
            return None if self.scale == 1 else np.full(self.grid.shape, self.scale)
        if self.window.kind != "polygon" or max(self._steps_in_sigmas) > 1:
            return None
        key = f"thin pixels {self.grid.shape}"
        if key not in self.window._cache:
            inside = np.flatnonzero(self._masks[0])
            centres = self.grid.centres()[inside]
            thin = _in_thin_part(self.window, centres)
            self.window._cache[key] = inside[thin], centres[thin]
        pixels, centres = self.window._cache[key]
        if not pixels.size:
            return None
        ratio = self.pixel_mass.flat[pixels] * self._kept
        ratio /= exact_mass(self.window, centres, self.sigma)
        if not _is_far_off(self.window, ratio):
            return None
        factors = np.ones(self.grid.shape)
        factors.flat[pixels] = ratio
        return factors

    def point_mass(self, xy: FloatArray, at: str) -> tuple[FloatArray, bool]:
        """The mass inside the window of the kernel about each point, and whether any was mended.

        A point inside a polygon can lie on a pixel that counts as outside. With a bandwidth below
        the pixel size its mass there is near zero, and its intensity absurd. Such points, whose
        mass on pixels is under half the true one, get the true one. So do those in thin parts,
        if any of them is far off, and all in a window that pixels do not resolve.
        """
        from scipy.special import ndtr

        window = self.window
        if not is_resolved(window):
            return exact_mass(window, xy, self.sigma), True
        if self.has_exact_mass(at):
            low, high = np.reshape(window.bounds, (2, 2))
            along = ndtr((high - xy) / self.sigma) - ndtr((low - xy) / self.sigma)
            return along.prod(axis=1), False
        mass = self.pixel_mass[self.grid.locate(xy, first=1)[:2]] * self.scale
        thin = _in_thin_part(window, xy)
        doubtful = np.flatnonzero(thin | ((mass < 0.5) & (max(self._steps_in_sigmas) >= 1)))
        if not doubtful.size:
            return mass, self.scale != 1
        exact = exact_mass(window, xy[doubtful], self.sigma) * (self.scale / self._kept)
        ratio = mass[doubtful] / exact
        wrong = ratio < 0.5
        if _is_far_off(window, ratio[thin[doubtful]]):
            wrong |= thin[doubtful]
        mass[doubtful[wrong]] = exact[wrong]
        return mass, bool(wrong.any()) or self.scale != 1


def _sampled(count: int, step: float) -> FloatArray:
    """The kernel, unscaled, at each offset between pixels."""
    kernel = np.exp(-0.5 * (np.arange(-count, count) * step) ** 2)
    kernel[kernel < 1e-150] = 0.0  # products of these would be slow subnormal numbers
    return kernel
