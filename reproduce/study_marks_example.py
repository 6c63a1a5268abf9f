"""The motivating example of D'Angelo et al. (2023): one draw in a figure, and a hundred in all."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from marks_scenarios import rates, results_file, show

import pyspat as ps

DRAWS = 100
OPTIONS = {"test_function": "variogram", "n_simulations": 39}


def analyse(seed, features, **options):
    """The paper takes the CvL bandwidth without the features, and Diggle's with them."""
    rng = np.random.default_rng(seed)
    X = ps.marks.simulate_example(features=features, rng=rng)
    engine = options.get("engine")
    with warnings.catch_warnings():  # the bandwidth is used as it comes, as in the paper
        warnings.simplefilter("ignore", ps.PyspatWarning)
        bandwidth = ps.select_bandwidth(X, "diggle" if features else "cvl", engine=engine)
        options |= OPTIONS | {"intensity": bandwidth, "rng": rng}
        return ps.marks.global_test(X, **options), ps.marks.local_test(X, **options)


def first_draw():
    figure, rows = plt.subplots(2, 4, figsize=(19, 8), layout="constrained")
    for features, published, axes in zip((False, True), (0.25, 0.025), rows, strict=True):
        whole, local = analyse(0, features)
        X = local.pattern
        print(f"{len(X)} points: global p = {whole.pvalue}, published {published}\n  {local}")
        X.curves.plot(axes[0], color=np.where(X.marks["feature"], "C3", "C7"))
        whole.plot(axes[1])
        local.plot_curves(axes[2])
        local.plot(axes[3])
    figure.savefig(results_file("example.png"), dpi=90)


def main():
    first_draw()
    rows = {}
    for features in (False, True):
        for leave_one_out in (True, False):
            found = []
            for seed in range(DRAWS):
                whole, local = analyse(seed, features, leave_one_out=leave_one_out, engine="native")
                corner = (local.pattern.xy <= 0.5).all(axis=1)
                inside, outside = local.rejected[corner].mean(), local.rejected[~corner].mean()
                shares = *rates(local.pattern, local.rejected)[:2], inside, outside
                found.append([whole.rejected, whole.pvalue == 0.025, *shares])
            name = "with features" if features else "without"
            rows[name, f"leave_one_out={leave_one_out}"] = np.mean(found, axis=0)
    names = ["global rejects", "p = 0.025", "features", "base points", "in corner", "elsewhere"]
    show(pd.DataFrame(rows, names).T, f"\nShares rejected in {DRAWS} draws", "example")


if __name__ == "__main__":
    main()
