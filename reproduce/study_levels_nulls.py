"""How often random shifts, cluster nulls and two-stage tests reject, at the 5% level.

Name some of the parts to run only those: shift, known, native, csr, ppm. The part kppm takes as
long as the others together, and runs only if it is named. Each row's seed comes from its truth.
"""

import sys
import warnings
import zlib
from functools import partial
from itertools import islice

import numpy as np
from scipy.spatial import KDTree

import pyspat as ps
from pyspat.simulate import MaternCluster, Thomas, matern_cluster, poisson, thomas

PATTERNS, FOR_POWER, DOUBT, HIGHEST = 400, 60, 0.06, 0.07
SQUARE = ps.Window.rectangle((0, 1), (0, 1))
WINDOWS = {
    "square": SQUARE,
    "disc": ps.Window.disc((0.5, 0.5), 0.56, n_vertices=48),
    "polygon with a hole": ps.Window.polygon(
        [(0, 0), (1.2, 0), (1.2, 0.6), (0.7, 1), (0, 1)],
        [[(0.3, 0.3), (0.6, 0.3), (0.6, 0.55), (0.3, 0.55)]],
    ),
}
too_liberal = []


def patterns(truth, simulate, count):
    """Patterns, each with the generator for its tests."""
    for seed in np.random.SeedSequence(zlib.crc32(truth.encode())).spawn(count):
        rng = np.random.default_rng(seed)
        yield simulate(rng=rng), rng


def row(null, truth, statistic, pvalues, *, must_hold=False):
    share = np.mean(np.array(pvalues) <= 0.05)
    print(f"| {null} | {truth} | {statistic} | {len(pvalues):,} | {share:.1%} |", flush=True)
    if must_hold and share > HIGHEST:
        too_liberal.append(f"{null}, {truth}")


def hard_core(window, rng):
    """Matérn's second model, with about 100 points to the unit of area."""
    xy = poisson(250, ps.Window.rectangle((-0.2, 1.4), (-0.2, 1.4)), rng=rng).xy
    later = KDTree(xy).query_pairs(0.05, output_type="ndarray").max(axis=1)
    return ps.PointPattern(np.delete(xy, later, axis=0), window, outside="drop")


def of_two_types(first, second, window):
    types = np.repeat(["a", "b"], [len(first), len(second)])
    return ps.PointPattern(np.vstack([first, second]), window, types)


def independent(first, second, window, rng):
    while True:
        a, b = first(window, rng=rng), second(window, rng=rng)
        if min(len(a), len(b)) >= 5:
            return of_two_types(a.xy, b.xy, window)


def sharing_parents(window, rng):
    """Half of each type's clusters have the same centres as the other's."""
    shared = thomas(12, 0.03, 10, window, rng=rng).xy
    is_first = rng.random(len(shared)) < 0.5
    a, b = (thomas(12, 0.03, 5, window, rng=rng).xy for _ in range(2))
    return of_two_types([*a, *shared[is_first]], [*b, *shared[~is_first]], window)


def shift():
    small, large = partial(matern_cluster, 30, 0.04, 4), partial(thomas, 8, 0.08, 14)
    rare, common = partial(matern_cluster, 8, 0.05, 3), partial(thomas, 30, 0.04, 10)
    statistics = {"cross L": ps.l_function, "cross G": ps.g_function}

    def measure(null, truth, simulate, statistic="cross L", count=PATTERNS):
        test = partial(ps.envelope, types=("a", "b"), null=null, n_simulations=39, engine="native")
        cases = patterns(truth, simulate, 4 * count)
        found = (test(X, statistics[statistic], rng=rng).pvalue for X, rng in cases)
        pvalues = list(islice(found, count))
        must_hold = null == "shift" and count == PATTERNS
        if must_hold and np.mean(np.array(pvalues) <= 0.05) > DOUBT:
            pvalues += found
        row(f'`"{null}"`', truth, statistic, pvalues, must_hold=must_hold)

    for name, first, second, window, statistic in [
        ("in small clusters", small, small, "square", "cross L"),
        ("in large clusters", large, large, "square", "cross L"),
        ("in small clusters", small, small, "disc", "cross L"),
        ("in large clusters", large, large, "polygon with a hole", "cross L"),
        ("each regular", hard_core, hard_core, "square", "cross L"),
        ("clustered, 24 and 300 points", rare, common, "square", "cross L"),
        ("in small clusters", small, small, "square", "cross G"),
    ]:
        simulate = partial(independent, first, second, WINDOWS[window])
        measure("shift", f"independent types, {name}; {window}", simulate, statistic)
    for null in ("csr", "labelling"):
        simulate = partial(independent, small, small, SQUARE)
        measure(null, "independent types, in small clusters; square", simulate)
    simulate = partial(sharing_parents, SQUARE)
    measure("shift", "power: the types share half their clusters", simulate, count=100)


