"""Simulation-based calibration of the collapsed sampler, on data drawn from the prior.

An argument sets the number of data sets in each case.
"""

import sys

import numpy as np
from cox_studies import publish, quiet, standard_error
from scipy import stats

from pyspat import cox
from pyspat.cox import GammaPrior, LogNormalPrior, NormalPrior, OUCox

N_DATA_SETS, N_DRAWS, THIN = 100, 19, 30
WALK = cox.foraging_walk(40, step=0.1, rng=0)
ON_WALK = {
    "jump_mean": LogNormalPrior(3, 0.4),
    "decay": LogNormalPrior(1, 0.3),
    "speed": LogNormalPrior(10, 0.3),
}
BASE = OUCox(rate=0.001, decay=1, speed=10, jump_mean=3)
# The track, the model at which every chain starts, and the priors.
CASES = {
    "spiral, square": (
        cox.spiral(n_steps=1000),
        OUCox(rate=0.0625, decay=1, speed=1, jump_mean=2, ambit="square"),
        {
            "rate": GammaPrior(6, 96),
            "jump_mean": LogNormalPrior(2, 0.4),
            "decay": LogNormalPrior(1, 0.2),
            "speed": LogNormalPrior(1.2, 0.2),
        },
    ),
    "walk, background": (
        WALK,
        BASE.replace(background=0.25),
        ON_WALK | {"rate": GammaPrior(4, 4000), "background": GammaPrior(2, 8)},
    ),
    "walk, Zernike": (
        WALK,
        BASE.replace(rate=cox.ZernikeRate.flat(0.001, WALK.window)),
        ON_WALK | {"rate": NormalPrior([-7.2, 0, 0, 0, 0, 0], [0.3, 0.7, 0.7, 0.5, 0.5, 0.5])},
    ),
    "walk, piecewise": (
        WALK,
        BASE.replace(rate=cox.PiecewiseRate(np.full((2, 1, 2), 0.001), WALK.window, breaks=[20])),
        ON_WALK | {"rate": GammaPrior(2, 2000)},
    ),
}


def draw_truth(start, priors, rng):
    """The parameters by name, and their model."""
    values, piecewise = {}, isinstance(start.rate, cox.PiecewiseRate)
    shapes = {"rate": start.rate.values.shape} if piecewise else {}
    for name, prior in priors.items():
        if isinstance(prior, GammaPrior):
            values[name] = rng.gamma(prior.shape, 1 / prior.rate, shapes.get(name))
        elif isinstance(prior, LogNormalPrior):
            values[name] = rng.lognormal(np.log(prior.median), prior.sigma)
        else:
            values[name] = rng.normal(prior.mean, prior.sigma)
    rate = values["rate"]
    if piecewise:
        rate = cox.PiecewiseRate(rate, WALK.window, breaks=start.rate.breaks)
    elif np.ndim(rate):
        rate = cox.ZernikeRate(rate, WALK.window)
    return values, start.replace(**values | {"rate": rate})


def one_data_set(track, start, priors, rng, thin=THIN):
    """The ranks of the true values, and how much of the truth the 90% bands cover."""
    values, model = draw_truth(start, priors, rng)
    data = model.simulate(track, rng=rng)
    values["mean_rate"] = model.count_moments(track, n_nodes=4096).mean / track.duration
    options = {"n_chains": 1, "n_warmup": 150, "n_draws": N_DRAWS, "thin": thin, "rng": rng}
    post = cox.sample_posterior(start, track, data.events, free=priors, priors=priors, **options)
    ranks = [np.ravel((draws[0] < values[name]).sum(0)) for name, draws in post.draws.items()]
    time = rng.uniform(*track.span)
    truth, covered = data.field(time, shape=24).values, []
    maps = [edge.values for edge in post.field_band(time, shape=24)]
    for (lower, upper), known in ((post.band(0.9), data.intensity), (maps, truth)):
        covered.append(((lower <= known) & (known <= upper))[~np.isnan(known)].mean())
    return dict(zip(post.summary().index, np.concatenate(ranks), strict=True)), covered


def zernike_further_apart(count):
    """The Zernike coefficients mix slowest. If that narrows the bands, more thinning cures it."""
    rng = np.random.default_rng(1002)
    with quiet():
        covered = [one_data_set(*CASES["walk, Zernike"], rng, 3 * THIN)[1] for _ in range(count)]
    rows = [
        {"bands": name, "coverage": shares.mean(), "+-": standard_error(shares)}
        for name, shares in zip(
            ["along the track", "over the arena"], np.transpose(covered), strict=True
        )
    ]
    publish(f"Zernike again: {count} fresh data sets, {3 * THIN} sweeps apart", "thinned", rows)


def main(count=N_DATA_SETS):
    rows, tests = [], []
    for seed, (name, case) in enumerate(CASES.items()):
        rng = np.random.default_rng(seed)
        with quiet():
            ranks, covered = zip(*(one_data_set(*case, rng) for _ in range(count)), strict=True)
        along, over = np.transpose(covered)
        rows.append(
            {"case": name, "along the track": along.mean(), "+-": standard_error(along)}
            | {"over the arena": over.mean(), "+- ": standard_error(over)}
        )
        for label in ranks[0]:
            own = np.array([each[label] for each in ranks])
            pvalue = stats.chisquare(np.bincount(own // 4, minlength=5)).pvalue
            tests.append({"case": name, "parameter": label, "mean rank": own.mean(), "p": pvalue})
    bands = publish(f"Coverage of 90% bands, {count} data sets each", "coverage", rows)
    ranks = publish("True values among 19 draws: chi-square test of uniform ranks", "ranks", tests)
    zernike_further_apart(count + count // 4)
    uniform = ranks["p"].min() > 0.05 / len(ranks)
    return int(not (bands["along the track"].between(0.87, 0.93).all() and uniform))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
