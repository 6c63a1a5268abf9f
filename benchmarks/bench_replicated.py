"""The component models: the default fits, the cost of more replicates, and their peak memory."""

import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from harness import best_time, finish, has_data, peak_memory, report, skip
from threadpoolctl import threadpool_limits

import pyspat as ps
from pyspat.replicated import AdditiveComponents, BSplineBasis, MultiplicativeComponents

sys.path.append(str(Path(__file__).parents[1] / "reproduce"))
import replicated_data as data

MISSING = "the data could not be found or downloaded (see docs/guide/datasets.md)"
# The most time for each default fit, over that of bw.CvL. See docs/validation/benchmarks.md.
DEFAULT_FITS = [
    (MultiplicativeComponents, 2, 1.5),
    (MultiplicativeComponents, 3, 3.0),
    (AdditiveComponents, 4, 1.5),
]


def processor_time(function):
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def against_spatstat():
    days = data.chicago_in_metres()
    patterns = days["pattern"]
    thefts = ps.PointPattern(np.vstack([day.xy for day in patterns]), patterns[0].window)
    ps.r.npoints(thefts)  # starts R
    yardstick, _ = processor_time(lambda: ps.r.bw_CvL(thefts))
    for kind, p, most in DEFAULT_FITS:
        kind(p, smoothing="rule", progress=False).fit(days[:30])  # compiles
        ours, model = processor_time(partial(kind(p, progress=False).fit, days))
        detail = f"{ours:.1f} s against {yardstick:.1f} s; held-out log-likelihood "
        detail += f"{model.cv_results_.log_likelihood:.2f}"
        work = f"Chicago, {kind.__name__}({p}): time over bw.CvL"
        report(work, ours / yardstick, at_most=most, detail=detail)


def with_more_replicates():
    rng, basis = np.random.default_rng(0), BSplineBasis((0, 1), n_knots=10)
    replicates = [
        np.r_[rng.beta(3, 7, rng.poisson(early)), rng.beta(7, 3, rng.poisson(late))]
        for early, late in rng.gamma([6, 4], 5, size=(5000, 2))
    ]
    for kind in (AdditiveComponents, MultiplicativeComponents):
        model = kind(2, basis=basis, smoothing="rule", progress=False)
        few, _ = best_time(lambda model=model: model.fit(replicates[:500]))
        many, _ = best_time(lambda model=model: model.fit(replicates), warm_up=False)
        work = f"{kind.__name__}: time for 5,000 replicates over 500"
        report(work, many / few, at_most=12, detail=f"{many:.2f} s against {few:.3f} s")


def chicago_additive():
    days = data.chicago()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The components are weakly", ps.PyspatWarning)
        AdditiveComponents(4, basis=data.chicago_basis(days, 7), smoothing=1e-9).fit(days)


def chicago_multiplicative():
    days = data.chicago()
    basis = data.chicago_basis(days, 10, drop_outside=True)
    MultiplicativeComponents(3, basis=basis, smoothing=(10**-6.5, 1e-6)).fit(days)


def main():
    with threadpool_limits(1):
        with_more_replicates()
    if not has_data(*data.CHICAGO_LOADERS):
        skip("Chicago", MISSING)
        return
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PyspatWarning)
        against_spatstat()
    for name, fit in [("additive", chicago_additive), ("multiplicative", chicago_multiplicative)]:
        report(f"Chicago, {name} model: peak memory", peak_memory(fit), "MB", at_most=1000)


if __name__ == "__main__":
    main()
    finish()
