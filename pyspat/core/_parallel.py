"""Random streams, workers and progress bars: the one mechanism behind all long work."""

from __future__ import annotations

import numbers
import os
import platform
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pyspat.core._messages import message_of
from pyspat.core._warnings import PyspatWarning, warn

Task = TypeVar("Task")
Result = TypeVar("Result")
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def spawn_streams(rng: Seed, count: int) -> list[np.random.Generator]:
    """One independent stream per task, so that results do not depend on ``n_jobs``."""
    entropy = np.random.default_rng(rng).integers(2**63, size=4).tolist()
    return [np.random.default_rng(seed) for seed in np.random.SeedSequence(entropy).spawn(count)]


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """The matrices are small, so BLAS threads only get in each other's way and vary the sums."""
    return _thread_pools().limit(limits=1)  # type: ignore[no-any-return]


def progress_bar(total: int, description: str, progress: bool | None) -> Any:
    """A tqdm bar. ``progress=None`` shows it after two seconds, in a terminal or notebook."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(
        total=total,
        desc=description,
        disable=not (watched if progress is None else progress),
        delay=2.0 if progress is None else 0.0,
        leave=progress is not None,
    )


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    description: str = "",
    threads: bool = False,
    sizes: Sequence[int] | None = None,
) -> list[Result]:
    """Apply ``function`` to each task through joblib, and return the results in order.

    ``threads`` suits compiled code that releases the GIL. It is only a preference, so a back end
    set with ``joblib.parallel_config`` (such as Dask) wins. ``sizes`` weighs tasks on the bar.
    Warnings raised in other processes are raised again here.
    """
    import joblib

    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    sizes = [1] * len(tasks) if sizes is None else sizes
    results = []
    with progress_bar(sum(sizes), description, progress) as bar:
        if len(tasks) < 2 or joblib.effective_n_jobs(n_jobs) == 1:
            outcomes: Any = ((function(task), []) for task in tasks)
        else:
            pool = joblib.Parallel(
                n_jobs=n_jobs, return_as="generator", prefer="threads" if threads else None
            )
            outcomes = pool(joblib.delayed(_run)(function, task, _process()) for task in tasks)
        raised: dict[tuple[type[Warning], str], None] = {}
        for (result, caught), size in zip(outcomes, sizes, strict=True):
            results.append(result)
            raised.update(dict.fromkeys(caught))
            bar.update(size)
    for category, message in raised:
        warn(message, category)
    return results


def _process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _run(
    function: Callable[[Task], Result], task: Task, caller: tuple[str, int]
) -> tuple[Result, list[tuple[type[Warning], str]]]:
    if _process() == caller:
        return function(task), []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PyspatWarning)
        result = function(task)
    return result, [(item.category, message_of(item.message)) for item in caught]
