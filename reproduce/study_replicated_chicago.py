"""Gervini (2016, 2017) on the street thefts of Chicago in 2014, one replicate a day."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import replicated_data as data
from real_data import available

import pyspat as ps
from pyspat.replicated import AdditiveComponents, MultiplicativeComponents

RESULTS = Path("results")
SMOOTHING = 1e-9  # the paper does not give its value
PUBLISHED_CRITERIA = {2: 179.37, 3: 177.73, 4: 186.04, 5: 185.05}
PUBLISHED_DAYS = {"2014-11-08": "43 points, 35 in one", "2014-07-25": "72 points: 17, 17, 0, 38"}


def peak(image):
    row, column = np.unravel_index(np.nanargmax(image.values), image.shape)
    return f"({image.x[column]:.2f}, {image.y[row]:.2f})"


def additive(days):
    options = {"basis": data.chicago_basis(days, 7), "smoothing": SMOOTHING}
    folds, criteria = np.arange(len(days)) % 5, {"published": PUBLISHED_CRITERIA}
    print("Additive model, 7 x 7 kernels, 4 components")
    print("Published: means 13.37, 11.85, 10.93, 9.50; shapes 4.95, 4.38, 4.04, 3.51; scale 2.70")
    for estimator in ("localised", "converged"):
        model = AdditiveComponents(4, estimator=estimator, **options).fit(days)
        table = model.component_images()
        months = pd.DataFrame(model.scores_).groupby(days["datetime"].dt.month).mean().idxmax()
        table = table.assign(
            image=table.map(peak).to_numpy(),
            top_month=months.to_numpy(),
            top_day=days["datetime"][model.scores_.argmax(axis=0)].dt.date.to_numpy(),
        )
        print(f"\n{estimator}: penalised log-likelihood {model.objective_:.3f}", end="")
        print(f", from starts that reach {model.start_objectives_.round(3)}", end="")
        print(", weakly identified" * model.weakly_identified_)
        print(table.to_pandas().rename(columns={"image": "peak"}).round(2).to_string(index=False))
        for day, published in PUBLISHED_DAYS.items():
            (chances,) = model.component_probabilities(days[days["datetime"] == day])
            counts = np.bincount(chances.argmax(axis=1), minlength=4)
            print(f"{day}: {len(chances)} points, labelled {counts} (published: {published})")
        model.plot_components().savefig(RESULTS / f"chicago_{estimator}_components.png")
        model.plot_scores().figure.savefig(RESULTS / f"chicago_{estimator}_scores.png")
        # Five converged components would take three times as long as all the rest.
        sizes = range(1, 6 if estimator == "localised" else 5)
        search = AdditiveComponents(sizes, estimator=estimator, cv=folds, n_starts=1, **options)
        tried = search.fit(days).cv_results_.table.set_index("n_components")
        criteria[estimator] = tried["log_likelihood"]
        criteria[f"{estimator}, error"] = tried["std_error"]
        print(f"Cross-validation chooses {search.n_components_} components.")
    print("\nHeld-out log-likelihood per day, by number of components")
    print(pd.DataFrame(criteria).sort_index().round(2).to_string(na_rep=""))


def multiplicative(days):
    basis = data.chicago_basis(days, 10, drop_outside=True)
    model = MultiplicativeComponents(3, basis=basis, smoothing=(10**-6.5, 1e-6)).fit(days)
    table = model.component_images()
    table = table.assign(
        lowest=table.map(lambda image: np.nanmin(image.values)),
        highest=table.map(lambda image: np.nanmax(image.values)),
        image=table.map(peak).to_numpy(),
    )
    correlation = np.corrcoef(model.scores_[:, 0], days.map(len))[0, 1]
    print(f"\nMultiplicative model, {basis.n_functions} kernels (published: 40), 3 components")
    print(table.to_pandas().rename(columns={"image": "peak"}).round(4).to_string(index=False))
    print(f"Penalised log-likelihood {model.objective_:.3f}; corr(u_1, count) = {correlation:.2f}")
    print(f"The baseline peaks at {peak(model.baseline_image())}.")
    print(
        "Published: the baseline peaks at Wicker Park; phi_1 is positive and strongest in the\n"
        "south-east, phi_2 sets the north-west against the south, and phi_3 the north-east\n"
        "lakefront against the rest."
    )
    model.plot_components().savefig(RESULTS / "chicago_multiplicative_components.png")
    model.plot_variation().savefig(RESULTS / "chicago_multiplicative_variation.png")


def main():
    if not available(*data.CHICAGO_LOADERS):
        return
    days = data.chicago()
    counts = days.map(len)
    print(f"{counts.sum():,} thefts (published: 16,278), {counts.mean():.2f} a day\n")
    RESULTS.mkdir(exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The components are weakly", ps.PyspatWarning)
        additive(days)
    multiplicative(days)
    plt.close("all")


if __name__ == "__main__":
    main()
