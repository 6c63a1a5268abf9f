"""What the simulation studies of the local test share."""

import warnings
from pathlib import Path

import numpy as np

import pyspat as ps

GROUNDS = ("homogeneous", "inhomogeneous", "thomas")
DEPARTURES = ("mean", "variance", "field")
L2 = {"test_function": "l2", "alternative": "two-sided"}
DCOV = {"test_function": "dcov", "alternative": "greater"}


def results_file(name):
    Path("results").mkdir(exist_ok=True)
    return Path("results") / f"marks_{name}"


def scenarios(purpose, ground, departure, count, **options):
    """Patterns, each with the options that test it. Each ``purpose`` has seeds of its own."""
    row = 3 * GROUNDS.index(ground) + (*DEPARTURES, None).index(departure)
    for k in range(count):
        rng = np.random.default_rng([purpose, row, k])
        X = ps.marks.simulate_scenario(ground, departure, rng=rng, **options)
        with warnings.catch_warnings():  # a bandwidth at its search limit is used as it is
            warnings.simplefilter("ignore", ps.PyspatWarning)
            intensity = ps.kernel_intensity(X, "cvl", at="points", engine="native")
        yield X, {"intensity": intensity, "rng": rng, "engine": "native"}


def rates(X, rejected):
    """The shares of feature points rejected, of base points rejected, and of all classed right."""
    feature = X.marks["feature"].to_numpy()
    found = rejected[feature].mean() if feature.any() else np.nan
    return found, rejected[~feature].mean(), np.mean(rejected == feature)


def show(table, title, name):
    print(title, table.to_string(float_format="{:.3f}".format), sep="\n", end="\n\n", flush=True)
    table.to_csv(results_file(f"{name}.csv"))
