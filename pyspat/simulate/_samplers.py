"""Drawing independent points from an intensity in a window, by rejection."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pyspat.core import Image, Window
from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_positive, check_type
from pyspat.core._memory import require_memory
from pyspat.core.measures._units import same_crs, warn_of_image_units
from pyspat.core.windows._grid import Grid
from pyspat.kernel._given import IMAGE_REACH
from pyspat.kernel._trend import Trend

if TYPE_CHECKING:
    from pyspat.kernel._spline import Fit

Proposal = Callable[[int, np.random.Generator], FloatArray]
_PROBES = 4096


@dataclass(frozen=True)
class Sampler:
    """``propose`` draws from a bound of total ``mass``, and keeps what lies under the intensity."""

    window: Window
    mass: float
    propose: Proposal
    in_frame: bool = True  # whether all proposals lie in the window's frame

    def _kept(self, count: int, rng: np.random.Generator) -> FloatArray:
        xy = self.propose(count, rng)
        is_whole_frame = self.window.kind == "rectangle" and self.in_frame
        return xy if is_whole_frame else xy[self.window._covers(xy)]

    def poisson(self, rng: np.random.Generator) -> FloatArray:
        require_memory(64 * self.mass, "This simulation", "Check the intensity's units.")
        return self._kept(int(rng.poisson(self.mass)), rng)

    def exactly(self, count: int, rng: np.random.Generator) -> FloatArray:
        require_memory(64 * count, "This simulation", "Lower n.")
        parts, found, tried = [np.empty((0, 2))], 0, 0
        while found < count:
            if self.mass == 0 or (tried > 10**7 and not found):
                raise ValueError(
                    "The intensity is zero throughout the window: no point can lie there."
                )
            batch = min(math.ceil((count - found) * (tried + 1) / (found + 1)) + 8, 2**20)
            parts.append(self._kept(batch, rng))
            found, tried = found + len(parts[-1]), tried + batch
        return np.concatenate(parts)[:count]


def sampler_for(intensity: Any, window: Window) -> Sampler:
    check_type("window", window, Window)._require_planar("A simulation")
    if window.is_empty:
        raise ValueError("The window is empty, so no point can lie in it.")
    frame_area = math.prod(window._sides)
    if isinstance(intensity, Image):
        return _on_pixels(intensity, window)
    if isinstance(intensity, Trend):
        raise TypeError(
            "A Trend needs a pattern to be fitted to. Pass its .map(X), or call "
            "ps.simulate.InhomogeneousPoisson(trend).simulate(X)."
        )
    if not callable(intensity):
        level = check_positive("intensity", intensity, allow_zero=True)
        return Sampler(window, level * frame_area, partial(_in_frame, window))
    from pyspat._neighbours._resolution import is_resolved, spread_points

    probes = np.vstack([window._grid(256).centres(), *window._rings])
    if not is_resolved(window):
        probes = np.vstack([probes, spread_points(window, _PROBES)])
    bound = 1.5 * float(_evaluate(intensity, probes[window._covers(probes)]).max(initial=0))
    return Sampler(window, bound * frame_area, partial(_thinned, window, intensity, bound))


def trend_sampler(fit: Fit, window: Window) -> Sampler:
    """Exact draws from the smooth intensity, under a bound in each of its cells."""
    cells, bounds = fit.basis.cells, fit.log_bounds()
    sides = cells.boxes[:, 2:] - cells.boxes[:, :2]
    totals = np.cumsum(np.exp(bounds) * sides.prod(axis=1) * cells.size**2)
    return Sampler(window, totals[-1], partial(_in_cells, fit, bounds, totals), in_frame=False)


def _in_cells(
    fit: Fit, log_bounds: FloatArray, totals: FloatArray, count: int, rng: np.random.Generator
) -> FloatArray:
    cell = np.searchsorted(totals, rng.random(count) * totals[-1])
    boxes = fit.basis.cells.boxes[cell]
    places = boxes[:, :2] + rng.random((count, 2)) * (boxes[:, 2:] - boxes[:, :2])
    under = rng.standard_exponential(count) > log_bounds[cell] - fit.log_at(places, cell)
    return fit.basis.cells.unscaled(places[under])


def _in_frame(window: Window, count: int, rng: np.random.Generator) -> FloatArray:
    return rng.random((count, 2)) * window._sides + window.bounds[:2]


def _evaluate(intensity: Any, xy: FloatArray) -> FloatArray:
    values = np.broadcast_to(np.asarray(intensity(xy[:, 0], xy[:, 1]), dtype=float), len(xy))
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError("The intensity must be finite and not negative throughout the window.")
    return values


def _thinned(
    window: Window, intensity: Any, bound: float, count: int, rng: np.random.Generator
) -> FloatArray:
    xy = _in_frame(window, count, rng)
    xy = xy[window._covers(xy)]
    values = _evaluate(intensity, xy) if len(xy) else np.empty(0)
    if (values > bound).any():
        raise ValueError(
            "The intensity has a peak too narrow to be found on a 256 x 256 grid. Pass it as a "
            "finer image: Image.from_function(intensity, window, shape=...)."
        )
    return np.asarray(xy[rng.random(len(xy)) * bound < values])


def _on_pixels(image: Image, window: Window) -> Sampler:
    from pyspat._neighbours._resolution import spread_points

    if image.crs and window.crs and not same_crs(image.crs, window.crs):
        raise ValueError("The intensity and the window are in different CRSs. Use .to_crs first.")
    warn_of_image_units(image.units, window.units, "the window is")
    if image.categories is not None or (image.values < 0).any() or np.isinf(image.values).any():
        raise ValueError("The intensity image must hold finite numbers that are not negative.")
    probes = spread_points(window, _PROBES)
    uncovered, borrowed = (np.isnan(image.at(probes, reach=k)).sum() for k in (IMAGE_REACH, 0))
    if uncovered or borrowed > len(probes) / 5:
        raise ValueError(
            "The intensity image does not cover the window. Extend or clip one, or if parts of "
            "the window are thinner than its pixels, make it with a smaller pixel_size."
        )
    # Pixels that straddle the boundary have no value, but the window reaches into them.
    grid = image._grid.grown_to(window.bounds)
    values = np.nan_to_num(image.at(grid.centres(), reach=IMAGE_REACH))
    pixels = np.flatnonzero(values)
    totals = np.cumsum(values[pixels])
    mass = float(totals[-1]) * grid.dx * grid.dy if pixels.size else 0.0
    return Sampler(window, mass, partial(_in_pixels, grid, pixels, totals), in_frame=False)


def _in_pixels(
    grid: Grid, pixels: IntArray, totals: FloatArray, count: int, rng: np.random.Generator
) -> FloatArray:
    if count == 0:
        return np.empty((0, 2))
    rows, columns = np.divmod(
        pixels[np.searchsorted(totals, rng.random(count) * totals[-1])], grid.shape[1]
    )
    within = np.column_stack([columns, rows]) + rng.random((count, 2))
    return np.asarray(within * (grid.dx, grid.dy) + (grid.xrange[0], grid.yrange[0]))
