"""Smoothing on pixels, and the kernel's mass inside the window.

These follow spatstat's approximations, so that the two engines agree: points move to their
pixel's centre, and the kernel is sampled at pixel offsets and scaled to a total of one.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pyspat._neighbours._boundary import boundary_of
from pyspat.core import Window
from pyspat.core._base import BoolArray, FloatArray
from pyspat.core._grid import Grid
from pyspat.core._memory import require_memory


class Smoother:
    """A Gaussian kernel on a grid over a window. Being separable, it needs no FFT and its noise."""

    def __init__(self, window: Window, grid: Grid, sigma: tuple[float, float]) -> None:
        self.window, self.grid, self.sigma = window, grid, sigma

    @property
    def _masks(self) -> tuple[BoolArray, BoolArray]:
        """The pixels that count as the window, and those whose centres it covers.

        They differ only where a centre is exactly on the boundary.
        """
        key, grid, window = f"masks {self.grid.shape}", self.grid, self.window
        if key not in window._cache:
            masks = window._covers_pixels(grid), window._covers(grid.centres())
            window._cache[key] = [mask.reshape(grid.shape) for mask in masks]
        counted, covered = window._cache[key]
        return counted, covered

    @cached_property
    def _factors(self) -> list[FloatArray]:
        from scipy.linalg import toeplitz

        factors = []
        for count, step in zip(self.grid.shape, self._steps_in_sigmas, strict=True):
            require_memory(16 * count**2, f"A side of {count} pixels", "Lower shape.")
            kernel = np.exp(-0.5 * (np.arange(-count, count) * step) ** 2)
            kernel[kernel < 1e-150] = 0.0  # products of these would be slow subnormal numbers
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

    @property
    def truncation(self) -> float:
        """The share of the kernel beyond the frame's sides, by which the rest is scaled up."""
        spans = zip(self.window._sides, self.sigma, strict=True)
        return 1 - math.prod(math.erf(side / sigma / math.sqrt(2)) for side, sigma in spans)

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

    def point_mass(self, xy: FloatArray, at: str) -> tuple[FloatArray, bool]:
        """The mass inside the window of the kernel about each point, and whether any was mended.

        A point inside a polygon can lie on a pixel that counts as outside. With a bandwidth below
        the pixel size its mass there is near zero, and its intensity absurd. Such points, whose
        mass on pixels is under half the true one, get the true one.
        """
        from scipy.special import ndtr

        window = self.window
        if self.has_exact_mass(at):
            low, high = np.reshape(window.bounds, (2, 2))
            return (ndtr((high - xy) / self.sigma) - ndtr((low - xy) / self.sigma)).prod(
                axis=1
            ), False
        mass = self.pixel_mass[self.grid.locate(xy, first=1)[:2]]
        if max(self._steps_in_sigmas) < 1:
            return mass, False
        doubtful = np.flatnonzero(mass < 0.5)
        exact = np.array([exact_mass(window, xy[i], self.sigma) for i in doubtful])
        wrong = mass[doubtful] < exact / 2
        mass[doubtful[wrong]] = exact[wrong]
        return mass, bool(wrong.any())


def exact_mass(window: Window, point: FloatArray, sigma: tuple[float, float]) -> float:
    """A sum over the triangles from the point to each edge, by Owen's T function."""
    from scipy.special import owens_t

    edges = boundary_of(window).edges
    start, end = (edges[:, :2] - point) / sigma, (edges[:, 2:4] - point) / sigma
    direction = (end - start) / np.hypot(*(end - start).T)[:, None]
    offset = start[:, 0] * direction[:, 1] - start[:, 1] * direction[:, 0]
    keep = np.abs(offset) > 1e-12  # flatter triangles hold no mass
    gap, total = np.abs(offset[keep]), 0.0
    for sign, corner in ((1, end), (-1, start)):
        slope = (corner * direction).sum(axis=1)[keep] / gap
        wedge = np.arctan(slope) / (2 * math.pi)
        wedge[gap < 9] -= owens_t(gap[gap < 9], slope[gap < 9])
        total += sign * float(np.sign(offset[keep]) @ wedge)
    return total
