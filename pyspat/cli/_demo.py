"""Analyse the forest fires of Castilla-La Mancha, and write figures and a summary."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyspat import datasets, simulate
from pyspat.bridge._engine import r_loads
from pyspat.core import PointPattern, Window
from pyspat.core.files._replacing import replacing
from pyspat.envelopes import envelope
from pyspat.kernel import Trend, kernel_intensity, select_bandwidth
from pyspat.pairs import l_function


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("pyspat-demo"), help="folder (default: pyspat-demo)"
    )


def run(arguments: argparse.Namespace) -> int:
    import matplotlib

    from pyspat.replicated import MultiplicativeComponents

    matplotlib.use("Agg")
    folder: Path = arguments.out
    folder.mkdir(parents=True, exist_ok=True)
    lines: list[str] = []

    def say(line: str) -> None:
        lines.append(line)
        print(line, flush=True)

    def save(name: str, drawn: Any, title: str | None = None) -> None:
        if title:
            drawn.set_title(title)
        with replacing(folder / f"{name}.png") as file:
            drawn.figure.savefig(file, dpi=130, bbox_inches="tight")

    if r_loads():
        fires = datasets.spatstat("clmfires")
        say("Forest fires in Castilla-La Mancha, 1998-2007 (clmfires of spatstat.data; J. Mateu)")
        say("Until 2003 many were put at their district's centre, which misleads Diggle's rule.")
    else:
        fires = _simulated_fires()
        say("R is not available, so this runs natively, on SIMULATED fires. See `pyspat doctor`.")
    say(f"{len(fires):,} fires in {fires.window.area:,.0f} square {fires.units}")
    save("pattern", fires.plot(mark="cause"), "Fires by cause")

    bandwidths = [select_bandwidth(fires, rule, refine=True) for rule in ("diggle", "cvl")]
    for name, bandwidth in zip(("Diggle", "Cronie-van Lieshout"), bandwidths, strict=True):
        say(f"{name} bandwidth: {bandwidth.sigma:.3g} {fires.units} (engine: {bandwidth.engine})")
        save(f"bandwidth-{bandwidth.method}", bandwidth.plot(), f"{name} bandwidth")
    intensity = kernel_intensity(fires, bandwidths[-1], shape=256)
    peak = np.nanmax(intensity.values)
    say(f"Kernel intensity: up to {peak:.3g} fires per square {fires.units.singular}")
    save("intensity", fires.window.plot(intensity.plot()), "Kernel intensity of fires")

    marks: Any = fires.marks
    lightning = fires[(marks["cause"] == "lightning") & (marks["date"] >= "2004-01-01")]
    test = envelope(lightning, l_function, intensity=Trend(), n_simulations=199, rng=0)
    verdict = "rejected" if test.rejected else "not rejected"
    say(
        f"Are the {len(lightning):,} lightning fires from 2004 on independent, given a trend at "
        f"scale {test.scale:g} {fires.units}?"
    )
    say(f"  Global envelope test of L: p = {test.pvalue:.3g}, {verdict} (engine: {test.engine})")
    save("envelope", test.plot(centred=True))

    months = fires.split("date", freq="M")
    model = MultiplicativeComponents(2, smoothing="rule").fit(months)
    busiest = months["date"].iloc[model.scores_[:, 0].argmax()]
    say(f"Multiplicative component model of {len(months)} months:")
    sigmas = " and ".join(f"{sigma:.3g}" for sigma in model.sigma_)
    on_log_scale = " and ".join(f"{sigma:.2g}" for sigma in model.log_scale_sigma_)
    say(f"  sigma = {sigmas} {fires.units}, or {on_log_scale} on the log scale")
    say(f"  the first score peaks in {busiest:%B %Y}")
    say(f"  held-out gain over one pooled kernel density: {model.gain_:.3g} per month")
    save("components", model.plot_components())
    save("scores", model.plot_scores())

    with replacing(folder / "summary.txt") as file:
        file.write_text("\n".join(lines) + "\n", encoding="utf-8")
    print(f"Figures and summary.txt are in {folder}")
    return 0


def _simulated_fires() -> PointPattern:
    """Ten years of clustered lightning fires in summer, and of accidents in the west all year."""
    rng = np.random.default_rng(0)
    corners = [(20, 60), (210, 10), (380, 90), (340, 290), (190, 370), (120, 240), (0, 190)]
    region = Window.polygon(corners, units=("kilometre", "kilometres"))
    storms = simulate.thomas(0.004, 5, 5, region, rng=rng).xy
    storms = storms[rng.random(len(storms)) < storms[:, 0] / 380]
    accidents = simulate.poisson(lambda x, y: 0.08 * np.exp(-x / 150), region, rng=rng).xy
    days = np.concatenate([rng.normal(205, 30, len(storms)), rng.uniform(0, 365, len(accidents))])
    days += 365.25 * rng.integers(10, size=len(days))
    marks = {
        "cause": ["lightning"] * len(storms) + ["accident"] * len(accidents),
        "date": pd.Timestamp("1998-01-01") + pd.to_timedelta(days.astype(int), "D"),
    }
    return PointPattern(np.vstack([storms, accidents]), region, marks)
