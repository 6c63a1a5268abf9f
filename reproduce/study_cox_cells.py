"""`cox.fit` beside two regressions, on every real place cell with at least 200 spikes.

Each is fitted to the first half of the recording, and scored on the second.
"""

import argparse
import sys

import cox_data
import joblib
import numpy as np
from cox_rivals import regression
from cox_studies import publish
from real_data import available

import pyspat as ps
from pyspat import cox

FEWEST_SPIKES, FEWEST_FOR_A_FIT = 200, 20
NAMES = ("place", "history", "cox.fit")


def cells():
    for rat in (1, 2):
        counts = ps.datasets.place_cell_spikes(rat)["cell"].value_counts().sort_index()
        yield from ((rat, cell) for cell in counts.index[counts >= FEWEST_SPIKES])


def compare(rat, cell):
    track, spikes = cox_data.place_cell(rat, cell)
    middle = np.mean(track.span)
    first, second = (track.restrict(period=p) for p in ((0, middle), (middle, track.span[1])))
    early, late = first.select(spikes), second.select(spikes)
    row = {"rat": rat, "cell": cell, "spikes": len(spikes)}
    if len(early) < FEWEST_FOR_A_FIT:
        return row  # which counts as a loss
    fit = cox.fit(first, early, rng=0, progress=False)
    causal = fit.model.filter(second, late, n_particles=200, n_nodes=8, rng=0, progress=False)
    scores = [regression(track, spikes, middle, history) for history in (False, True)]
    scores.append((causal.log_likelihood, causal.time_rescaling().statistic))
    rate = len(early) / first.duration
    constant = len(late) * np.log(rate) - rate * second.duration
    for name, (log_likelihood, distance) in zip(NAMES, scores, strict=True):
        row |= {f"gain: {name}": (log_likelihood - constant) / len(late), f"KS: {name}": distance}
    own = fit.to_frame().iloc[0]
    shown = ["degree", "history_reach", "decay", "speed", "ks_distance", "rescaling_pvalue"]
    return row | own[[*shown, "residual_pvalue", "unidentified"]].to_dict()


def summarise(table):
    lead = table["gain: cox.fit"] - table["gain: history"]
    print(table.filter(regex="^(gain|KS)").median().to_string(float_format="{:.3f}".format))
    print(f"cox.fit has the higher gain in {(lead > 0).sum()} of {len(table)} cells")
    print(f"{lead.isna().sum()} have too few spikes in their first half for a fit")
    print(f"Quantiles of its lead: {lead.quantile([0, 0.25, 0.5, 0.75, 1]).round(3).tolist()}")
    print(f"It has the lower KS distance in {(table['KS: cox.fit'] < table['KS: history']).sum()}")
    print(f"On the fitted half its median KS distance is {table['ks_distance'].median():.3f}")
    for check in ("rescaling", "residual"):
        print(f"There the {check} check rejects in {(table[f'{check}_pvalue'] <= 0.05).sum()}")
    for name in ("decay", "speed", "jump_mean"):
        count = table["unidentified"].dropna().str.contains(name).sum()
        print(f"{name} is not identified in {count}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    pool = joblib.Parallel(parser.parse_args().jobs)
    if not available(*cox_data.loaders(1, 2)):
        sys.exit()
    rows = pool(joblib.delayed(compare)(*pair) for pair in cells())
    summarise(publish("Held-out gain over a constant rate, in nats a spike", "cells", rows))