CLUSTERS = {
    Thomas: ("Thomas (25, 0.03, 4)", (25, 0.03, 4), thomas),
    MaternCluster: ("Matérn cluster (25, 0.06, 4)", (25, 0.06, 4), matern_cluster),
}


def spaced_clusters(rng):
    """Clusters whose points keep 0.012 apart."""
    X = thomas(25, 0.03, 5, SQUARE, rng=rng)
    later = KDTree(X.xy).query_pairs(0.012, output_type="ndarray").max(axis=1, initial=0)
    return X[~np.isin(np.arange(len(X)), later)]


SPACED = "power: clusters with a hard core of 0.012"


def known():
    for model, (name, values, process) in CLUSTERS.items():
        test = partial(ps.envelope, null=model(*values), n_simulations=39, engine="native")
        for truth, simulate, count in [
            (name, partial(process, *values, SQUARE), 4 * PATTERNS),
            (SPACED, spaced_clusters, FOR_POWER),
        ]:
            pvalues = [test(X, rng=rng).pvalue for X, rng in patterns(truth, simulate, count)]
            row(f"`{model.__name__}{values}`", truth, "L", pvalues)


def fitted(null, fit, true, false):
    """One stage is the first of the two. With 19 in each, ties cap the power, so that takes 39."""
    for (truth, simulate), count, each in [(true, PATTERNS, 19), (false, FOR_POWER, 39)]:
        options = {"two_stage": True, "n_simulations": each, "engine": "native"}
        pvalues = []
        for X, rng in patterns(truth, simulate, count):
            test = ps.envelope(X, null=fit(X), rng=rng, **options)
            pvalues.append((test.unadjusted_pvalue, test.pvalue))
        one, two = np.transpose(pvalues)
        row(f"{null}, one stage", truth, "L", one)
        row(f"{null}, two stages", truth, "L", two, must_hold=count == PATTERNS)


def native():
    for model, (name, values, process) in CLUSTERS.items():
        true = name, partial(process, *values, SQUARE)
        fitted(f"`{model.__name__}.fit`", model.fit, true, (SPACED, spaced_clusters))


def csr():
    weak = "power: Thomas (100, 0.03, 1)", partial(thomas, 100, 0.03, 1, SQUARE)
    fitted('`"csr"`', lambda X: "csr", ("Poisson, 100", partial(poisson, 100, SQUARE)), weak)


def ppm():
    def clustered(rng):
        X = thomas(75, 0.03, 4, SQUARE, rng=rng)
        return X[rng.random(len(X)) < np.exp(-3 * X.xy[:, 0])]

    trend = partial(poisson, lambda x, y: 300 * np.exp(-3 * x), SQUARE)
    fitted(
        "`ppm(X ~ x)`",
        lambda X: ps.r.ppm(X, ps.r.formula("~ x")),
        ("Poisson, 300 exp(-3x)", trend),
        ("power: Thomas (75, 0.03, 4), thinned by exp(-3x)", clustered),
    )


def kppm():
    name, values, process = CLUSTERS[Thomas]
    fitted(
        "`kppm(X ~ 1)`",
        lambda X: ps.r.kppm(X, ps.r.formula("~ 1"), "Thomas"),
        (name, partial(process, *values, SQUARE)),
        (SPACED, spaced_clusters),
    )


def main(names):
    warnings.simplefilter("ignore", ps.PyspatWarning)  # advice on single patterns
    parts = {part.__name__: part for part in (shift, known, native, csr, ppm, kppm)}
    print("| Null | Truth | Statistic | Patterns | Rejected |\n| --- | --- | --- | --- | --- |")
    for name in names or [name for name in parts if name != "kppm"]:
        parts[name]()
    print(f"\nAbove {HIGHEST:.0%}, where the level should hold: {too_liberal or 'none'}")
    return int(bool(too_liberal))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
