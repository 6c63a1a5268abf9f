"""Covariates: recovery of known effects, coverage of their bands, and the level of the tests."""

import argparse
import warnings

import numpy as np
import pandas as pd
from replicated_truths import PLACES, TIMES, bump, draw, waves
from scipy.signal import lfilter

import pyspat as ps
from pyspat.replicated import MultiplicativeComponents

EFFECT = 0.8 * bump(0.6, 0.12) - 0.4  # of "weekend". "Rain" has none.
MAP_EFFECT = 0.8 * (PLACES[:, 0] - 0.5) + 0.5 * np.sin(np.pi * PLACES[:, 1]) - 0.3


def normal(n, rng):
    return rng.normal(0, [0.5, 0.25], (n, 2)) @ waves(0, 2)


def heavy_tailed(n, rng):
    return rng.standard_t(5, (n, 4)).clip(-6, 6) * [0.4, 0.2, 0.15, 0.15] @ waves(0, 1, 3, 5)


def bursts(n, rng):
    return np.log([0.3 + 10 * bump(rng.random((3, 1)), 0.01).sum(axis=0) for _ in range(n)])


def lasting(n, rng):
    """Standard normal series with a correlation of 0.6 from each replicate to the next."""
    return lfilter([0.8], [1, -0.6], rng.normal(size=(n + 20, 2)), axis=0)[20:]


def correlated(n, rng):
    return lasting(n, rng) * [0.5, 0.25] @ waves(0, 2)


def on_a_map(n, rng):
    return rng.normal(0, [0.5, 0.8], (n, 2)) @ [np.ones(len(PLACES)), PLACES[:, 1] - 0.5]


CASES = {
    "as modelled": {},
    "40 replicates": {"n": 40},
    "2 points each": {"level": 0.7},
    "rain on 5% of days": {"wet": 0.05},
    "rain on weekends": {"tied": 1.0},
    "long tails, 4 components": {"noise": heavy_tailed},
    "bursts": {"noise": bursts},
    "no components fitted": {"p": 0},
    "exposures and windows": {"uneven": True},
    "correlated days": {"noise": correlated, "n": 360},
    "correlated days, block=18": {"noise": correlated, "n": 360, "block": 18},
    "on a map": {"noise": on_a_map, "n": 80},
}


def run(rng, n=150, level=3.0, wet=0.3, tied=0.0, noise=normal, p=2, uneven=False, block=None):
    weekend = np.arange(n) % 7 >= 5
    damp = (lasting(n, rng)[:, 0] if noise is correlated else rng.normal(size=n)) + tied * weekend
    table = pd.DataFrame({"weekend": weekend, "rain": damp > np.quantile(damp, 1 - wet)})
    is_map = noise is on_a_map
    t, effect = (PLACES, MAP_EFFECT) if is_map else (TIMES, EFFECT)
    intensities = np.exp(level + noise(n, rng) + np.outer(weekend, effect))
    options = {} if is_map else {"domain": (0, 1)}
    if uneven:
        table = table.assign(effort=rng.lognormal(0, 0.7, n), start=rng.integers(0, 5, n) / 10)
        table["end"] = np.where(table["rain"], 0.7, 1.0)
        seen = (table[["start"]].to_numpy() < t) & (t < table[["end"]].to_numpy())
        intensities *= seen * table[["effort"]].to_numpy()
        options |= {"exposure": "effort", "windows": ("start", "end")}
    replicates = ps.Hyperframe({**dict(table.items()), "points": draw(intensities, rng)})
    model = MultiplicativeComponents(p, covariates="~ weekend + rain", **options).fit(replicates)
    t, truth = t[::7], np.column_stack([effect, 0 * effect])[::7]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tests = model.effect_tests(block=block)
    lower, upper = model.standard_errors(block=block).effect_band(t)
    covered = ((lower <= truth) & (truth <= upper)).mean(axis=0)
    return {
        "error of weekend": np.sqrt(np.mean((model.effects(t) - truth)[:, 0] ** 2)),
        "band covers: weekend": covered[0],
        "rain": covered[1],
        "power": tests.rejected[0],
        "level at 5%": tests.rejected[1],
        "at 1%": tests.pvalue[1] <= 0.01,
        "scores correlated": model.score_correlation().rejected.mean() if p else np.nan,
        "warned": any("correlated" in str(one.message) for one in caught),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    n_runs = parser.parse_args().runs
    warnings.simplefilter("ignore", ps.PyspatWarning)
    print(f"Means of {n_runs} runs. The weekend's effect has a size of {EFFECT.std():.2f}.")
    for k, (name, case) in enumerate(CASES.items()):
        runs = [run(np.random.default_rng([k, number]), **case) for number in range(n_runs)]
        row = pd.DataFrame(runs).mean().to_frame(f"{name:<26}").T
        print(row.to_string(float_format="%.3f").split("\n", k > 0)[-1], flush=True)
