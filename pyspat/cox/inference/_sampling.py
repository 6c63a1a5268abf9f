"""Running the chains."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np

from pyspat.core._base import FloatArray, read_only
from pyspat.core._checks import check_choice, check_count
from pyspat.core._memory import require_memory
from pyspat.core._parallel import Seed, progress_bar, run_tasks, spawn_streams
from pyspat.core._warnings import warn
from pyspat.cox.inference._birth_death import BirthDeathChain
from pyspat.cox.inference._chain import Chain, Plan, Record, advance
from pyspat.cox.inference._collapsed import CollapsedChain
from pyspat.cox.inference._posterior import Posterior
from pyspat.cox.inference._priors import Prior, check_free, resolve_priors
from pyspat.cox.model._model import OUCox, check_model
from pyspat.cox.track._track import Track

_SAMPLERS = {"collapsed": CollapsedChain, "birth-death": BirthDeathChain}
_ROUND = 0.5  # seconds between updates of the bar, and so the most that Ctrl-C loses


def sample_posterior(
    model: OUCox,
    track: Track,
    events: Any,
    *,
    free: str | Iterable[str] = ("rate", "jump_mean"),
    priors: Mapping[str, Prior] | None = None,
    method: Literal["collapsed", "birth-death"] = "collapsed",
    n_draws: int = 1000,
    n_warmup: int = 500,
    n_chains: int = 4,
    thin: int = 1,
    n_paths: int = 200,
    n_nodes: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Posterior:
    """Draw the parameters and the field of a model from their posterior, given all events.

    It warns if the chains disagree, hold few effective draws, or leave a parameter as vague as
    its prior. Ctrl-C returns the draws made so far.

    Parameters
    ----------
    model : OUCox
        The form of the model, the values of the fixed parameters, and a start for the free ones.
    track : Track
    events : array_like or PointPattern
        Times, or what `Track.place` returns.
    free : names among "rate", "jump_mean", "decay", "speed" and "background"
        On long recordings decay and speed mix slowly. Fix them there, as `fit` finds them.
    priors : dict, optional
        By name: a `GammaPrior` for ``rate`` (a `NormalPrior` if it is a `ZernikeRate`) and for
        ``background``, and a `LogNormalPrior` or `GammaPrior` for the others. The defaults are
        wide: ``rate`` and ``background`` on the scale of the observed rate of events,
        ``jump_mean`` about one event for each jump, ``decay`` and ``speed`` about the model's.
    method : {"collapsed", "birth-death"}
        The second is the sampler of Frcalova (2010). It is a reference for small problems.
    n_draws, n_warmup, n_chains, thin : int
        Each chain tunes itself for ``n_warmup`` sweeps, then keeps every ``thin``-th sweep.
    n_paths : int
        How many draws, over all chains, keep what is needed to draw the field.
    n_nodes : int, optional
        Quadrature nodes of the collapsed sampler: by default 16 for each event, at least 1024.
        Each chain has its own, so that their error shows in R-hat.
    rng, n_jobs, progress : optional
        The same ``rng`` gives the same draws for any ``n_jobs``.

    Returns
    -------
    Posterior
        The draws of the parameters, from which those of the field follow.

    Examples
    --------
    >>> track = ps.cox.spiral(40, n_steps=1000)
    >>> model = ps.cox.OUCox(rate=0.125, decay=1.0, speed=1.0)
    >>> events = model.simulate_events(track, rng=0)
    >>> post = ps.cox.sample_posterior(model, track, events, free="rate", n_draws=200, rng=0)
    >>> list(post.summary().index)
    ['rate', 'mean_rate']
    """
    sampler = _SAMPLERS[check_choice("method", method, _SAMPLERS)]
    times = check_model(model)._events_on(track, events)
    names, chains = check_free(free), check_count("n_chains", n_chains)
    size = model._rate._values.size
    if n_nodes is None:
        n_nodes = 1024 * math.ceil(max(16 * len(times), 256 * size) / 1024)
    plan = Plan(
        model=model,
        track=track,
        events=times,
        priors=resolve_priors(priors, names, model, max(len(times), 1) / track.duration),
        n_warmup=check_count("n_warmup", n_warmup, minimum=0),
        thin=check_count("thin", thin),
        n_nodes=check_count("n_nodes", n_nodes, minimum=16),
        n_states=math.ceil(check_count("n_paths", n_paths) / chains),
    )
    rows = chains * check_count("n_draws", n_draws)
    needed = (
        rows * (200 + 24 * size) + 80 * min(rows, n_paths) * len(times) + 200 * chains * n_nodes
    )
    require_memory(needed, "Sampling", "Lower n_draws, n_paths or n_nodes.")
    if not len(times):
        warn("There are no events, so the data only bound the intensity from above.")
    *streams, last = spawn_streams(rng, chains + 1)
    started = [sampler(plan, stream) for stream in streams]
    records = _run(started, n_warmup + n_draws * thin, n_jobs, progress)
    posterior = _collect(plan, records, method, n_paths, n_draws, int(last.integers(2**63)))
    if posterior.interrupted:
        warn(f"Sampling was interrupted. Each chain keeps {posterior.n_draws} of {n_draws} draws.")
    for problem in posterior.problems:
        warn(problem)
    return posterior


def _run(
    chains: list[Chain], n_sweeps: int, n_jobs: int | None, progress: bool | None
) -> list[Record]:
    """Advance all chains in short rounds, so that they are always equally long."""
    plan, records, done, batch = chains[0].plan, [Record() for _ in chains], 0, 1
    try:
        with progress_bar(n_sweeps, "Sweeps", progress) as bar:
            while done < n_sweeps:
                count, start = min(batch, n_sweeps - done), time.perf_counter()
                tasks = [(chain, count) for chain in chains]
                results = run_tasks(advance, tasks, n_jobs=n_jobs, progress=False, threads=True)
                chains, done = [chain for chain, _ in results], done + count
                for record, (_, new) in zip(records, results, strict=True):
                    stride = plan.stride(len(record.rows) + len(new.rows))
                    states = (record.parents | new.parents).items()
                    record.parents = {draw: state for draw, state in states if draw % stride == 0}
                    record.rows += new.rows
                bar.update(count)
                batch *= 2 if time.perf_counter() - start < _ROUND / 2 else 1
    except KeyboardInterrupt:
        if not all(record.rows for record in records):
            raise
    return records


def _collect(
    plan: Plan, records: list[Record], method: str, n_paths: int, n_draws: int, seed: int
) -> Posterior:
    count = min(len(record.rows) for record in records)
    table = np.array([record.rows[:count] for record in records])
    names = ("jump_mean", "decay", "speed", "background", "mean_rate")
    columns: dict[str, FloatArray] = {name: table[..., k] for k, name in enumerate(names)}
    shape = () if plan.model._is_stationary else plan.model._rate._values.shape
    columns["rate"] = table[..., len(names) :].reshape(len(records), count, *shape)
    kept = [
        (c, draw) for c, record in enumerate(records) for draw in record.parents if draw < count
    ]
    chosen = np.linspace(0, len(kept) - 1, min(n_paths, len(kept))).round().astype(int)
    return Posterior(
        track=plan.track,
        events=read_only(plan.events),
        method=method,
        priors=plan.priors,
        draws={name: read_only(columns[name].copy()) for name in (*plan.priors, "mean_rate")},
        interrupted=count < n_draws,
        _start=plan.model,
        _states=read_only(np.array(kept)[chosen]),
        _parents=tuple(read_only(records[kept[k][0]].parents[kept[k][1]]) for k in chosen),
        _seed=seed,
    )
