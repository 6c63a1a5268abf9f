"""The collapsed sampler: against the birth-death sampler on eight events, and how it mixes."""

import sys

import numpy as np
from cox_studies import publish, quiet

from pyspat import cox
from pyspat.cox import GammaPrior, LogNormalPrior, NormalPrior

TRACK = cox.foraging_walk(4, radius=1.0, speed=0.8, step=0.25, rng=3)
EVENTS = [0.3, 0.45, 0.5, 1.9, 2.6, 2.7, 2.75, 3.6]
MODEL = cox.OUCox(rate=0.3, decay=2.0, speed=0.6, jump_mean=6.0)
SIZE = {"jump_mean": LogNormalPrior(6, 0.3)}
CONE = {"decay": LogNormalPrior(2, 0.1), "speed": LogNormalPrior(0.6, 0.1)}
CASES = {
    "constant": (0.3, SIZE | CONE | {"rate": GammaPrior(12, 40), "background": GammaPrior(2, 8)}),
    "piecewise": (
        cox.PiecewiseRate([[0.3, 0.3]], TRACK.window),
        SIZE | {"rate": GammaPrior(6, 20)},
    ),
    "Zernike": (
        cox.ZernikeRate.flat(0.3, TRACK.window, 1),
        SIZE | {"rate": NormalPrior([-1.2, 0, 0], 0.3)},
    ),
}


def mixing():
    """Effective sample sizes from one chain, with the default priors."""
    unit = cox.OUCox(rate=0.125, decay=1, speed=1, ambit="square")
    walking = cox.OUCox(rate=0.0008, decay=1, speed=10, jump_mean=3)
    spiral, walk = cox.spiral(n_steps=1000), cox.foraging_walk(600, step=1 / 60, rng=0)
    everything, rows = ("rate", "jump_mean", "decay", "speed"), []
    for name, model, track, free, sweeps in (
        ("spiral", unit, spiral, everything, 6000),
        ("600 s walk", walking, walk, everything[:2], 1000),
        ("600 s walk", walking, walk, everything, 1000),
    ):
        events = model.simulate_events(track, rng=0)
        options = {"free": free, "n_chains": 1, "n_warmup": 200, "n_draws": sweeps, "rng": 0}
        with quiet():
            table = cox.sample_posterior(model, track, events, **options).summary()
        rows.append({"track": name, "events": len(events), "sweeps": sweeps, **table["ess_bulk"]})
    publish("Effective sample sizes", "mixing", rows)


def main():
    mixing()
    rows = []
    for name, (rate, priors) in CASES.items():
        found = []
        for method, n_draws in (("collapsed", 4000), ("birth-death", 20_000)):
            options = {
                "free": priors,
                "priors": priors,
                "n_chains": 2,
                "n_draws": n_draws,
                "rng": 0,
            }
            with quiet():
                table = cox.sample_posterior(
                    MODEL.replace(rate=rate), TRACK, EVENTS, method=method, **options
                ).summary()
            found += [table["mean"], table["sd"] / np.sqrt(table["ess_bulk"])]
        found.append((found[0] - found[2]) / np.hypot(found[1], found[3]))
        columns = ("collapsed", "+-", "birth-death", "+- ", "z")
        rows += [
            {"rate": name, "parameter": label}
            | {column: values[label] for column, values in zip(columns, found, strict=True)}
            for label in table.index
        ]
    table = publish("Posterior means by both samplers", "samplers", rows)
    return int(table["z"].abs().max() > 3.5)


if __name__ == "__main__":
    sys.exit(main())
