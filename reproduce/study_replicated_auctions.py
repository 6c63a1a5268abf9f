"""Gervini (2017) on bid times in 194 eBay auctions: the multiplicative model."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import replicated_data as data
from real_data import available

import pyspat as ps
from pyspat.replicated import BSplineBasis, MultiplicativeComponents

RESULTS = Path("results")
TIMES = np.array([0, 1, 3.5, 6, 7])


def published_fit(model, bids):
    """Print what the paper reports beside what is found here, and say whether its shapes hold."""
    t = np.linspace(0, 7, 7001)
    first, second = model.multipliers(t).T
    below = t[second < 1]
    correlation = np.corrcoef(model.scores_[:, 0], [len(times) for times in bids])[0, 1]
    rows = {
        "sigma": ("{:.3f}, {:.3f}".format(*model.sigma_), "not given"),
        "xi_1": (f"{first.min():.2f} to {first.max():.2f}", "above 1"),
        "xi_2 below 1 on days": (f"{below[0]:.2f} to {below[-1]:.2f}", "about 1 to 4"),
        "corr(u_1, number of bids)": (f"{correlation:.2f}", "0.88"),
        "mean log-likelihood": (f"{model.log_likelihood_:.4f}", "not given"),
        "penalised, by Laplace": (f"{model.objective_:.4f}", "not given"),
    }
    print(pd.DataFrame(rows, ["here", "published"]).T.to_string(), end="\n\n")
    return (
        first.min() > 1 and np.diff(below).max() < 0.002 and 0.5 < below[0] < 3.5 < below[-1] < 4.5
    )


def main():
    if not available(ps.datasets.auction_bids):
        return 0
    bids, basis = data.auctions(), BSplineBasis((0, 7), n_knots=10)
    model = MultiplicativeComponents(2, basis=basis, smoothing=(10**-4.5, 1e-2)).fit(bids)
    print("Auctions at the published settings: 10 knots, nu_1 = 10^-4.5, nu_2 = 10^-2")
    holds = published_fit(model, bids)

    errors, resampled = model.standard_errors(), model.standard_errors("bootstrap", rng=0)
    columns = {
        "baseline": model.baseline(TIMES),
        "error of its log": errors.log_baseline(TIMES),
        "by bootstrap": resampled.log_baseline(TIMES),
    }
    print(pd.DataFrame(columns, pd.Index(TIMES, name="day")).round(3).to_string(), end="\n\n")
    print(errors.parameters.assign(by_bootstrap=resampled.parameters["std_error"]).round(3), "\n")

    grid = [(10**a, 10.0**b) for a in np.arange(-5.5, -3.4, 0.5) for b in range(-3, 2)]
    chosen = MultiplicativeComponents(2, basis=basis, smoothing=grid, cv="loo").fit(bids)
    table = chosen.cv_results_.table
    sums = table.pivot(
        index="baseline_smoothing", columns="component_smoothing", values="log_likelihood"
    )
    print("Approximate leave-one-out log-likelihood, summed over the auctions")
    print((len(bids) * sums).round(1).to_string())
    print("It prefers nu_1 = 10^{:.1f} and nu_2 = 10^{:.0f}.".format(*np.log10(chosen.smoothing_)))

    RESULTS.mkdir(exist_ok=True)
    model.plot_components(errors=errors).figure.savefig(RESULTS / "auctions_components.png")
    model.plot_variation().savefig(RESULTS / "auctions_variation.png")
    chosen.cv_results_.plot().savefig(RESULTS / "auctions_cross_validation.png")
    plt.close("all")
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
