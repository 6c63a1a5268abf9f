"""The two-stage test of a Matérn cluster process for the saplings, against the same test in R."""

import numpy as np
from harness import best_time, finish, has_data, report, skip

import pyspat as ps

R = np.linspace(0, 10, 501)
FEW, FULL = 39, 499  # simulations in each stage
WORK = f"two-stage test of the saplings, {FEW} x {FEW}"

WITH_GET = """function(X, r, count) suppressMessages(GET::GET.composite(
  kppm(X ~ 1, "MatClust"), nsim = count, type = "area", r_min = 0.3, verbose = FALSE,
  testfuns = list(L = list(fun = "Lest", correction = "translate", r = r))
))$r"""
WITH_SPATSTAT = """function(X, r, count) bits.test(
  kppm(X ~ 1, "MatClust"), fun = Lest, correction = "translate", r = r, rinterval = c(0.3, 10),
  nsim = count, verbose = FALSE
)$p.value"""


def natively(X, count):
    return ps.envelope(
        X,
        r=R[R >= 0.3],
        correction="translation",
        null=ps.simulate.MaternCluster.fit(X),
        two_stage=True,
        n_simulations=count,
        kind="area",
        engine="native",
        rng=0,
    )


def against_r(X):
    ours, _ = best_time(lambda: natively(X, FEW))
    try:
        has_get = ps.r.requireNamespace("GET", quietly=True)
    except ps.RUnavailableError:
        return skip(WORK, "needs R and spatstat")
    in_r = ps.r.eval(ps.r.str2lang(WITH_GET if has_get else WITH_SPATSTAT), ps.r.globalenv())
    theirs, _ = best_time(lambda: in_r(X, R, FEW, rng=0), repeats=1, warm_up=False)
    report(
        f"{WORK}, against {'GET.composite' if has_get else 'bits.test'}",
        theirs / ours,
        at_least=30,
        detail=f"{ours:.2f} s against {theirs:.1f} s",
    )


def main():
    if not has_data(ps.datasets.saplings):
        return skip(WORK, "needs the saplings")
    X = ps.PointPattern(ps.datasets.saplings(), ps.Window.rectangle((0, 75), (0, 75)))
    against_r(X)
    seconds, test = best_time(lambda: natively(X, FULL), repeats=1, warm_up=False)
    report(
        f"the same test at {FULL} x {FULL}, on one core",
        seconds,
        "s",
        at_most=120,
        detail=f"p = {test.pvalue:.3g}",
    )


if __name__ == "__main__":
    main()
    finish()
