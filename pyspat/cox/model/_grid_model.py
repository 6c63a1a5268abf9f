"""The model on a lattice in space and time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pyspat.core import Image, Window
from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import as_floats, check_count, check_positive
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed, run_tasks, spawn_streams
from pyspat.core._saved import Saved
from pyspat.core.windows._grid import Grid
from pyspat.cox.model._cones import Cone
from pyspat.cox.model._jumps import PathSum, field_on
from pyspat.cox.model._simulation import Realisation, within_span, writable
from pyspat.cox.track._cells import point_table
from pyspat.cox.track._maps import RATE, box_totals
from pyspat.cox.track._track import Track, check_track

_ROUNDING = 1e-6  # of a step


@dataclass(frozen=True, kw_only=True, eq=False)
class GridCox:
    """The lattice version of `OUCox` with unit jumps and square ambits (Frcalova 2010, 3.5).

    A jump spreads by one site in each time step, so its speed is ``spacing / time_step``.

    Parameters
    ----------
    rate : float or array_like, shape (size, size)
        Jumps per unit area and time. Rows are y. Beyond the walls it is that of the nearest site.
    size : int
        Sites along a side, an odd number. The middle one is the origin.
    spacing, time_step, decay : float
    n_lags : int
        The number of earlier time steps whose jumps still count.

    Examples
    --------
    >>> model = ps.cox.GridCox(rate=1.0, size=11)
    >>> round(model.field_mean(), 4), round(model.field_variance(), 4)
    (8.0741, 1.105)
    >>> walk = model.random_walk(200, rng=0)
    >>> walk.box_rates(model.simulate(walk, rng=0).events, 11).shape
    (11, 11)
    """

    rate: float | FloatArray
    size: int
    spacing: float = 0.1
    time_step: float = 0.1
    decay: float = 1.0
    n_lags: int = 65

    _saved = Saved(
        {
            "rate": "any",
            "size": "number",
            "spacing": "number",
            "time_step": "number",
            "decay": "number",
            "n_lags": "number",
        }
    )

    def __post_init__(self) -> None:
        if check_count("size", self.size, minimum=3) % 2 == 0:
            raise ValueError(
                f"size must be odd, so that a walk has a middle site, not {self.size}."
            )
        check_count("n_lags", self.n_lags, minimum=0)
        for name in ("spacing", "time_step", "decay"):
            object.__setattr__(self, name, check_positive(name, getattr(self, name)))
        if np.ndim(self.rate) == 0:
            object.__setattr__(self, "rate", check_positive("rate", self.rate))
        else:
            rate = read_only(as_floats("rate", self.rate))
            if rate.shape != (self.size,) * 2 or not (np.isfinite(rate) & (rate >= 0)).all():
                raise ValueError(
                    f"rate must be a number or a {self.size} x {self.size} array of finite "
                    f"numbers, zero or more; its shape is {rate.shape}."
                )
            object.__setattr__(self, "rate", rate)

    @property
    def window(self) -> Window:
        """The square of the sites' pixels."""
        half = self.size * self.spacing / 2
        return Window.rectangle((-half, half), (-half, half))

    def field_mean(self) -> Any:
        """The exact mean of the field: a number, or an array like ``rate``."""
        return self._cumulant(1)

    def field_variance(self) -> Any:
        """The exact variance of the field: a number, or an array like ``rate``."""
        return self._cumulant(2)

    def random_walk(self, n_steps: int, *, rng: Seed = None) -> Track:
        """A walk from the middle to one of four neighbours at a time, reflected at the walls."""
        moves = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
        choices = np.random.default_rng(rng).integers(4, size=check_count("n_steps", n_steps))
        free = np.vstack([[0, 0], np.cumsum(moves[choices], axis=0)])
        half = self.size // 2
        folded = np.abs((free - half) % (4 * half) - 2 * half) - half
        return Track(self.time_step * np.arange(n_steps + 1), self.spacing * folded, self.window)

    def simulate(self, track: Track, *, rng: Seed = None) -> GridSimulation:
        """Draw the field, and the events on a track that moves on the lattice."""
        generator, points = np.random.default_rng(rng), self._lattice_points(track)
        jumps = self._draw_jumps(len(track), generator)
        intensity = PathSum(points, self._cone).add(jumps).values()
        steps = np.repeat(
            np.arange(len(track) - 1), generator.poisson(intensity[:-1] * track._dwell)
        )
        events = np.sort(track.t[steps] + track._dwell[steps] * generator.random(len(steps)))
        return GridSimulation(
            track=track,
            events=read_only(events),
            intensity=read_only(intensity),
            _model=self,
            _jumps=jumps,
        )

    def box_fano(
        self,
        track: Track,
        shape: int | tuple[int, int] | None = None,
        *,
        n_simulations: int = 200,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Image:
        """The Fano factor of the count in each box, from independent fields on one track.

        It is 1 + variance / mean of the intensity integrated over the time in the box, and NaN
        where the track never goes. By default each site is a box.
        """
        grid = self.window._grid(self.size if shape is None else shape)
        task = partial(self._box_integrals, track, self._lattice_points(track), grid)
        streams = spawn_streams(rng, check_count("n_simulations", n_simulations, minimum=2))
        options: dict[str, Any] = {"n_jobs": n_jobs, "progress": progress, "threads": True}
        totals = np.array(run_tasks(task, streams, description="Fields", **options))
        mean = totals.mean(axis=0)
        fano = 1 + totals.var(axis=0, ddof=1) / np.where(mean > 0, mean, np.nan)
        return Image._on(self.window, fano, "Fano factor")

    def _box_integrals(
        self, track: Track, points: FloatArray, grid: Grid, rng: np.random.Generator
    ) -> FloatArray:
        jumps = self._draw_jumps(len(track), rng)
        intensity = PathSum(writable(points), self._cone).add(jumps).values()
        return box_totals(grid, track.xy[:-1], intensity[:-1] * track._dwell)

    @property
    def _cone(self) -> Cone:
        """In units of one site and one step, where the edge of a cone is free of rounding."""
        decay = self.decay * self.time_step
        return Cone(decay, 1.0, False, decay * (self.n_lags + 0.5))

    @property
    def _site_means(self) -> FloatArray:
        """The mean number of jumps in a step, at each site that can reach the arena."""
        rate = np.pad(np.broadcast_to(self.rate, (self.size,) * 2), self.n_lags, mode="edge")
        return np.asarray(rate * self.spacing**2 * self.time_step)

    def _cumulant(self, order: int) -> Any:
        sums = np.pad(self._site_means.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        total, sites = np.zeros((self.size,) * 2), np.arange(self.size) + self.n_lags
        for lag in range(self.n_lags + 1):
            strips = sums[sites + lag + 1] - sums[sites - lag]
            squares = strips[:, sites + lag + 1] - strips[:, sites - lag]
            total += np.exp(-order * self._cone.decay * lag) * squares
        return total if np.ndim(self.rate) else float(total[0, 0])

    def _draw_jumps(self, n_times: int, rng: np.random.Generator) -> FloatArray:
        means = self._site_means * (n_times + self.n_lags)
        require_memory(
            80 * means.sum(), f"Drawing {means.sum():.3g} jumps", "Lower rate or n_lags."
        )
        sites = np.repeat(np.arange(means.size), rng.poisson(means).ravel())
        y, x = np.array(np.divmod(sites, len(means))) - len(means) // 2
        steps = rng.integers(-self.n_lags, n_times, len(sites))
        return np.column_stack([steps, x, y, np.ones(len(sites))])

    def _lattice_points(self, track: Track) -> FloatArray:
        steps, sites = (check_track(track).t - track.t[0]) / self.time_step, track.xy / self.spacing
        if not (
            (np.abs(steps - np.arange(len(steps))) < _ROUNDING).all()
            and (np.abs(sites - np.rint(sites)) < _ROUNDING).all()
            and np.abs(np.rint(sites)).max() <= self.size // 2
        ):
            raise ValueError(
                "The track must be on a site of the lattice at every time step, as those from "
                "model.random_walk are. For any other track use OUCox."
            )
        return point_table(np.rint(steps), np.rint(sites))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GridSimulation(Realisation):
    """The result of `GridCox.simulate`.

    Attributes
    ----------
    track : Track
    events : ndarray
        The event times, in order.
    intensity : ndarray
        The field at ``track.t``, at the track's site.
    """

    _model: GridCox
    _jumps: FloatArray

    _saved = Saved(
        {
            **Realisation._saved.fields,
            "_model": "GridCox",
            "_jumps": "array",
        }
    )

    def field(self, time: float) -> Image:
        """The field at every site, during the step that holds this time."""
        model, sites = self._model, (-self._model.size / 2, self._model.size / 2)
        step = float(np.floor(within_span(self.track, time) / model.time_step + _ROUNDING))
        grid = Grid(sites, sites, (model.size, model.size))
        values = field_on(grid, step, model._cone, writable(self._jumps))
        return Image._on(model.window, values, RATE)
