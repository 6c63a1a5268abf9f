"""Which test function finds which kind of departure from random labelling."""

import numpy as np
import pandas as pd
from marks_scenarios import rates, scenarios, show

import pyspat as ps

SEEDS, PATTERNS = 3, 30
CASES = {
    "mean": ("mean", {}),
    "variance": ("variance", {}),
    "field": ("field", {}),
    "field of variance 1": ("field", {"field_variance": 1.0}),
}
TESTS = [("l2", "two-sided"), ("l2", "greater")]
TESTS += [(name, "less") for name in ("l2", "l1", "sup", "derivative", "fpca")]
TESTS += [("variogram", "greater"), ("dcov", "two-sided"), ("dcov", "greater")]


def main():
    columns = {}
    for case, (departure, simulation) in CASES.items():
        found = []
        for X, options in scenarios(SEEDS, "homogeneous", departure, PATTERNS, **simulation):
            tests = (
                ps.marks.local_test(
                    X, test_function=f, alternative=side, n_simulations=199, **options
                )
                for f, side in TESTS
            )
            found.append([rates(X, test.rejected)[:2] for test in tests])
        columns[case, "TPR"], columns[case, "FPR"] = np.mean(found, axis=0).T
    title = f"Homogeneous ground, {PATTERNS} patterns, 199 permutations, alpha = 0.05"
    show(pd.DataFrame(columns, pd.MultiIndex.from_tuples(TESTS)), title, "power")


if __name__ == "__main__":
    main()
