"""How often the local and the global test reject when the labelling is random."""

import itertools
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from marks_scenarios import GROUNDS, scenarios, show

import pyspat as ps

SEEDS, PATTERNS, ALPHA = 2, 200, 0.05
TESTS = [("l2", "two-sided"), ("l2", "greater"), ("dcov", "two-sided"), ("dcov", "greater")]
RESAMPLES = ("permute", "conditional", "bootstrap")


def main():
    warnings.filterwarnings("ignore", "A bootstrap repeats marks")  # by how much is measured here
    shares = {}
    for ground in GROUNDS:
        for X, options in scenarios(SEEDS, ground, None, PATTERNS):
            options |= {"n_simulations": 39, "alpha": ALPHA}
            for (function, side), resample in itertools.product(TESTS, RESAMPLES):
                options |= {"test_function": function, "alternative": side}
                tests = {"local": partial(ps.marks.local_test, resample=resample)}
                if resample == "permute" and side == "two-sided":
                    tests["global"] = ps.marks.global_test
                for name, test in tests.items():
                    key = (name, resample, function, side, ground)
                    shares.setdefault(key, []).append(np.mean(test(X, **options).rejected))
    table = pd.DataFrame(shares)
    means, errors = table.mean().unstack(), table.sem().unstack()
    title = f"Share rejected at alpha = {ALPHA}, on {PATTERNS} patterns with 39 relabellings each"
    show(pd.concat({"share": means, "standard error": errors}, axis=1), title, "level")
    excess = ((means - ALPHA) / errors).max(axis=1)
    above = list(excess.index[excess > 3])
    print(f"More than three standard errors above alpha: {above or 'none'}")
    return int(any(resample != "bootstrap" for _, resample, *_ in above))


if __name__ == "__main__":
    sys.exit(main())
