"""Tables 1 and 2 of Gervini (2016): the additive model and kernel PCA on simulated replicates.

The published design has scores that vary little beyond Poisson, so it barely identifies its
components. The tables therefore use the localised estimator, and the converged one is shown below.
"""

import argparse
import itertools
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import pyspat as ps
from pyspat.core._parallel import run_tasks
from pyspat.replicated import AdditiveComponents, BSplineBasis, KernelComponents, quadrature

RESULTS = Path("results")
CENTRES, MEANS, VARIANCES = np.array([0.3, 0.7]), np.array([30.0, 20.0]), np.array([10.0, 1.0])
WIDTHS = {1: 200**-0.5, 2: 40**-0.5}  # exp(-100 (t - c)^2) and exp(-20 (t - c)^2)
SMOOTHING = [1e-7, 1e-6, 1e-5, 1e-4]
RULE = quadrature((0, 1), 66, resolution=4)  # its blocks end at the knots of both bases
DESIGNS = [(50, 5), (50, 10), (150, 5), (150, 10)]

# Bias, standard deviation and root mean squared error in each of DESIGNS.
TABLE_1 = {
    (1, 1, "cv"): ".73 .07 .73 | .30 .14 .33 | .73 .09 .73 | .17 .12 .20",
    (1, 2, "cv"): ".81 .08 .82 | .35 .17 .39 | .82 .09 .82 | .19 .14 .24",
    (1, 1, "opt"): ".73 .04 .73 | .18 .07 .19 | .73 .03 .73 | .14 .07 .16",
    (1, 2, "opt"): ".81 .04 .81 | .20 .09 .22 | .82 .03 .82 | .15 .08 .17",
    (2, 1, "cv"): ".31 .07 .32 | .19 .08 .20 | .31 .05 .32 | .19 .04 .19",
    (2, 2, "cv"): ".33 .08 .34 | .22 .10 .24 | .33 .07 .34 | .22 .05 .23",
    (2, 1, "opt"): ".30 .08 .31 | .09 .07 .11 | .30 .05 .30 | .08 .06 .10",
    (2, 2, "opt"): ".32 .07 .33 | .07 .08 .11 | .32 .04 .32 | .07 .07 .10",
}
# Errors of the intensities and of the densities in each of CELLS.
CELLS = [(1, 50), (1, 150), (2, 50), (2, 150)]
TABLE_2 = {
    "cv": [(14, 0.26), (11, 0.18), (7.0, 0.10), (6.5, 0.09)],
    "opt": [(10, 0.17), (10, 0.15), (6.8, 0.10), (6.7, 0.10)],
    "kernel PCA": [(13, 0.18), (12, 0.14), (9.6, 0.12), (9.3, 0.11)],
}


def true_components(model):
    width = WIDTHS[model]
    masses = (ndtr((1 - CENTRES) / width) - ndtr(-CENTRES / width)) * width * np.sqrt(2 * np.pi)
    return np.exp(-(((RULE.nodes[:, None] - CENTRES) / width) ** 2) / 2) / masses


def draw_scores(n, rng):
    spread = np.log1p(VARIANCES / MEANS**2)
    return rng.lognormal(np.log(MEANS) - spread / 2, np.sqrt(spread), (n, 2))


def draw_replicates(model, scores, rng):
    """Points drawn exactly from the two truncated normal components."""
    counts, width = rng.poisson(scores), WIDTHS[model]
    centres = np.repeat(np.tile(CENTRES, len(scores)), counts.ravel())
    times = centres + width * ndtri(
        rng.uniform(ndtr(-centres / width), ndtr((1 - centres) / width))
    )
    return np.split(times, counts.sum(axis=1).cumsum()[:-1])


def squared_errors(fit, intensities):
    """Mean squared L2 errors of the replicates' intensities and densities."""
    densities = intensities / (intensities @ RULE.weights)[:, None]
    gaps = fit.intensity(RULE.nodes) - intensities, fit.density(RULE.nodes) - densities
    return np.array([(gap**2 @ RULE.weights).mean() for gap in gaps])


def in_order(fit):
    components = fit.components(RULE.nodes)
    return components[:, np.argsort(RULE.weights * RULE.nodes @ components)]


