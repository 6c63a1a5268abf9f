"""Curves for all pairs of types in many images: against spatstat, and as the study grows."""

import numpy as np
import pandas as pd
import shapely.affinity
from harness import best_time, finish, has_data, peak_memory, report, skip

import pyspat as ps

# A step that is not round keeps r off the distances between whole pixels.
R = np.linspace(0, 100, 51) * (1 - 1e-4 / np.pi)
SAMPLED = 12  # one image in so many goes through spatstat

# The loop is in R, so that it pays for no conversions.
LOOP = """function(X, r) {
  types <- levels(marks(X))
  found <- c()
  for (i in types) for (j in setdiff(types, i)) {
    found <- c(found, Kcross(X, i, j, r = r, correction = "isotropic")$iso[-1])
  }
  found
}"""


def all_k(images):
    return ps.groups.summarise(images, ps.k_function, R, types="all", mark="type")


def check_equal(loop, X):
    """In a slightly larger hull: spatstat's weight can be wrong for a circle through a vertex."""
    hull = ps.Window.from_geometry(shapely.affinity.scale(X.window.geometry, 1.0003, 1.0003))
    X = ps.PointPattern(X.xy, hull, X.marks)
    curves = all_k(ps.Hyperframe({"pattern": [X]}))
    is_cross = [first != second for first, second in curves.pairs]
    np.testing.assert_allclose(curves.values[0, is_cross, 1:].ravel(), loop(X, R), rtol=1e-6)


def against_spatstat():
    work = "all cross-type K, pancreas, 120 convex hulls"
    if not has_data(ps.datasets.pancreas_cells):
        return skip(work, "the data could not be downloaded")
    cells = ps.datasets.pancreas_cells()
    images = ps.Hyperframe.from_points(cells, "image", "convex_hull")
    ours, _ = best_time(lambda: all_k(images))
    # Evenly spaced in size, so that the sample stands for all.
    sample = np.argsort(images.map(len).to_numpy())[SAMPLED // 2 :: SAMPLED]
    loop = ps.r.eval(ps.r.parse(text=LOOP), ps.r.asNamespace("spatstat.explore"))
    patterns = [X.with_marks(X.marks["type"].astype("category")) for X in images["pattern"]]
    check_equal(loop, patterns[sample[0]])
    theirs, _ = best_time(lambda: [loop(patterns[k], R) for k in sample], 1, False)
    detail = f"{ours:.2f} s against {SAMPLED * theirs:.0f} s, scaled from {len(sample)} images in R"
    report(work, SAMPLED * theirs / ours, at_least=60, detail=detail)


def simulated_cells(n_images, n_cells, n_types):
    """One cell in 100 square units, as in the pancreas."""
    rng, total = np.random.default_rng(0), n_images * n_cells
    cells = pd.DataFrame(rng.random((total, 2)) * 10 * np.sqrt(n_cells), columns=["x", "y"])
    types = pd.Categorical.from_codes(rng.integers(n_types, size=total), range(n_types))
    return cells.assign(image=np.arange(n_images).repeat(n_cells), type=types)


def from_table_to_curves(cells):
    return all_k(ps.Hyperframe.from_points(cells, "image", "convex_hull"))


def more_images():
    few, many = simulated_cells(50, 1000, 10), simulated_cells(500, 1000, 10)
    short, _ = best_time(lambda: from_table_to_curves(few))
    long, _ = best_time(lambda: from_table_to_curves(many), 2, False)
    detail = f"{long:.2f} s against {short:.2f} s"
    report("from a table to curves, 500 images against 50", long / short, at_most=12, detail=detail)


def slide():
    from_table_to_curves(simulated_cells(1, 2_000_000, 20))


def whole_comparison():
    work = "colorectal comparison, 999 permutations, against its summarise"
    if not has_data(ps.datasets.colorectal_cells):
        return skip(work, "the data could not be downloaded")
    images = ps.Hyperframe.from_points(ps.datasets.colorectal_cells(), "image", "convex_hull")
    options = {"types": "all", "mark": "type", "r": R}
    curves, _ = best_time(lambda: ps.groups.summarise(images, **options))
    whole, _ = best_time(
        lambda: ps.groups.compare(
            images, "group", unit="patient", n_simulations=999, rng=0, **options
        ),
        2,
    )
    report(work, whole / curves, at_most=10, detail=f"{whole:.2f} s against {curves:.2f} s")


if __name__ == "__main__":
    against_spatstat()
    more_images()
    work = "peak memory, one slide of 2 million cells of 20 types"
    report(work, peak_memory(slide) / 1024, "GB", at_most=2)
    whole_comparison()
    finish()
