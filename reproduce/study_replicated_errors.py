"""Recovery of well-identified components, and the calibration of both models' standard errors."""

import argparse
import warnings

import numpy as np
import pandas as pd
from study_replicated_simulation import RULE, draw_replicates, in_order, true_components

import pyspat as ps
from pyspat.replicated import AdditiveComponents, BSplineBasis, MultiplicativeComponents

BASIS, N = BSplineBasis((0, 1), 10), 150
RUNS_PER_BOOTSTRAP = 20


def waves(t):
    return np.sqrt(2) * np.column_stack([np.sin(np.pi * t), np.sin(2 * np.pi * t)])


def additive_run(rng):
    """Model 2 of the published simulation, with Gamma scores that vary well beyond Poisson."""
    replicates = draw_replicates(2, rng.gamma([6, 4], 5, (N, 2)), rng)
    model = AdditiveComponents(2, basis=BASIS, smoothing=1e-8, n_starts=1).fit(replicates)
    return model, in_order(model), [*model.means_, *model.shapes_, model.scale_]


def multiplicative_run(rng):
    """The baseline exp(3 + t), and two sine waves with standard deviations 0.6 and 0.3."""
    replicates = []
    for scores in rng.normal(0, [0.6, 0.3], (N, 2)):
        top = 4 + np.sqrt(2) * np.abs(scores).sum()
        t = rng.random(rng.poisson(np.exp(top)))
        replicates.append(t[np.log(rng.random(len(t))) < 3 + t + waves(t) @ scores - top])
    model = MultiplicativeComponents(2, basis=BASIS, smoothing=(1e-5, 1e-5)).fit(replicates)
    components = model.components(RULE.nodes)
    return (
        model,
        components * np.sign(RULE.weights @ (components * waves(RULE.nodes))),
        model.sigma_,
    )


def norms(curves):
    return np.sqrt(RULE.weights @ curves**2)


def calibrate(run, truth, parameters, n_runs):
    estimates, values, predicted, covered = [], [], {"asymptotic": [], "bootstrap": []}, []
    for number in range(n_runs):
        rng = np.random.default_rng(number)
        model, components, found = run(rng)
        estimates.append(components)
        values.append(found)
        for method in predicted if number % RUNS_PER_BOOTSTRAP == 0 else ["asymptotic"]:
            errors = model.standard_errors(method, n_draws=100, rng=rng)
            spread = norms(errors.components(RULE.nodes))
            predicted[method].append([*spread, *errors.parameters["std_error"]])
        covered.append(
            np.abs(np.subtract(found, parameters))
            < 1.96 * np.array(predicted["asymptotic"][-1][2:])
        )
    estimates = np.array(estimates)
    table = pd.DataFrame(index=["phi_1", "phi_2", *errors.parameters.index])
    table["truth"] = [np.nan, np.nan, *parameters]
    table["mean"] = [np.nan, np.nan, *np.mean(values, axis=0)]
    misses = norms(np.sqrt(((estimates - truth) ** 2).mean(axis=0)))
    table["rmse"] = np.append(misses, np.sqrt((np.subtract(values, parameters) ** 2).mean(axis=0)))
    table["actual std"] = [*norms(estimates.std(axis=0, ddof=1)), *np.std(values, axis=0, ddof=1)]
    for method, rows in predicted.items():
        table[f"median {method}"] = np.median(rows, axis=0)
    table["95% coverage"] = [np.nan, np.nan, *np.mean(covered, axis=0)]
    return table.round(3).to_string(na_rep="")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    n_runs = parser.parse_args().runs
    print(f"{n_runs} runs of {N} replicates, with a bootstrap in every {RUNS_PER_BOOTSTRAP}th.")
    print("For components the figures are L2 norms.\n\nAdditive model")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PyspatWarning)  # flagged runs count like any other
        print(calibrate(additive_run, true_components(2), [30, 20, 6, 4, 5], n_runs))
        print("\nMultiplicative model")
        print(calibrate(multiplicative_run, waves(RULE.nodes), [0.6, 0.3], n_runs))


if __name__ == "__main__":
    main()
