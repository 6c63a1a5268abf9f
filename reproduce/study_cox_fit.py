"""What `cox.fit` recovers from known truths, and how often its 90% intervals cover them."""

import argparse

import cox_truths as truths
import joblib
import numpy as np
import pandas as pd
from cox_studies import poisson_events, publish, quiet

from pyspat import cox

SCALARS = ("decay", "speed", "jump_mean", "background")


def mean_factors(history, table):
    """The true factor, averaged over each of a fit's bins."""
    lags = np.linspace(table["start"], table["end"], 202)[1:-1]
    return history.at(lags.ravel(), [0.0]).reshape(lags.shape).mean(axis=0)


def recover(name, seed):
    rng = np.random.default_rng(seed)
    track, truth = truths.case(name, rng)
    events = truth.simulate_events(track, rng=rng)
    with quiet():
        fit = cox.fit(track, events, rng=rng, progress=False)
    row, table, places = {"truth": name, "events": len(events)}, fit.summary(), track.xy[::200]
    for scalar in SCALARS:
        value, (estimate, lower, upper) = getattr(truth, scalar), table.loc[scalar]
        row |= {f"ratio: {scalar}": estimate / value, f"covers: {scalar}": lower <= value <= upper}
        row[f"open: {scalar}"] = scalar in fit.unidentified
    row["true degree"] = fit.degree == getattr(truth.rate, "degree", 0)
    row["has history"] = fit.model.history is not None
    if truth.history is not None and fit.model.history is not None:
        bins = fit.history_summary()
        true = mean_factors(truth.history, bins)
        row["covers: history"] = ((bins["lower"] <= true) & (true <= bins["upper"])).mean()
    found, field = fit.model.field_mean(places), truth.field_mean(places)
    row["error of the mean field"] = np.abs(found - field).sum() / field.sum()
    row["rescaling rejects: fitted"] = fit.time_rescaling().rejected
    row["residuals reject: fitted"] = fit.residuals().rejected
    return row


def rescaling_rejects(name, seed):
    """With the true parameters. A much rougher filter than this one rejects too often."""
    rng = np.random.default_rng(seed)
    track, truth = truths.case(name, rng)
    events = truth.simulate_events(track, rng=rng)
    causal = truth.filter(track, events, n_particles=200, n_nodes=8, rng=rng, progress=False)
    return causal.time_rescaling().rejected


def without_field(seed):
    """A Poisson place cell, in which neither jumps nor a history should be found."""
    rng = np.random.default_rng(seed)
    track = truths.walk(700, rng)
    logs = cox.zernike(track.xy[:-1], track.window) @ truths.BUMP
    fit = cox.fit(track, poisson_events(track, 0.05 + 0.6 * np.exp(logs), rng), rng=rng)
    found = {"jumps found": fit.summary().loc["jump_mean", "lower"] > 0}
    return found | {"history found": fit.model.history is not None, "degree 2": fit.degree == 2}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    # The intervals' allowance for noise was set on other data than these.
    pool, tables = joblib.Parallel(options.jobs), []
    for k, name in enumerate(truths.CASES):
        seeds = [[10 + k, run] for run in range(options.runs)]
        runs = pool(joblib.delayed(recover)(name, seed) for seed in seeds)
        known = pool(joblib.delayed(rescaling_rejects)(name, seed) for seed in seeds)
        tables.append(table := pd.DataFrame(runs).assign(**{"rescaling rejects: true": known}))
        typical = table.drop(columns="truth").astype(float).mean()
        typical.update(table.filter(like="ratio").median())
        print(f"{name}: means, and median ratios to the truth", flush=True)
        print(typical.to_string(float_format="{:.3f}".format), end="\n\n", flush=True)
    shares = pd.concat(tables).filter(regex="^(covers|rescaling|residuals)").astype(float).mean()
    publish("All truths together", "fit", [shares])
    runs = pool(joblib.delayed(without_field)([99, run]) for run in range(options.runs))
    publish("Without jumps or history", "fit_poisson", [pd.DataFrame(runs).mean()])
