"""Envelopes of the pair correlation, G, F and J against spatstat's, and a million points."""

import numpy as np
from harness import best_time, finish, report

import pyspat as ps

SIMULATIONS = 999


def envelope(name, ours, theirs, target, r_simulations):
    """Each with its defaults. R runs fewer simulations, and its time is scaled by the curves."""
    X = ps.datasets.spatstat("longleaf").with_marks(None)
    options = {"verbose": False, "savefuns": True}
    r_time, _ = best_time(lambda: ps.r.envelope(X, theirs, nsim=r_simulations, **options), 2, False)
    r_time *= (SIMULATIONS + 1) / (r_simulations + 1)
    native_time, _ = best_time(
        lambda: ps.envelope(X, ours, n_simulations=SIMULATIONS, rng=0, engine="native")
    )
    # spatstat bins the distances by r, so the curves are compared at fine steps. Its versions
    # differ within a kernel's width of zero, and J is noise where F nears 1.
    pattern = ps.simulate.uniform(len(X), X.window, rng=0)
    expected = theirs(pattern, r=np.linspace(0, ours(pattern).r[-1], 2049))
    compared = (expected.r > 2) & (expected.r < (50 if ours is ps.pair_correlation else 6))
    found = ours(pattern, expected.r).values
    np.testing.assert_allclose(found[compared], expected.values[compared], rtol=0.01)
    detail = f"{native_time * 1e3:,.0f} ms, with its test, against {r_time * 1e3:,.0f} ms"
    if r_simulations < SIMULATIONS:
        detail += f" (scaled from {r_simulations} simulations)"
    work = f"envelope of {name}, longleaf, {SIMULATIONS} simulations"
    report(work, r_time / native_time, at_least=target, detail=detail)


def a_million_points():
    X = ps.simulate.uniform(1_000_000, ps.Window.rectangle((0, 1), (0, 1)), rng=0)
    r_time, expected = best_time(lambda: ps.r.nndist(X), 1, False)
    native_time, found = best_time(lambda: ps.nearest_distances(X, engine="native"), 1)
    np.testing.assert_allclose(found, expected, rtol=1e-12)
    detail = f"{native_time * 1e3:,.0f} ms against {r_time * 1e3:,.0f} ms"
    report("nearest distances, 1,000,000 points", r_time / native_time, detail=detail)


if __name__ == "__main__":
    envelope("the pair correlation", ps.pair_correlation, ps.r.pcf, 100, 49)
    envelope("G", ps.g_function, ps.r.Gest, 5, 999)
    envelope("F", ps.f_function, ps.r.Fest, 5, 199)
    envelope("J", ps.j_function, ps.r.Jest, 5, 199)
    a_million_points()
    finish()
