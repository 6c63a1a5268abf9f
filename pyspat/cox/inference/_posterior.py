"""What `sample_posterior` returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pyspat.core import Hyperframe, Image, Window
from pyspat.core._base import FloatArray, IntArray, read_only
from pyspat.core._checks import check_count, check_probability
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed, run_tasks, spawn_streams
from pyspat.core._saved import Saved
from pyspat.cox.checks import _predictive
from pyspat.cox.checks._predictive import CountCheck
from pyspat.cox.inference import _averages, _diagnostics, _forecast
from pyspat.cox.inference._posterior_field import State, central_band, draw_map, draw_path
from pyspat.cox.inference._priors import Prior
from pyspat.cox.model._model import OUCox
from pyspat.cox.model._rates import JumpRate, ZernikeRate
from pyspat.cox.model._simulation import sample_points, within_span
from pyspat.cox.model._weights import Weights
from pyspat.cox.track._maps import masked, where_visited
from pyspat.cox.track._track import Shape, Track

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior:
    """Draws of a model's parameters and field, from `sample_posterior`.

    The field is drawn when it is first asked for, and is the same each time. It rests on all
    events, earlier and later, so it must not be used for residuals: filter with `model` instead.

    Attributes
    ----------
    draws : dict of ndarray, shape (chains, draws, ...)
        The free parameters, and ``"mean_rate"``: the mean of the field along the track. Without a
        history, that is the expected events per unit time.
    priors : dict
        The prior of each free parameter, defaults included.
    track : Track
    events : ndarray
    method : str
    interrupted : bool
        Whether Ctrl-C cut the chains short.
    """

    track: Track
    events: FloatArray
    method: str
    priors: dict[str, Prior]
    draws: dict[str, FloatArray]
    interrupted: bool
    _start: OUCox
    _states: IntArray  # the chain and draw of each set of parents
    _parents: tuple[FloatArray, ...]
    _seed: int

    _saved = Saved(
        {
            "track": "Track",
            "events": "array",
            "method": "text",
            "priors": "dict",
            "draws": "dict",
            "interrupted": "flag",
            "_start": "OUCox",
            "_states": "array",
            "_parents": "tuple",
            "_seed": "number",
        }
    )

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the parameters that were sampled."""
        return tuple(self.priors)

    @property
    def n_chains(self) -> int:
        """The number of chains."""
        return len(self.draws["mean_rate"])

    @property
    def n_draws(self) -> int:
        """The number of draws in each chain."""
        return int(self.draws["mean_rate"].shape[1])

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """Mean, spread, central interval, effective sample sizes and R-hat of each parameter."""
        return _diagnostics.summary(self, check_probability("level", level))

    @cached_property
    def problems(self) -> tuple[str, ...]:
        """The reasons to doubt these draws, as they were given in warnings."""
        return _diagnostics.problems(self)

    @cached_property
    def model(self) -> OUCox:
        """A point estimate: posterior medians, with a free rate scaled to the median mean_rate."""
        values = {name: np.median(self.draws[name], axis=(0, 1)) for name in self.free}
        if "rate" not in values:
            return self._model_of(values)
        if isinstance(self._start.rate, ZernikeRate):  # medians would break their correlations
            values["rate"] = self.draws["rate"].mean(axis=(0, 1))
        model = self._model_of(values)
        jumps = np.median(self.draws["mean_rate"] - self.draws.get("background", model.background))
        count = (float(jumps) + model.background) * self.track.duration
        scaled = model.replace(history=None)._expecting(self.track, count)
        return scaled.replace(history=model.history)

    def model_at(self, chain: int, draw: int) -> OUCox:
        """The model with the parameters of one draw."""
        self.draws["mean_rate"][chain, draw]  # an IndexError, even if nothing is free
        return self._model_of({name: self.draws[name][chain, draw] for name in self.free})

    def intensity_draws(
        self, *, n_jobs: int | None = None, progress: bool | None = None
    ) -> NDArray[np.float32]:
        """Whole paths of the intensity at ``track.t``, one a row; NaN at lost positions."""
        if "paths" not in self._cache:
            track, count = self.track, len(self._parents)
            require_memory(8 * count * len(track), f"Drawing {count} paths", "Lower n_paths.")
            task = partial(draw_path, track._cells, track._origin, sample_points(track))
            paths = np.full((count, len(track)), np.nan, dtype=np.float32)
            for row, path in enumerate(self._map_states(task, count, n_jobs, progress)):
                paths[row, track._located] = path
            if self._start.history is not None:
                paths *= self._start.history._at(track.t, self.events)
            self._cache["paths"] = read_only(paths)
        return np.asarray(self._cache["paths"])

    @property
    def intensity(self) -> FloatArray:
        """The posterior mean of the intensity at ``track.t``."""
        return np.asarray(self.intensity_draws().mean(axis=0, dtype=np.float64))

    def band(self, level: float = 0.9) -> tuple[FloatArray, FloatArray]:
        """The lower and upper edges of a pointwise credible band at ``track.t``."""
        return central_band(self.intensity_draws(), check_probability("level", level))

    def field(
        self,
        time: float,
        *,
        shape: Shape = 64,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Image:
        """The posterior mean of the field over the arena, at a time within the track's span."""
        window, maps = self._maps(time, shape, n_jobs, progress)
        return masked(window, maps.mean(axis=0, dtype=np.float64))

    def field_band(
        self,
        time: float,
        level: float = 0.9,
        *,
        shape: Shape = 64,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> tuple[Image, Image]:
        """The lower and upper edges of a pointwise credible band for `field`."""
        level = check_probability("level", level)
        window, maps = self._maps(time, shape, n_jobs, progress)
        lower, upper = central_band(maps, level)
        return masked(window, lower), masked(window, upper)

    def mean_map(
        self, time: float | None = None, *, shape: Shape = 64, extrapolate: bool = False
    ) -> Image:
        """The posterior mean of `OUCox.mean_map`: the lasting field, without passing jumps.

        Unless ``extrapolate``, it is NaN where the track has hardly been and the prior decides.
        """
        image = _averages.mean_map(self, time, shape)
        return image if extrapolate else where_visited(image, self.track)

    def forecast(
        self,
        future: Track,
        *,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> _forecast.Forecast:
        """As `OUCox.forecast`, with the doubt about the parameters too, from ``n_paths`` draws."""
        _forecast.check_future(self._start, self.track, future)
        states = self._spread_states(len(self._parents), rng)
        return _forecast.forecast(states, self.track, self.events, future, n_jobs, progress)

    def fano(
        self, region: Window | None = None, period: ArrayLike | None = None, *, n_draws: int = 200
    ) -> FloatArray:
        """Posterior draws of the Fano factor of the count in a region and period."""
        return _averages.fano(self, self.track.restrict(region, period), n_draws)

    def check_space(
        self,
        shape: Shape = 4,
        *,
        n_simulations: int = 200,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> CountCheck:
        """Compare the counts in the boxes of a grid with fitted and with replicated counts."""
        cells = _predictive.boxes(self.track, shape)
        return _predictive.check(self, cells, n_simulations, rng, n_jobs, progress)

    def check_time(
        self,
        periods: int | ArrayLike = 10,
        *,
        n_simulations: int = 200,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> CountCheck:
        """As `check_space`, for a number of equal periods or for periods with these edges."""
        cells = _predictive.periods(self.track, periods)
        return _predictive.check(self, cells, n_simulations, rng, n_jobs, progress)

    def to_datatree(self, *, intensity: bool = False) -> Any:
        """The draws and the data as an xarray DataTree, laid out for ArviZ.

        ``intensity`` adds the group of that name, with `intensity_draws`.
        """
        import xarray

        rate_axes = ("period", "row", "column")[5 - self.draws.get("rate", np.empty(0)).ndim :]
        axes = {"rate": ("term",) if isinstance(self._start.rate, ZernikeRate) else rate_axes}
        variables = {
            name: (("chain", "draw", *axes.get(name, ())), values.copy())
            for name, values in self.draws.items()
        }
        coords = {"chain": np.arange(self.n_chains), "draw": np.arange(self.n_draws)}
        attrs = {"inference_library": "pyspat", "method": self.method}
        groups = {
            "posterior": xarray.Dataset(variables, coords, attrs),
            "observed_data": xarray.Dataset({"event_time": ("event", self.events.copy())}),
            "constant_data": self.track.to_frame().set_index("t").to_xarray(),
        }
        if intensity:
            chain, draw = self._states.T.copy()
            groups["intensity"] = xarray.Dataset(
                {"intensity": (("path", "t"), self.intensity_draws().copy())},
                {"t": self.track.t.copy(), "chain": ("path", chain), "draw": ("path", draw)},
            )
        return xarray.DataTree.from_dict(groups)

    def to_hyperframe(self) -> Hyperframe:
        """The draws, one a row, in the form that converts to R."""
        chain, draw = np.indices((self.n_chains, self.n_draws)).reshape(2, -1)
        scalars = {name: values.ravel() for name, values in _diagnostics.all_scalars(self).items()}
        return Hyperframe(pd.DataFrame({"chain": chain, "draw": draw} | scalars))

    def plot(
        self, ax: Axes | None = None, *, level: float = 0.9, truth: ArrayLike | None = None
    ) -> Axes:
        """Draw the intensity along the track with its band, and any ``truth`` at ``track.t``."""
        from pyspat.cox.inference._plots import plot_posterior

        return plot_posterior(self, ax, level, truth)

    def plot_trace(self, names: Any = None) -> Figure:
        """Draw the chains of each parameter, or of those with these labels in `summary`."""
        from pyspat.cox.inference._plots import plot_trace

        return plot_trace(self, names)

    @cached_property
    def _cache(self) -> dict[str, Any]:
        return {}

    @cached_property
    def _weights(self) -> Weights:
        return Weights(self._start.history, self.track, self.events)

    @cached_property
    def _convergence(self) -> pd.DataFrame:
        return _diagnostics.convergence(self)

    def _model_of(self, values: dict[str, Any]) -> OUCox:
        if "rate" in values and isinstance(self._start.rate, JumpRate):
            values = values | {"rate": self._start.rate._with(values["rate"])}
        return self._start.replace(**values)

    def _models(self, count: int) -> list[OUCox]:
        """The models of draws spread evenly over all chains."""
        total = self.n_chains * self.n_draws
        rows = np.arange(check_count("n_draws", count)) * total // count
        return [self.model_at(*divmod(int(row), self.n_draws)) for row in rows]

    def _spread_states(self, count: int, rng: Seed) -> list[State]:
        rows = np.unique(np.arange(count) * len(self._parents) // count)
        return [
            State(self.model_at(*self._states[row]), self._parents[row], self._weights, stream)
            for row, stream in zip(rows, spawn_streams(rng, len(rows)), strict=True)
        ]

    def _map_states(
        self, task: Callable[[State], Any], count: int, n_jobs: int | None, progress: bool | None
    ) -> list[NDArray[np.float32]]:
        states = self._spread_states(count, self._seed)
        options: dict[str, Any] = {"n_jobs": n_jobs, "progress": progress, "threads": True}
        return run_tasks(partial(_single, task), states, description="Fields", **options)

    def _maps(
        self, time: float, shape: Shape, n_jobs: int | None, progress: bool | None
    ) -> tuple[Window, NDArray[np.float32]]:
        track, count = self.track, len(self._parents)
        window = track._arena("A map of the field")
        grid = window._grid(shape)
        require_memory(12 * count * grid.shape[0] * grid.shape[1], "The maps", "Lower shape.")
        task = partial(draw_map, track._cells, track._origin, grid, within_span(track, time))
        return window, np.array(self._map_states(task, count, n_jobs, progress))

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __repr__(self) -> str:
        notes = ", interrupted" if self.interrupted else ""
        if self.problems:
            notes += "; see .problems"
        return (
            f"<Posterior: {self.n_chains} x {self.n_draws} draws of "
            f"{', '.join(self.free) or 'the field alone'} given {len(self.events)} events "
            f"({self.method}{notes})>"
        )


def _single(task: Callable[[State], FloatArray], state: State) -> NDArray[np.float32]:
    return task(state).astype(np.float32)
