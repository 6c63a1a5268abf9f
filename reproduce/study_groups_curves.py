"""The bias of L in windows drawn around tissue with gaps, and the coverage of the pooled band."""

import numpy as np
import pandas as pd

import pyspat as ps

SQUARE = ps.Window.rectangle((0, 1), (0, 1))


def tissues():
    holes = SQUARE.difference(ps.Window.disc((0.3, 0.35), 0.17))
    holes = holes.difference(ps.Window.disc((0.72, 0.7), 0.14))
    bay = ps.Window.disc((0.5, 0.5), 0.5).difference(ps.Window.rectangle((0.4, 1), (0.38, 0.62)))
    pieces = SQUARE.difference(ps.Window.rectangle((0.4, 0.6), (0, 1)))
    return {"no gaps": SQUARE, "two holes": holes, "a bay": bay, "two pieces": pieces}


def bias_of_windows(rng, n_images=40):
    """Poisson points, so L is r. Each figure is against L in the true window."""
    rows, r = [], np.array([0.05, 0.1])
    for name, tissue in tissues().items():
        for count in (500, 2000, 8000):
            patterns = [
                ps.simulate.poisson(count / tissue.area, tissue, rng=rng) for _ in range(n_images)
            ]
            xy = np.vstack([X.xy for X in patterns])
            cells = pd.DataFrame(xy, columns=["x", "y"])
            cells["image"] = np.repeat(np.arange(n_images), list(map(len, patterns)))
            found = {}
            for window in (tissue, "convex_hull", "concave_hull"):
                images = ps.Hyperframe.from_points(cells, "image", window)
                found[window] = ps.groups.summarise(images, r=r).values[:, 0].mean(axis=0)
            truth = found.pop(tissue)
            row = {"tissue": name, "points": count}
            for window, values in found.items():
                row |= {
                    f"{window} {at}": bias for at, bias in zip(r, values / truth - 1, strict=True)
                }
            rows.append(row)
    return pd.DataFrame(rows).set_index(["tissue", "points"]) * 100


def patient(rng, spread_of_counts, n_images=3):
    """A share of the B points sits near A points. Patients differ in that, and in their counts."""
    share, count = rng.beta(3, 5), 60 * np.exp(spread_of_counts * rng.normal())
    for _ in range(n_images):
        a = rng.random((60, 2))
        b = rng.random((1 + rng.poisson(count), 2))
        near = rng.random(len(b)) < share
        b[near] = (
            a[rng.integers(60, size=near.sum())] + 0.02 * rng.normal(size=(near.sum(), 2))
        ) % 1
        yield ps.PointPattern(np.vstack([a, b]), SQUARE, ["A"] * len(a) + ["B"] * len(b))


def coverage_of_bands(rng, n_patients=3000):
    """Each study is a group of patients. The truth is the pooled curve of all the studies."""
    rows = []
    for spread in (0.0, 1.0):
        patterns = [X for _ in range(n_patients) for X in patient(rng, spread)]
        patients = np.arange(n_patients).repeat(3)
        sizes = {f"of {size}": patients // size for size in (2, 3, 4, 6, 10, 20)}
        columns = {"pattern": patterns, "patient": patients, "image": np.arange(len(patterns))}
        images = ps.Hyperframe(columns | sizes)
        curves = ps.groups.summarise(images, r=[0.02, 0.04, 0.08, 0.16], types=("A", "B"))
        truth = ps.groups.pool(curves, unit="patient").values
        for unit in ("patient", "image"):
            row = {"sd of log counts": spread, "unit": unit}
            for size in sizes:
                band = ps.groups.pool(curves, size, unit=unit)
                row[size] = np.mean((band.lower <= truth) & (truth <= band.upper))
            rows.append(row)
    return pd.DataFrame(rows).set_index(["sd of log counts", "unit"]) * 100


if __name__ == "__main__":
    bias = bias_of_windows(np.random.default_rng(0))
    print("Bias of L in %, by window and r", bias.round(1).to_string(), sep="\n")
    coverage = coverage_of_bands(np.random.default_rng(1))
    print("Coverage in % of the 95% band, in studies of so many patients")
    print(coverage.round(1).to_string())
