"""The local test of random labelling: its speed against vectorised R, and its memory."""

import time
from functools import partial
from pathlib import Path

import numpy as np
from harness import best_time, finish, peak_memory, report, skip

import pyspat as ps
from pyspat.marks._curves import Relabelling

R = np.linspace(0, 0.25, 65)
RELABELLINGS = 999


def pattern(count):
    rng = np.random.default_rng(0)
    X = ps.simulate.uniform(count, ps.Window.rectangle((0, 1), (0, 1)), rng=rng)
    values = rng.normal(5, 0.1, (count, 100))
    return X.with_curves(ps.FunctionalMarks(values, np.linspace(0, 10, 100)))


def against_r():
    """Both sides get the intensity, and compute the distances, weights, curves and p-values."""
    X, work = pattern(250), "local test, 250 points x 999 x 65, against R"
    intensity = ps.kernel_intensity(X, "cvl", at="points", engine="native")
    options = {"intensity": intensity, "n_simulations": RELABELLINGS, "rng": 0, "engine": "native"}
    run = partial(ps.marks.local_test, X, R, **options)
    ours, test = best_time(run, repeats=7)
    triples = best_time(partial(run, order=3))[0]
    report(
        "the same test of triples, over that of pairs", triples / ours, detail=f"{triples:.2f} s"
    )
    try:
        in_r = ps.r.dget(Path(__file__).with_suffix(".R"))
    except ps.RUnavailableError:
        return skip(work, "needs R and spatstat")
    labels = Relabelling("permute", RELABELLINGS, test._seed).draw(len(X)).T.astype(int) + 1
    arguments = X._bare(), X.curves.values, X.curves.grid, intensity, labels, R
    for use_get in (False, True):
        name = f"{work} {'with GET' if use_get else 'alone'}"
        if use_get and not ps.r.requireNamespace("GET", quietly=True):
            return skip(name, "needs the R package GET")
        theirs, pvalues = best_time(partial(in_r, *arguments, use_get), repeats=1, warm_up=False)
        report(name, theirs / ours, at_least=50, detail=f"{ours:.3f} s against {theirs:.1f} s")
        same = np.isclose(pvalues, test.pvalues, rtol=0, atol=1e-9).mean()
        report("  p-values that are the same", 100 * same, "%", at_least=100)


def large():
    ps.marks.local_test(pattern(5000), R, n_simulations=RELABELLINGS, rng=0)


if __name__ == "__main__":
    start = time.perf_counter()
    peak = peak_memory(large)
    detail = f"{time.perf_counter() - start:.0f} s"
    report("local test, 5,000 points x 999 x 65, memory", peak, "MB", at_most=2000, detail=detail)
    against_r()
    finish()
