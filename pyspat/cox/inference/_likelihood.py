"""Choosing decay and speed by the filter's likelihood."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyspat.core import Hyperframe, Units
from pyspat.core._base import FloatArray
from pyspat.core._checks import as_floats, check_count, check_positive
from pyspat.core._parallel import Seed, run_tasks, spawn_streams
from pyspat.core._saved import Saved
from pyspat.core._warnings import warn
from pyspat.cox.filters._particle import particle_filter
from pyspat.cox.model._model import OUCox, check_model
from pyspat.cox.track._track import Track

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LikelihoodGrid:
    """The result of `likelihood_grid`.

    Attributes
    ----------
    table : DataFrame
        ``decay``, ``speed``, ``jump_mean``, ``log_likelihood`` and its Monte Carlo ``std_error``.
    best : OUCox
        The model with the highest likelihood.
    at_limit : tuple of str
        The parameters whose best value is at an end of three or more tried.
    """

    table: pd.DataFrame
    best: OUCox
    at_limit: tuple[str, ...]
    _units: Units

    _saved = Saved({"table": "table", "best": "OUCox", "at_limit": "tuple", "_units": "Units"})

    def to_hyperframe(self) -> Hyperframe:
        """The table in the form that converts to R."""
        return Hyperframe(self.table)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the log-likelihood by decay and speed, each at its best jump_mean."""
        from pyspat.cox.inference._plots import plot_likelihood

        return plot_likelihood(self, ax)

    def __repr__(self) -> str:
        limit = f"; at the limit of {', '.join(self.at_limit)}" if self.at_limit else ""
        return (
            f"<LikelihoodGrid: best of {len(self.table)} has decay {self.best.decay:.4g}, speed "
            f"{self.best.speed:.4g}, jump_mean {self.best.jump_mean:.4g}{limit}>"
        )


def likelihood_grid(
    model: OUCox,
    track: Track,
    events: Any,
    *,
    decay: ArrayLike | None = None,
    speed: ArrayLike | None = None,
    jump_mean: ArrayLike | None = None,
    n_particles: int = 500,
    n_repeats: int = 2,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LikelihoodGrid:
    """The particle filter's log-likelihood at every combination of some parameter values.

    At each, the jump rate is scaled so that the model expects as many events as there are.

    Parameters
    ----------
    model : OUCox
    track : Track
    events : array_like or PointPattern
    decay, speed, jump_mean : array_like, optional
        The values to try; by default the model's. If ``jump_mean`` is left out it moves in
        proportion to the decay, which keeps the number of events that a jump can cause.
    n_particles : int
    n_repeats : int
        Runs of the filter at each point, whose spread gives the standard error.
    rng, n_jobs, progress : optional

    Returns
    -------
    LikelihoodGrid
        The ``table`` of log-likelihoods, and the ``best`` model.

    Examples
    --------
    >>> track = ps.cox.spiral(60, n_steps=600)
    >>> model = ps.cox.OUCox(rate=0.01, decay=1.0, speed=4.0, jump_mean=5.0)
    >>> events = model.simulate_events(track, rng=0)
    >>> grid = ps.cox.likelihood_grid(model, track, events, decay=[1, 3], n_particles=50, rng=0)
    >>> grid.table["jump_mean"].tolist()
    [5.0, 15.0]
    """
    times = check_model(model)._events_on(track, events, "A likelihood grid")
    repeats, count = check_count("n_repeats", n_repeats), check_count("n_particles", n_particles)
    given = {"decay": decay, "speed": speed, "jump_mean": jump_mean}
    axes = {name: _axis(name, getattr(model, name), values) for name, values in given.items()}
    table = pd.DataFrame(itertools.product(*axes.values()), columns=list(axes))
    if jump_mean is None:
        table["jump_mean"] *= table["decay"] / model.decay
    models = [
        model.replace(**row)._expecting(track, len(times)) for row in table.to_dict("records")
    ]
    streams = spawn_streams(rng, repeats * len(models))
    runs = run_tasks(
        partial(_log_likelihood, track, times, count),
        [(models[k // repeats], stream) for k, stream in enumerate(streams)],
        n_jobs=n_jobs,
        progress=progress,
        description="Filters",
        threads=True,
    )
    values = pd.DataFrame(np.reshape(runs, (-1, repeats)))
    table = table.assign(log_likelihood=values.mean(axis=1), std_error=values.sem(axis=1))
    best = models[int(table["log_likelihood"].argmax())]
    at_limit = tuple(
        name
        for name, tried in axes.items()
        if len(tried) > 2 and getattr(best, name) in (tried[0], tried[-1])
    )
    if model._is_stationary and len(axes["speed"]) > 1 and best.speed > track._top_speed:
        warn(
            f"The best speed, {best.speed:.3g}, is above nearly all of the track's "
            f"({track._top_speed:.3g}), so it is not identified: any such speed fits as well."
        )
    elif at_limit:
        warn(
            f"The best {' and '.join(at_limit)} is at an end of the grid, so it may be no optimum. "
            "Widen the grid, unless the likelihood has levelled off there."
        )
    return LikelihoodGrid(table=table, best=best, at_limit=at_limit, _units=track.units)


def _axis(name: str, own: float, values: ArrayLike | None) -> list[float]:
    tried = [own] if values is None else np.unique(as_floats(name, values)).tolist()
    if not tried:
        raise ValueError(f"{name} is empty. Give values to try, or leave it out.")
    return [check_positive(name, value) for value in tried]


def _log_likelihood(
    track: Track, times: FloatArray, n_particles: int, task: tuple[OUCox, np.random.Generator]
) -> float:
    model, rng = task
    result = particle_filter(model, track, times, n_particles, 64, rng, False, likelihood_only=True)
    return result.log_likelihood
