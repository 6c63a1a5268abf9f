"""What the default fits recover from known truths, and how often their 95% bands cover them."""

import argparse
import warnings

import numpy as np
import pandas as pd
import replicated_truths as truths
from replicated_truths import PLACES, TIMES, bump, densities, draw, log_linear, waves

import pyspat as ps
from pyspat.replicated import AdditiveComponents, MultiplicativeComponents

X, Y = PLACES.T
PLANES = np.array([np.ones(len(X)), np.sqrt(12) * (X - 0.5)])
PEAK = bump(0.7, 0.05) - bump(0.7, 0.05).mean()
# The log baseline, the components, their standard deviations, and the number of replicates.
MULTIPLICATIVE = {
    "cos 3πt": (3 + TIMES, waves(0, 3), [0.5, 0.25], 150),
    "cos 3πt alone": (3 + TIMES, waves(3), [0.25], 150),
    "a narrow peak": (
        3 + 2 * bump(0.3, 0.03),
        np.array([waves(0)[0], PEAK / PEAK.std()]),
        [0.6, 0.3],
        150,
    ),
    "few points": (1.5 + 0 * TIMES, waves(0, 1), [0.8, 0.45], 300),
    "few replicates": (5 - TIMES, waves(1, 2), [0.5, 0.2], 30),
    "in a square": (3.5 + np.sin(4 * X) * Y, PLANES, [0.5, 0.25], 100),
}
ADDITIVE = {
    "two humps": ("two humps", truths.independent),
    "a peak on a floor": ("a peak on a floor", truths.independent),
    "two humps, Gamma factor": ("two humps", truths.with_gamma_factor),
    "two humps, busy or quiet": ("two humps", truths.busy_or_quiet),
    "far humps, Gamma factor": ("two far humps", truths.with_gamma_factor),
    "peak and floor, Gamma factor": ("a peak on a floor", truths.with_gamma_factor),
}


def covers(band, truth):
    return ((band[0] <= truth) & (truth <= band[1])).mean(axis=0)


def multiplicative_run(case, smoothing, rng):
    log_baseline, components, sigmas, n = case
    is_map = len(log_baseline) == len(PLACES)
    options = {"domain": None if is_map else (0, 1), "smoothing": smoothing}
    model = MultiplicativeComponents(len(sigmas), **options)
    model.fit(log_linear(log_baseline, components, sigmas, n, rng))
    t, truth = (PLACES if is_map else TIMES)[::7], components.T[::7]
    truth = truth * np.sign((truth * model.components(t)).sum(axis=0))
    errors = model.standard_errors()
    return {
        "true last sigma": sigmas[-1],
        "fitted": model.sigma_[-1],
        "error of its component": np.sqrt(np.mean((model.components(t) - truth)[:, -1] ** 2)),
        "band covers: first": covers(errors.band(t), truth)[0],
        "last": covers(errors.band(t), truth)[-1],
        "baseline": covers(errors.baseline_band(t), np.exp(log_baseline[::7])),
    }


def additive_run(case, smoothing, rng):
    truth = densities(case[0])
    replicates = draw(case[1](150, rng) @ truth, rng)
    model = AdditiveComponents(2, domain=(0, 1), smoothing=smoothing).fit(replicates)
    paper = AdditiveComponents(2, basis=model.basis_.splines, smoothing="rule")

    def distances(fit):
        found = fit.components(TIMES).T
        return [np.abs(found - order).mean(axis=1).max() / 2 for order in (truth, truth[::-1])]

    ordered = truth[:: -1 if np.argmin(distances(model)) else 1].T
    return {
        "total variation": min(distances(model)),
        "paper's converged": min(distances(paper.fit(replicates))),
        "paper's localised": min(
            distances(paper.set_params(estimator="localised").fit(replicates))
        ),
        "factor found": model.common_factor_,
        "warned": model.weakly_identified_,
        "band covers": covers(model.standard_errors(rng=rng).band(TIMES[::7]), ordered[::7]).mean(),
    }


def report(run, cases, smoothing, n_runs):
    rows = {}
    for name, case in cases.items():
        runs = [run(case, smoothing, np.random.default_rng(number)) for number in range(n_runs)]
        rows[name] = pd.DataFrame(runs).mean()
    print(pd.DataFrame(rows).T.to_string(float_format="%.3f"), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=25)
    n_runs = parser.parse_args().runs
    warnings.simplefilter("ignore", ps.PyspatWarning)
    for choice in ("cv", "rule"):
        print(f"\nMeans of {n_runs} runs with smoothing={choice!r}")
        report(multiplicative_run, MULTIPLICATIVE, choice, n_runs)
        report(additive_run, ADDITIVE, choice, n_runs)
