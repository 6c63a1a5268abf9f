"""The native engine against spatstat and GET, on one core, with the results checked equal."""

import warnings

import numpy as np
from harness import best_time, finish, has_data, peak_memory, report, skip

import pyspat as ps


def chicago():
    city = ps.Window.from_geometry(ps.datasets.chicago_boundary()).to_crs("utm")
    return ps.PointPattern.from_geodataframe(
        ps.datasets.chicago_thefts().geometry, city, outside="drop"
    )


def compare(work, theirs, ours, target, *, repeats=5, rtol=1e-6):
    """``theirs`` and ``ours`` return arrays that must agree. ``repeats`` is for the R side."""
    r_time, expected = best_time(theirs, repeats, warm_up=repeats > 1)
    native_time, found = best_time(ours, 5)
    np.testing.assert_allclose(found, expected, rtol=rtol)
    detail = f"{native_time * 1e3:,.0f} ms against {r_time * 1e3:,.0f} ms"
    report(work, r_time / native_time, at_least=target, detail=detail)


def isotropic_k(work, X, target, repeats):
    # At r = 0 spatstat's count of coincident points depends on the window, and a step that is
    # not round keeps r off the distances between rounded coordinates.
    r = ps.k_function(X, correction="none").r * (1 - 1e-4 / np.pi)
    compare(
        work,
        lambda: ps.r.Kest(X, r=r, correction="isotropic").values[1:],
        lambda: ps.k_function(X, r, engine="native").values[1:],
        target,
        repeats=repeats,
    )


def envelope_of_l():
    X = ps.datasets.spatstat("longleaf").with_marks(None)
    options = {"correction": "isotropic", "verbose": False, "savefuns": True}
    r_time, _ = best_time(lambda: ps.r.envelope(X, ps.r.Lest, nsim=999, **options), 2, False)
    native_time, _ = best_time(lambda: ps.envelope(X, n_simulations=999, rng=0, engine="native"), 5)
    # The two draw different patterns, so equality is checked on patterns that they share.
    shared = [ps.simulate.poisson(len(X) / X.window.area, X.window, rng=i) for i in range(99)]
    np.testing.assert_allclose(
        ps.envelope(X, null=shared, engine="native").simulated,
        ps.r.envelope(X, ps.r.Lest, nsim=99, simulate=shared, **options).simulated,
        rtol=1e-6,
    )
    detail = f"{native_time * 1e3:,.0f} ms, with its test, against {r_time * 1e3:,.0f} ms"
    work = "envelope of L, longleaf, 999 simulations"
    report(work, r_time / native_time, at_least=20, detail=detail)
    with_trend, _ = best_time(
        lambda: ps.envelope(X, intensity=ps.Trend(), n_simulations=999, rng=0, engine="native"), 3
    )
    detail = f"{with_trend * 1e3:,.0f} ms against {native_time * 1e3:,.0f} ms"
    report("the same with a Trend / without", with_trend / native_time, at_most=10, detail=detail)


def erl_test():
    work = "erl test, 2,500 curves of 513 values"
    if not ps.r.requireNamespace("GET", quietly=True):
        return skip(work, "GET is not installed")
    curves = np.random.default_rng(0).normal(size=(2500, 513)).cumsum(axis=1)
    parts = {"r": np.arange(513.0), "obs": curves[0], "sim_m": curves[1:].T}
    in_r = ps.r.create_curve_set(parts)  # a handle, so that no conversion is timed

    def ours():
        test = ps.global_envelope_test(curves[0], curves[1:], engine="native")
        return [test.pvalue, *test.lower, *test.upper]

    def theirs():
        test = ps.r.global_envelope_test(in_r, type="erl")
        return [test.attributes["p"], *test["lo"], *test["hi"]]

    return compare(work, theirs, ours, 10, repeats=3)


def chicago_k():
    assert np.isfinite(ps.k_function(chicago(), rmax=2000, engine="native").values).all()


def sparse_k(count):
    """About 20 neighbours a point, whatever the count."""
    X = ps.simulate.uniform(count, ps.Window.disc((0, 0), 1), rng=0)
    return best_time(lambda: ps.k_function(X, rmax=np.sqrt(20 / count), engine="native"), 2)[0]


def scaling():
    small, large = sparse_k(100_000), sparse_k(1_000_000)
    detail = f"{large:.2f} s against {small:.2f} s"
    report(
        "K, time for 1e6 points and 2e7 pairs / a tenth of both",
        large / small,
        at_most=15,
        detail=detail,
    )
    base, small, large = (peak_memory(sparse_k, count) for count in (1000, 100_000, 1_000_000))
    detail = f"{large - base:.0f} MB against {small - base:.0f} MB, above {base:.0f} MB at rest"
    report("K, memory for the same", (large - base) / (small - base), at_most=15, detail=detail)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ps.RWarning)
    isotropic_k("isotropic K, bei", ps.datasets.spatstat("bei"), 1.5, 9)
    envelope_of_l()
    erl_test()
    scaling()
    if has_data(ps.datasets.chicago_thefts):
        thefts = chicago()
        compare(
            "Cronie-van Lieshout bandwidth, Chicago thefts",
            lambda: ps.r.bw_CvL(thefts).criterion,
            lambda: ps.select_bandwidth(thefts, "cvl", engine="native").criterion,
            10,
            repeats=1,
        )
        report("isotropic K to 2 km, Chicago thefts", peak_memory(chicago_k), "MB", at_most=1024)
    else:
        skip("the Chicago thefts", "set PYSPAT_DATA to the folder of real data sets")
    fires = ps.datasets.spatstat("clmfires")[:2000].with_marks(None)
    isotropic_k("isotropic K, first 2,000 clmfires points", fires, 150, 1)
    finish()
