"""Annual curves at Spanish weather stations, with the bandwidths of Diggle and of CvL.

The data are the Agencia Estatal de Meteorología's, as compiled by Febrero Bande and Oviedo de la
Fuente for the R package fda.usc.
"""

import itertools

import matplotlib.pyplot as plt
import pandas as pd
from marks_scenarios import DCOV, L2, results_file, show
from real_data import available

import pyspat as ps

CURVES = ["temp_c", "wind_ms", "log_precip"]
MARGIN = 50_000  # metres round the stations' convex hull: the source gives no window
# The level of the paper's real example. Diggle's bandwidth is so small here that the more isolated
# stations have almost no leave-one-out intensity, so each counts in its own estimate.
OPTIONS = {"alpha": 0.1, "n_simulations": 9999, "leave_one_out": False, "rng": 0}


def stations():
    """The 64 stations outside the Canary Islands, in UTM zone 30."""
    table = ps.datasets.weather_stations()
    points = table.loc[table.geometry.y > 31, ["name", "geometry"]].to_crs("EPSG:25830")
    window = ps.Window.convex_hull(points).dilation(MARGIN)
    days = ps.datasets.weather_curves()
    curves = ps.FunctionalMarks.from_long(days, point="station", grid="day", value=CURVES)
    return ps.PointPattern.from_geodataframe(points, window, curves=curves.for_points(points.index))


def main():
    if not available(ps.datasets.weather_stations, ps.datasets.weather_curves):
        return
    X, rows, tests = stations(), {}, {}
    bandwidths = {rule: ps.select_bandwidth(X, rule) for rule in ("diggle", "cvl")}
    print(X, *bandwidths.values(), sep="\n", end="\n\n")
    for mark, setting, rule in itertools.product(CURVES, (L2, DCOV), bandwidths):
        options = OPTIONS | setting | {"mark": mark, "intensity": bandwidths[rule]}
        key = mark, setting["test_function"], rule
        tests[key] = ps.marks.local_test(X, adjust="bh", **options)
        rows[key] = {
            "global p": f"{ps.marks.global_test(X, **options).pvalue:.4f}",
            "rejected": (tests[key].pvalues <= OPTIONS["alpha"]).sum(),
            "after Benjamini-Hochberg": tests[key].rejected.sum(),
        }
    show(pd.DataFrame(rows).T, f"Stations rejected at alpha = {OPTIONS['alpha']}", "stations")
    both = tests["temp_c", "dcov", "diggle"].rejected & tests["temp_c", "dcov", "cvl"].rejected
    print(f"Temperature by dcov, adjusted, with both bandwidths ({both.sum()}):")
    print("; ".join(X.marks["name"][both]))

    figure, panels = plt.subplots(2, 3, figsize=(18, 9), layout="constrained")
    for axes, rule in zip(panels, bandwidths, strict=True):
        test = tests["temp_c", "dcov", rule]
        test.plot(axes[0])
        test.plot_curves(axes[1]).set_title(f"Temperature, with the {rule} bandwidth")
        test.envelope(test.pvalues.argmin()).plot(axes[2])
    figure.savefig(results_file("stations.png"), dpi=90)


if __name__ == "__main__":
    main()
