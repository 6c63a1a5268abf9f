"""The component models: against Monte Carlo EM, with more replicates, and their peak memory."""

import sys
import warnings
from functools import partial
from pathlib import Path

import monte_carlo_em
import numpy as np
from harness import best_time, finish, has_data, peak_memory, report, skip
from scipy.special import gammaln, logsumexp
from threadpoolctl import threadpool_limits

import pyspat as ps
from pyspat.replicated import AdditiveComponents, BSplineBasis, MultiplicativeComponents

sys.path.append(str(Path(__file__).parents[1] / "reproduce"))
import replicated_data as data

AUCTION_SMOOTHING = (10**-4.5, 1e-2)
MISSING = "the data could not be found or downloaded (see docs/datasets.md)"


def exact_fit(replicates, basis, baseline, components, sigma):
    """The mean log-likelihood and the penalised one, on a fine grid that neither method uses."""
    z = np.linspace(-6, 6, 241)
    grid = np.stack(np.meshgrid(z, z), axis=-1).reshape(-1, 2)
    curves, rule = baseline + (grid * sigma) @ components, basis.quadrature
    logs = np.log((z[1] - z[0]) ** 2 / (2 * np.pi)) - (grid**2).sum(axis=1) / 2
    logs -= np.exp(curves @ basis(rule.nodes).T) @ rule.weights
    mean = np.mean(
        [logsumexp(logs + curves @ basis(t).sum(axis=0)) - gammaln(len(t) + 1) for t in replicates]
    )
    roughness = [
        baseline @ basis.penalty @ baseline,
        np.vdot(components @ basis.penalty, components),
    ]
    return mean, mean - np.dot(AUCTION_SMOOTHING, roughness)


def against_monte_carlo():
    bids, basis = data.auctions(), BSplineBasis((0, 7), n_knots=10)
    model = MultiplicativeComponents(2, basis=basis, smoothing=AUCTION_SMOOTHING)
    ours, _ = best_time(lambda: model.fit(bids), repeats=10)
    here = exact_fit(bids, basis, model.baseline_coefficients_, model.coefficients_, model.sigma_)
    print(
        "Auctions: sigma = {:.3f}, {:.3f}".format(*model.sigma_), f"in {model.n_iter_} iterations"
    )
    for shared, name in [(True, "shared draws"), (False, "draws for each auction")]:
        run = partial(monte_carlo_em.fit, bids, basis, 2, AUCTION_SMOOTHING, shared=shared)
        theirs, (*fitted, n_iter) = best_time(run, repeats=3 if shared else 1, warm_up=False)
        detail = f"{ours * 1e3:.0f} ms against {theirs:.2f} s ({n_iter} iterations, "
        detail += "sigma = {:.3f}, {:.3f})".format(*fitted[2])
        work = f"Auctions: speed over Monte Carlo EM, {name}"
        report(work, theirs / ours, at_least=30, detail=detail)
        there = exact_fit(bids, basis, *fitted)
        # Both methods maximise the second. A rougher fit can be ahead in the first.
        measures = ["log-likelihood", "penalised log-likelihood"]
        for measure, mine, other in zip(measures, here, there, strict=True):
            gain, detail = len(bids) * (mine - other), f"{mine:.4f} against {other:.4f} an auction"
            report(f"  gain in {measure}", gain, "", at_least=0, detail=detail)


def with_more_replicates():
    rng, basis = np.random.default_rng(0), BSplineBasis((0, 1), n_knots=10)
    replicates = [
        np.r_[rng.beta(3, 7, rng.poisson(early)), rng.beta(7, 3, rng.poisson(late))]
        for early, late in rng.gamma([6, 4], 5, size=(5000, 2))
    ]
    for kind in (AdditiveComponents, MultiplicativeComponents):
        model = kind(2, basis=basis, smoothing="rule", progress=False)
        few, _ = best_time(lambda model=model: model.fit(replicates[:500]))
        many, _ = best_time(lambda model=model: model.fit(replicates), warm_up=False)
        work = f"{kind.__name__}: time for 5,000 replicates over 500"
        report(work, many / few, at_most=12, detail=f"{many:.2f} s against {few:.3f} s")


def chicago_additive():
    days = data.chicago()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The components are weakly", ps.PyspatWarning)
        AdditiveComponents(4, basis=data.chicago_basis(days, 7), smoothing=1e-9).fit(days)


def chicago_multiplicative():
    days = data.chicago()
    basis = data.chicago_basis(days, 10, drop_outside=True)
    MultiplicativeComponents(3, basis=basis, smoothing=(10**-6.5, 1e-6)).fit(days)


def main():
    with threadpool_limits(1):
        with_more_replicates()
        if has_data(ps.datasets.auction_bids):
            against_monte_carlo()
        else:
            skip("Auctions", MISSING)
    if not has_data(*data.CHICAGO_LOADERS):
        skip("Chicago", MISSING)
        return
    for name, fit in [("additive", chicago_additive), ("multiplicative", chicago_multiplicative)]:
        report(f"Chicago, {name} model: peak memory", peak_memory(fit), "MB", at_most=1000)


if __name__ == "__main__":
    main()
    finish()
