"""The default component models beside the simplest rival, on real and on simulated replicates.

Each is fitted to every other replicate and scored on the rest.
"""

import warnings

import numpy as np
import replicated_data as data
import replicated_rival as rival
import replicated_truths as truths
from real_data import available
from replicated_truths import TIMES, bump, draw, log_linear, waves

import pyspat as ps
from pyspat.replicated import AdditiveComponents, MultiplicativeComponents

MODELS = {
    "multiplicative": (MultiplicativeComponents, {}),
    "mult., rule": (MultiplicativeComponents, {"smoothing": "rule"}),
    "additive": (AdditiveComponents, {}),
    "additive, rule": (AdditiveComponents, {"smoothing": "rule"}),
    "mean alone": (AdditiveComponents, {"n_components": 1}),
}


def real():
    spatstat = ps.datasets.spatstat
    yield "clmfires by month", spatstat("clmfires").split("date", freq="M")["pattern"], None
    yield "nbfires by year", spatstat("nbfires").split("year")["pattern"], None
    yield "gorillas by month", spatstat("gorillas").split("date", freq="M")["pattern"], None
    if available(*data.CHICAGO_LOADERS):
        yield "Chicago by day", data.chicago_in_metres()["pattern"], None
    if available(ps.datasets.auction_bids):
        yield "bids by auction", data.auctions(), (0, 7)
    if available(ps.datasets.bicycle_trips):
        yield "bicycles by day", data.bicycles(), (0, 24)


def simulated():
    rng, n = np.random.default_rng(0), 200
    yield "Poisson, flat", draw(np.full((n, len(TIMES)), 20.0), rng), (0, 1)
    spikes = np.log(10 + 400 * (bump(0.3, 0.004) + bump(0.7, 0.01)))
    yield "sharp peaks", log_linear(spikes, waves(0), [0.5], n, rng), (0, 1)
    steps = np.where((TIMES > 0.35) & (TIMES < 0.7), 4.0, -3.0)
    yield "opening hours", log_linear(steps, waves(0, 4), [0.4, 0.3], n, rng), (0, 1)
    yield "one point each", log_linear(TIMES - 0.5, waves(0), [0.5], n, rng), (0, 1)
    yield (
        "a moving peak",
        draw([5 + 150 * bump(c, 0.05) for c in rng.normal(0.5, 0.08, n)], rng),
        (0, 1),
    )
    bursts = [1 + 150 * bump(rng.random((3, 1)), 0.01).sum(axis=0) for _ in range(n)]
    yield "bursts at random", draw(bursts, rng), (0, 1)
    x, y = truths.PLACES.T
    road = np.log(15 + 400 * np.exp(-0.5 * ((y - x**2) / 0.015) ** 2))
    yield "a road in a square", log_linear(road, np.array([x * 0 + 1]), [0.4], n, rng), None
    yield "Poisson in a square", draw(np.full((n, len(x)), 20.0), rng), None


def compare(name, replicates, domain):
    train, test = list(replicates)[::2], list(replicates)[1::2]
    simplest, cells = rival.log_likelihoods(train, test, domain), []
    for kind, options in MODELS.values():
        gains = kind(domain=domain, **options).fit(train).score_samples(test) - simplest
        error = gains.std(ddof=1) / np.sqrt(len(gains))
        cells.append(
            f"{gains.mean():+.2f} ± {error:.2f}{'!' if gains.mean() < -2 * error else ' '}"
        )
    print(f"{name:<20}", *(f"{cell:>16}" for cell in cells), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ps.PyspatWarning)
    print("Gain in log-likelihood per replicate; ! marks a loss of over two standard errors")
    print(" " * 20, *(f"{name:>16}" for name in MODELS))
    for case in (*real(), *simulated()):
        compare(*case)