def one_run(task):
    """The components and the errors of every method on one data set."""
    model, n, run, bases = task
    rng = np.random.default_rng([model, n, run])
    scores = draw_scores(n, rng)
    replicates, truth = draw_replicates(model, scores, rng), true_components(model)
    intensities, components, errors = scores @ truth.T, {}, {}
    with warnings.catch_warnings():
        # The grid of smoothing is fixed, and the weak identification is known.
        warnings.simplefilter("ignore", ps.PyspatWarning)
        for knots, basis in bases.items():
            options = {"basis": basis, "n_starts": 1, "rng": run, "progress": False}
            localised = options | {"estimator": "localised"}
            fits = {"cv": AdditiveComponents(2, smoothing=SMOOTHING, **localised).fit(replicates)}
            others = [zeta for zeta in SMOOTHING if zeta != fits["cv"].smoothing_]
            others = [AdditiveComponents(2, smoothing=zeta, **localised) for zeta in others]
            fits["opt"] = min(
                [fits["cv"], *(other.fit(replicates) for other in others)],
                key=lambda fit: (RULE.weights @ (in_order(fit) - truth) ** 2).sum(),
            )
            if knots == 10:
                zeta = fits["cv"].smoothing_
                fits["converged"] = AdditiveComponents(2, smoothing=zeta, **options).fit(replicates)
                fits["kernel PCA"] = KernelComponents(1, domain=(0, 1)).fit(replicates)
                errors = {name: squared_errors(fit, intensities) for name, fit in fits.items()}
                del fits["kernel PCA"]
            components |= {(knots, name): in_order(fit) for name, fit in fits.items()}
    return components, errors


def decomposed(runs, model, key, k):
    """Bias, standard deviation and root mean squared error of one component."""
    estimates = np.array([components[key][:, k - 1] for components, _ in runs])
    bias = RULE.weights @ (estimates.mean(axis=0) - true_components(model)[:, k - 1]) ** 2
    variance = RULE.weights @ estimates.var(axis=0)
    return np.sqrt([bias, variance, bias + variance])


def beside_the_published(rows, labels, errors):
    """Each row has our errors, and then the published ones if there are any."""
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.index = pd.MultiIndex.from_tuples(table.index, names=labels)
    table.columns = pd.MultiIndex.from_product([["here", "published"], errors])
    return table


def first_table(results):
    rows = {}
    for (model, k, method), published in TABLE_1.items():
        for (n, knots), cell in zip(DESIGNS, published.split(" | "), strict=True):
            ours = decomposed(results[model, n], model, (knots, method), k)
            rows[model, method, knots, n, k] = [*ours, *map(float, cell.split())]
    for (model, n), k in itertools.product(CELLS, (1, 2)):
        ours = decomposed(results[model, n], model, (10, "converged"), k)
        rows[model, "converged", 10, n, k] = list(ours)
    labels = ["model", "fit", "knots", "replicates", "component"]
    return beside_the_published(rows, labels, ["bias", "std", "rmse"]).sort_index().round(2)


def second_table(results):
    """The table, and whether the additive fits are at or below the published "cv" errors."""
    rows, met = {}, True
    for position, cell in enumerate(CELLS):
        for method in ("cv", "opt", "converged", "kernel PCA"):
            ours = np.sqrt(np.mean([run[1][method] for run in results[cell]], axis=0))
            published = TABLE_2[method][position] if method in TABLE_2 else []
            rows[*cell, method] = [round(ours[0], 1), round(ours[1], 3), *published]
            met &= method == "kernel PCA" or bool((ours <= TABLE_2["cv"][position]).all())
    labels = ["model", "replicates", "fit"]
    return beside_the_published(rows, labels, ["intensity", "density"]), met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="data sets per cell (published: 500)")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    arguments, began = parser.parse_args(), time.perf_counter()
    bases, results = {knots: BSplineBasis((0, 1), knots) for knots in (5, 10)}, {}
    for model, n in CELLS:
        tasks = [(model, n, run, bases) for run in range(arguments.runs)]
        description = f"Model {model}, n={n}"
        results[model, n] = run_tasks(
            one_run, tasks, n_jobs=arguments.jobs, description=description
        )
    first, (second, met) = first_table(results), second_table(results)
    print(f"Table 1: bias, standard deviation and rmse of the components, {arguments.runs} runs")
    print(first.to_string(), end="\n\n")
    print("Table 2: rmse of the replicates' intensities and densities, K=10")
    print(second.to_string(), end="\n\n")
    print(f"Every additive entry at or below the published cv error: {'yes' if met else 'NO'}")
    print(f"Took {time.perf_counter() - began:.0f} s.")
    RESULTS.mkdir(exist_ok=True)
    first.to_csv(RESULTS / "replicated_table_1.csv")
    second.to_csv(RESULTS / "replicated_table_2.csv")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
