"""Table 1 of D'Angelo et al. (2023), and a search for one setting that beats it in every row."""

import itertools

import numpy as np
import pandas as pd
from marks_scenarios import DCOV, DEPARTURES, GROUNDS, L2, rates, scenarios, show

import pyspat as ps

SEARCH, REPORT = 0, 1  # no pattern of the search is used in the report
ROWS = list(itertools.product(GROUNDS, DEPARTURES))
RATES = ["TPR", "FPR", "ACC"]
PUBLISHED = pd.DataFrame(
    [
        [0.112, 0.346, 0.583],
        [0.583, 0.066, 0.820],
        [0.870, 0.024, 0.896],
        [0.032, 0.585, 0.449],
        [0.648, 0.084, 0.856],
        [0.895, 0.023, 0.932],
        [0.109, 0.394, 0.571],
        [0.637, 0.088, 0.846],
        [0.865, 0.025, 0.925],
    ],
    pd.MultiIndex.from_tuples(ROWS),
    RATES,
)
AS_IN_THE_PAPER = {"l2": L2 | {"n_simulations": 39}, "dcov": DCOV | {"n_simulations": 39}}


def search(count=15):
    """The setting whose accuracy is furthest above the paper's in its worst row."""
    common, accuracy = DCOV | {"n_simulations": 199}, {}
    for row, scenario in enumerate(ROWS):
        for X, options in scenarios(SEARCH, *scenario, count):
            for resample, rmax in itertools.product(["permute", "conditional"], [0.1, 0.15, 0.25]):
                test = ps.marks.local_test(X, rmax=rmax, resample=resample, **common, **options)
                for alpha in (0.05, 0.025, 0.01, 0.005):
                    sums = accuracy.setdefault((resample, rmax, alpha), np.zeros(len(ROWS)))
                    sums[row] += rates(X, test.pvalues <= alpha)[2] / count
    margins = (pd.DataFrame(accuracy).T - PUBLISHED["ACC"].to_numpy()).min(axis=1)
    title = f"Search on {count} patterns a row: least gain in accuracy, by rmax and alpha"
    show(margins.unstack(), title, "search")
    resample, rmax, alpha = margins.idxmax()
    return common | {"resample": resample, "rmax": float(rmax), "alpha": float(alpha)}


def table(rows, settings, count=100, **simulation):
    """The mean of each rate, and its standard error."""
    means, errors = [], []
    for scenario in rows:
        found = [
            [rates(X, ps.marks.local_test(X, **s, **options).rejected) for s in settings.values()]
            for X, options in scenarios(REPORT, *scenario, count, **simulation)
        ]
        means.append(np.nanmean(found, axis=0).ravel())
        errors.append(np.nanstd(found, axis=0, ddof=1).ravel() / np.sqrt(count))
    labels = pd.MultiIndex.from_tuples(rows), pd.MultiIndex.from_product([settings, RATES])
    return pd.DataFrame(means, *labels), pd.DataFrame(errors, *labels)


def main():
    chosen = search()
    print(f"Chosen: {chosen}\n")
    settings = AS_IN_THE_PAPER | {"chosen": chosen}
    means, errors = table(ROWS, settings)
    both = pd.concat([pd.concat({"published": PUBLISHED}, axis=1), means], axis=1)
    show(both, "Table 1 on 100 fresh patterns a row", "table")
    show(errors, "Its standard errors", "table_errors")
    for name in settings:
        behind = means.index[means[name, "ACC"] <= PUBLISHED["ACC"]]
        print(f"{name} is not above the published accuracy in: {list(behind) or 'no row'}")
    fields = [(ground, "field") for ground in GROUNDS]
    wide = table(fields, settings, field_variance=1.0)[0]
    show(wide, "\nThe field with variance 1 in place of 0.01", "table_variance_1")


if __name__ == "__main__":
    main()
