"""Two real place cells: do the Zernike model and the filters find the rate map's field?"""

import sys

import cox_data
import matplotlib.pyplot as plt
import numpy as np
from cox_studies import RESULTS, publish, quiet
from real_data import available

from pyspat import cox

STRETCH = 37.0  # seconds, as in Frcalova (2010)
FREE = ("rate", "jump_mean", "background")


def agreement(image, reference, track):
    """The distance between two maps' peaks, and their correlation, both along the track."""
    values = np.array([each.at(track.xy, reach=2) for each in (image, reference)])
    known = ~np.isnan(values).any(axis=0)
    peaks = track.xy[known][values[:, known].argmax(axis=1)]
    return np.hypot(*(peaks[0] - peaks[1])), np.corrcoef(values[:, known])[0, 1]


def stretches(track, spikes):
    """The consecutive stretches that hold at least 20 spikes, by their number of spikes."""
    edges = np.arange(0, track.span[1], STRETCH)
    counts = np.histogram(spikes, edges)[0]
    order = [k for k in np.argsort(counts, kind="stable") if counts[k] >= 20]
    return [track.restrict(period=edges[k : k + 2]) for k in order]


def choose_cone(track, spikes):
    rate = cox.ZernikeRate(cox.eden_filter(track, spikes).coefficients.mean(axis=0), track.window)
    start = cox.OUCox(rate=rate, decay=4, speed=0.5, jump_mean=70, background=0.02)
    axes = {"decay": [1.5, 3, 6, 12], "speed": [0.15, 0.4, 1], "jump_mean": [70]}
    grid = cox.likelihood_grid(start, track, spikes, n_particles=200, n_repeats=1, rng=0, **axes)
    print(grid, flush=True)
    return grid.best


def fit(label, model, track, spikes, axes):
    flat = model.replace(rate=cox.ZernikeRate.flat(1.0, track.window))
    options = {"n_chains": 2, "n_draws": 2500 if len(spikes) > 1000 else 5000, "rng": 0}
    post = cox.sample_posterior(flat, track, spikes, free=FREE, **options)
    eden, causal = cox.eden_filter(track, spikes), post.model.filter(track, spikes, rng=0)
    reference = track.rate_map(spikes, engine="native")
    maps = {
        "rate map": reference,
        "Zernike model": post.mean_map(),
        "Eden's filter": eden.rate_map(),
    }
    track.plot(axes[0], events=spikes).set_title(label)
    row = {"data": label, "spikes": len(spikes)}
    for ax, (name, image) in zip(axes[1:], maps.items(), strict=True):
        image.plot(ax).set_title(name)
        if image is not reference:
            row[f"{name}: peak off by"], row[f"{name}: r"] = agreement(image, reference, track)
    table = post.summary()
    return row, {
        "data": label,
        "decay": model.decay,
        "speed": model.speed,
        "jump_mean": post.model.jump_mean,
        "worst R-hat": table["r_hat"].max(),
        "least ESS": table["ess_bulk"].min(),
        "log-likelihood": causal.log_likelihood,
        "of Eden's": eden.log_likelihood,
        "residual p": causal.residuals().pvalue,
        "rescaling p": causal.time_rescaling().pvalue,
        "shift p": cox.shift_test(track, spikes).pvalue,
    }


def all_stretches(label, parts, spikes):
    found = []
    for part in parts:
        own = part.select(spikes)
        maps = cox.eden_filter(part, own).rate_map(), part.rate_map(own, engine="native")
        found.append(agreement(*maps, part))
    distance, correlation = np.median(found, axis=0)
    return {"cell": label, "stretches": len(parts), "peak off by": distance, "r": correlation}


def main():
    if not available(*cox_data.loaders(1, 2)):
        return 0
    figure, axes = plt.subplots(4, 4, figsize=(17, 13), layout="constrained")
    fits, overall, panels = [], [], iter(axes)
    for rat, cell in cox_data.EXAMPLES:
        (track, spikes), label = cox_data.place_cell(rat, cell), f"rat {rat}, cell {cell}"
        parts = stretches(track, spikes)
        typical = parts[len(parts) // 2]
        with quiet():  # what the warnings would say is in the second table
            model = choose_cone(track, spikes)
            for part in (typical, track):
                name = "{}, {:.0f}-{:.0f} s".format(label, *part.span)
                fits.append(fit(name, model, part, part.select(spikes), next(panels)))
            overall.append(all_stretches(label, parts, spikes))
    fields, checks = zip(*fits, strict=True)
    table = publish("Fitted maps against the rate map; the arena's radius is 1", "cells", fields)
    publish("The fits and their checks", "cell_checks", checks)
    publish("Eden's filter on every stretch with 20 spikes or more: medians", "stretches", overall)
    figure.savefig(RESULTS / "cox_cells.png", dpi=80)
    near, alike = table.filter(like="peak") < 0.3, table.filter(like=": r") > 0.6
    return int(not (near.all(axis=None) and alike.all(axis=None)))


if __name__ == "__main__":
    sys.exit(main())
