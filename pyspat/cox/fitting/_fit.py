"""The one call, for one cell or many."""

from __future__ import annotations

import dataclasses
import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import check_probability, check_type
from pyspat.core._parallel import Seed, one_thread, progress_bar, run_tasks, spawn_streams
from pyspat.core._warnings import warn
from pyspat.cox.checks._residuals import Residuals
from pyspat.cox.fitting._cells import cells_in
from pyspat.cox.fitting._choice import choose
from pyspat.cox.fitting._intervals import history_errors, log_intervals, settle
from pyspat.cox.fitting._lags import tick_of
from pyspat.cox.fitting._place import Place
from pyspat.cox.fitting._result import CoxFit, CoxFits
from pyspat.cox.model._zernike import check_degree
from pyspat.cox.track._inputs import check_events
from pyspat.cox.track._track import Track, check_track

_FEWEST_EVENTS = 20
_N_BLOCKS = 2000  # of the residual's path, each of which keeps its extremes
_ONE_TICK = 0.02  # the share of intervals on one value at which time rescaling is distorted


def fit(
    track: Track,
    events: Any,
    *,
    degree: int | None = None,
    history: bool = True,
    level: float = 0.9,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Fit an `OUCox` with a place field and a history, choosing all of it from the data.

    The track and the events may be in any units. The intervals presume that the model is true,
    which the fit's checks put to the test.

    Parameters
    ----------
    track : Track
    events : array_like, or a dict or list of them
        The times of one cell, or what `Track.place` returns. Many cells may also come as
        pynapple's ``TsGroup``, or as ``table.groupby("cell")["time"]``.
    degree : int, optional
        Of the place field. By default the data choose it, up to 8, or 12 on a line.
    history : bool
        Whether the data may choose a `History`. Without one, the model is Frcalova's.
    level : float
        Of the intervals.
    rng, n_jobs, progress : optional
        Cells are fitted in parallel. The same ``rng`` gives the same fits for any ``n_jobs``.

    Returns
    -------
    CoxFit, or CoxFits for many cells
        The model, its intervals, what is not identified, and the checks of fit.

    Examples
    --------
    >>> track = ps.cox.foraging_walk(100, step=0.1, rng=0)
    >>> bursts = ps.cox.History([0.003, 0.02], [0.0, 8.0])
    >>> truth = ps.cox.OUCox(rate=0.003, decay=2.0, speed=8.0, jump_mean=8.0, history=bursts)
    >>> fit = ps.cox.fit(track, truth.simulate_events(track, rng=0), rng=0)
    >>> fit.degree, fit.time_rescaling().rejected
    (0, False)
    """
    place = Place(check_track(track))
    check_type("history", history, bool, "The data choose the history's bins and factors.")
    degree = None if degree is None else check_degree(degree)
    if degree and not place.moves:
        raise ValueError("The track never moves, so it shows no place field. Leave degree out.")
    task = partial(_fit_one, track, place, degree, history, check_probability("level", level))
    cells = cells_in(events)
    if cells is None:
        times = check_events(track, events)
        if len(times) < _FEWEST_EVENTS:
            raise ValueError(
                f"A fit needs at least {_FEWEST_EVENTS} events, and in practice some hundreds, but "
                f"there are {len(times)}. track.rate_map describes fewer."
            )
        _warn_of_ticks([times])
        with one_thread():
            return task((times, spawn_streams(rng, 1)[0]), progress)
    trains = [_checked(track, name, train) for name, train in cells.items()]
    names = pd.Index(list(cells), tupleize_cols=False, name="cell")
    counts = pd.DataFrame({"n_events": [len(train) for train in trains]}, names)
    rows = np.flatnonzero(counts["n_events"] >= _FEWEST_EVENTS)
    if len(rows) < len(trains):
        warn(
            f"{len(trains) - len(rows)} of {len(trains)} cells have under {_FEWEST_EVENTS} events, "
            f"and were not fitted (first: {names.delete(rows)[0]}). Their rows are blank."
        )
    _warn_of_ticks([trains[row] for row in rows])
    streams = spawn_streams(rng, len(trains))
    with one_thread():
        tasks = [(trains[row], streams[row]) for row in rows]
        done = run_tasks(
            task, tasks, n_jobs=n_jobs, progress=progress, description="Cells", threads=True
        )
    fits: list[CoxFit | None] = [None] * len(trains)
    for row, each in zip(rows, done, strict=True):
        fits[row] = dataclasses.replace(each, track=track)  # in place of a worker's copy
    return CoxFits(_cells=counts, _fits=tuple(fits))


def _checked(track: Track, name: Any, train: Any) -> FloatArray:
    try:
        return check_events(track, train)
    except (TypeError, ValueError) as error:
        raise type(error)(f"Cell {name}: {error}") from None


def _warn_of_ticks(trains: list[FloatArray]) -> None:
    for times in trains:
        if not (tick := tick_of(times)):
            continue
        commonest = np.unique(np.round(np.diff(times) / tick), return_counts=True)[1].max()
        if commonest > max(_ONE_TICK * len(times), math.sqrt(len(times))):
            warn(
                f"The event times seem to be rounded to steps of {tick:.3g}, but they are taken as "
                "exact. The history's first bins then show the clock and not the cell, and time "
                "rescaling rejects too often. Spread each event uniformly over its step."
            )
            return


def _fit_one(
    track: Track,
    place: Place,
    degree: int | None,
    history: bool,
    level: float,
    task: tuple[FloatArray, np.random.Generator],
    progress: bool | None = False,
) -> CoxFit:
    (events, rng), critical = task, float(ndtri((1 + level) / 2))
    with progress_bar(10, "Fit", progress) as bar:
        surface, top, other = choose(track, events, place, degree, history, rng)
        bar.update(1)
        top, height = settle(surface, top, rng)
        bar.update(2)
        ends = log_intervals(surface, top, height, critical, rng, bar.update)
        margins = np.outer(history_errors(surface, top, ends, critical), [-critical, critical])
        if other is not None:
            ends = np.column_stack([np.minimum(ends[:, 0], other), np.maximum(ends[:, 1], other)])
        filtered = surface.filtered(top.theta, rng)
        bar.update(bar.total - bar.n)
    return CoxFit(
        model=surface.model(top.theta),
        log_likelihood=filtered.log_likelihood,
        level=level,
        track=track,
        events=read_only(events),
        _ends=read_only(np.exp(np.vstack([ends, top.theta[surface.history, None] + margins]))),
        _rescaling=filtered.time_rescaling(),
        _residuals=_thinned(filtered.residuals()),
    )


def _thinned(residuals: Residuals) -> Residuals:
    """A whole path for each of hundreds of cells would fill the memory."""
    values, size = residuals.values, math.ceil(len(residuals.values) / _N_BLOCKS)
    blocks = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    extremes = size * np.arange(len(blocks)) + [blocks.argmin(axis=1), blocks.argmax(axis=1)]
    rows = np.union1d(extremes, [0, len(values) - 1])
    kept = {name: read_only(getattr(residuals, name)[rows]) for name in ("t", "values", "variance")}
    return Residuals(**kept, alpha=residuals.alpha)
