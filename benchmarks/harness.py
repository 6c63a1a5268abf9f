"""Timing, memory and reporting for the benchmarks. Every figure is a ratio within one run."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

_missed = []


def best_time(function, repeats=3, warm_up=True):
    """The shortest of several runs in seconds, and the function's result."""
    if warm_up:
        function()
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - start)
    return best, result


def _peak_after(function, args):
    function(*args)
    # ru_maxrss would carry over the peak of the process that started this one.
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def peak_memory(function, *args):
    """Peak resident memory in MB of a fresh process that calls a module-level function (Linux)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_after, function, args).result()


def report(work, value, unit="x", *, at_least=None, at_most=None, detail=""):
    """Print one figure beside its target."""
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    target = f">= {at_least}" if at_least is not None else f"<= {at_most}" if at_most else ""
    verdict = "" if not target else "ok" if met else "MISSED"
    print(f"{work:<62} {value:>9.2f} {unit:<3} {target:<8} {verdict:<6} {detail}", flush=True)
    if not met:
        _missed.append(work)


def skip(work, why):
    print(f"{work:<62} not run: {why}", flush=True)


def has_data(*loaders):
    """Whether these loaders of ``ps.datasets`` find or can download their files."""
    try:
        return all(len(loader()) for loader in loaders)
    except ConnectionError:
        return False


def finish():
    """Exit with a failure if any target was missed."""
    sys.exit(1 if _missed else 0)
