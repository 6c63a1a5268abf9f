"""Analyse your own points: bandwidths, an intensity map, an envelope test, a component model."""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyspat._version import __version__
from pyspat.bridge._engine import requested_engine
from pyspat.cli import _analyse_replicates, _input
from pyspat.cli._images import warn_of_images
from pyspat.cli._report import Report, reporting
from pyspat.cli._wording import reworded
from pyspat.core import Bandwidth, PointPattern
from pyspat.core._warnings import muted, warn
from pyspat.envelopes import envelope
from pyspat.kernel import Trend, kernel_intensity, select_bandwidth
from pyspat.pairs import l_function
from pyspat.pairs._global import trend_rmax
from pyspat.saving import save

_RULES = {"cvl": "Cronie-van Lieshout", "diggle": "Diggle", "ppl": "Likelihood", "scott": "Scott"}
_SETTINGS: dict[str, dict[str, Any]] = {"cvl": {"refine": True}, "scott": {"isotropic": True}}
_FEWEST_POINTS = 5
_NEIGHBOURS = (
    200  # per point within the default rmax, beyond which the test costs much and adds little
)


def _whole(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"expected a whole number from {least}, not {text!r}")
        return int(text)

    return read


def _length(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a length above zero, not {text!r}")


def _bandwidth(text: str) -> str | float:
    try:
        return text.lower() if text.lower() in _RULES else _length(text)
    except argparse.ArgumentTypeError:
        message = f"expected a length above zero or one of {', '.join(_RULES)}, not {text!r}"
        raise argparse.ArgumentTypeError(message) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _input.add_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    add = parser.add_argument_group("analysis").add_argument
    add(
        "--bandwidth",
        type=_bandwidth,
        default="cvl",
        help="of the map: cvl (default), diggle, ppl, scott or a length",
    )
    add(
        "--pixels",
        type=_whole(2),
        default=256,
        metavar="N",
        help="along the map's longer side (default: 256)",
    )
    add(
        "--null",
        choices=("csr", "inhomogeneous"),
        default="csr",
        help="complete randomness (default), or a Poisson process with a smooth trend",
    )
    add(
        "--scale",
        type=_length,
        metavar="LENGTH",
        help="of that trend: what varies more slowly is not clustering (default: from the points)",
    )
    add("--simulations", type=_whole(19), default=199, metavar="N", help="default: 199")
    add("--rmax", type=_length, metavar="LENGTH", help="the largest distance tested")
    add("--seed", type=_whole(0), default=0, metavar="N", help="default: 0")
    add("--engine", choices=("auto", "r", "native"), help="default: native, or $PYSPAT_ENGINE")
    add("--jobs", type=_whole(1), metavar="N", help="workers; the results do not depend on it")
    add = parser.add_argument_group("component model").add_argument
    add("--replicate-by", metavar="COLUMN", help="fit a component model to these replicates")
    add("--period", help="for dates: hour, day, week, month, quarter, year, or such as 10D")
    add("--start", metavar="DATE", help="in the first period, if that has no points")
    add("--end", metavar="DATE", help="in the last period, if that has no points")
    add("--model", choices=("additive", "multiplicative"), help="default: additive")
    add(
        "--estimator",
        choices=("converged", "localised"),
        help="of the additive model; localised components keep to regions (default: converged)",
    )
    add("--components", type=_whole(1), metavar="N", help="default: 2")
    add(
        "--smoothing",
        choices=("rule", "cv"),
        help="by the evidence (default), or checked by cross-validation too, which is slower",
    )
    add(
        "--day-first",
        dest="dayfirst",
        action="store_const",
        const=True,
        help="01/02 is in February",
    )
    add(
        "--month-first", dest="dayfirst", action="store_const", const=False, help="it is in January"
    )
    add("--text-labels", action="store_true", help="take the column's values exactly as written")


def run(arguments: argparse.Namespace) -> int:
    _analyse_replicates.check_arguments(arguments)
    if arguments.scale is not None and arguments.null != "inhomogeneous":
        raise ValueError("--scale belongs to the null model's trend. Add --null inhomogeneous.")
    # Results should not depend on whether R is installed, and R takes minutes on large patterns.
    chosen_engine = arguments.engine or os.environ.get("PYSPAT_ENGINE")
    engine = requested_engine(arguments.engine) if chosen_engine else "native"
    work = {"engine": engine, "n_jobs": arguments.jobs}
    marks = [] if arguments.replicate_by is None else [arguments.replicate_by]
    inputs = [arguments.points, arguments.window or ""]
    with reporting(arguments.out.expanduser(), inputs) as report:
        text = marks if arguments.text_labels else []
        data = _input.read_input(arguments, marks, dayfirst=arguments.dayfirst, text=text)
        with reworded():
            data.pattern._require_points(_FEWEST_POINTS, "The analysis")
            warn_of_images(data, arguments.replicate_by)
            replicates = _analyse_replicates.split(data, arguments) if marks else None
            X = data.pattern._bare()
            if (arguments.rmax or 0) > (most := math.hypot(*X.window._sides) / 2):
                raise ValueError(
                    f"--rmax {arguments.rmax:g} is more than half the way across the window, "
                    f"{most:,.5g} {X.units}, where few pairs can be seen. Lower it."
                )
            _describe(report, data, arguments)
            bandwidths = _bandwidths(report, X, work)
            chosen = bandwidths.get(arguments.bandwidth) or Bandwidth._unchecked(
                sigma=arguments.bandwidth, method="given", units=X.units, engine=engine
            )
            if arguments.bandwidth == "cvl":
                _warn_if_too_smooth(chosen, bandwidths["scott"])
            _intensity(report, X, chosen, arguments, engine)
            _envelope(report, X, arguments, work)
            if replicates is not None:
                _analyse_replicates.fit(report, replicates, arguments)
    print(f"Figures, tables and summary.json are in {arguments.out}")
    return 0


def _describe(report: Report, data: _input.Input, arguments: argparse.Namespace) -> None:
    X = data.pattern
    for line in data.lines():
        report.say(line)
    report.summary |= {
        "pyspat_version": __version__,
        "input": {"points": arguments.points, "window": arguments.window},
        "columns": list(data.columns),
        "seed": arguments.seed,
        "n_rows": data.n_rows,
        "n_points": len(X),
        "n_left_out": len(data.left_out),
        "crs": data.describe_crs(),
        "units": str(X.units),
        "area": X.window.area,
        "mean_intensity": len(X) / X.window.area,
    }
    if len(data.left_out):
        report.table("left-out", data.left_out)
    report.figure("pattern", X._bare().plot(), f"{len(X):,} points")
    save(X._bare(), report.folder / "pattern.pyspat")


def _bandwidths(report: Report, X: PointPattern, work: dict[str, Any]) -> dict[str, Bandwidth]:
    found: dict[str, Bandwidth] = {}
    rows: dict[str, dict[str, Any]] = {}
    for rule, name in _RULES.items():
        found[rule] = bandwidth = select_bandwidth(X, rule, **_SETTINGS.get(rule, {}), **work)
        rows[rule] = {"sigma": bandwidth.sigma, "at_limit": bandwidth.at_limit}
        rows[rule]["engine"] = bandwidth.engine
        limit = ", at the limit of the search" if bandwidth.at_limit else ""
        report.say(f"{name} bandwidth: {bandwidth.sigma:,.5g} {X.units}{limit}")
        if bandwidth.candidates is not None:
            report.figure(f"bandwidth-{rule}", bandwidth.plot(), f"{name} bandwidth")
    report.summary["bandwidths"] = rows
    report.table("bandwidths", pd.DataFrame([{"method": rule} | row for rule, row in rows.items()]))
    return found


def _warn_if_too_smooth(cvl: Bandwidth, scott: Bandwidth) -> None:
    """Scott's is about the most smoothing that any density of the points' spread calls for."""
    if (ratio := float(cvl) / float(scott)) > 2:
        warn(
            f"The Cronie-van Lieshout bandwidth is {ratio:.1f} times Scott's, so the map is much "
            "too smooth. That happens where the points leave a large part of the window empty. "
            "Check the window, and use --bandwidth scott."
        )


def _intensity(
    report: Report, X: PointPattern, bandwidth: Any, arguments: argparse.Namespace, engine: Any
) -> None:
    size = max(X.window._sides) / arguments.pixels
    if float(bandwidth) < size / 2:
        warn(
            f"The bandwidth, {float(bandwidth):.3g} {X.units}, is small beside the map's pixels "
            f"of {size:.3g}, so the map shows little more than their counts. Raise --bandwidth "
            "or --pixels."
        )
    image = kernel_intensity(X, bandwidth, pixel_size=size, engine=engine)
    known = ~np.isnan(image.values).ravel()
    if not known.any():
        raise ValueError("The window is too thin to hold a pixel of the map. Raise --pixels.")
    x, y = image._grid.centres()[known].T
    values = image.values.ravel()[known]
    report.table("intensity", pd.DataFrame({"x": x, "y": y, "intensity": values}))
    title = f"Kernel intensity, sigma = {float(bandwidth):,.5g} {X.units}"
    report.figure("intensity", X.window.plot(image.plot()), title)
    peak = values.argmax()
    report.summary["intensity"] = {
        "sigma": float(bandwidth),
        "method": bandwidth.method,
        "minimum": values.min(),
        "maximum": values[peak],
        "peak": [x[peak], y[peak]],
        "integral": image.integral(),
    }
    report.say(f"{title}: up to {values[peak]:.4g} points per square {X.units.singular}")


def _trend(report: Report, X: PointPattern, arguments: argparse.Namespace) -> Trend:
    trend = Trend(arguments.scale)._settled(X)
    with muted():  # the test gives the same advice
        image = trend.map(X, pixel_size=max(X.window._sides) / arguments.pixels)
    title = f"Trend at scale {trend.scale:,.5g} {X.units}"
    report.figure("trend", X.window.plot(image.plot()), title)
    report.say(f"{title}, for the test; --scale sets it, and --bandwidth only the kernel map")
    return trend


def _envelope(report: Report, X: PointPattern, arguments: argparse.Namespace, work: Any) -> None:
    from pyspat._neighbours._corrections import default_rmax

    null: dict[str, Any]
    if arguments.null == "csr":
        null, usual = {"null": "binomial"}, default_rmax(X.window, len(X))
    else:
        null = {"intensity": _trend(report, X, arguments)}
        usual = trend_rmax(X.window, len(X), null["intensity"].scale)
    crowded = math.sqrt(_NEIGHBOURS * X.window.area / (math.pi * len(X)))
    rmax = arguments.rmax or min(usual, crowded)
    test = envelope(
        X,
        l_function,
        rmax=rmax,
        n_simulations=arguments.simulations,
        rng=arguments.seed,
        **null,
        **work,
    )
    report.table("envelope", test.to_frame().assign(outside=test.outside))
    report.figure("envelope", test.plot(centred=True))
    save(test, report.folder / "envelope.pyspat")
    names = ("null", "kind", "n_simulations", "alpha", "pvalue", "rejected", "engine")
    facts = {name: getattr(test, name) for name in names}
    report.summary["envelope_test"] = {"statistic": test.name, "rmax": test.r[-1]} | facts
    if test.scale is not None:
        report.summary["envelope_test"]["scale"] = test.scale
    verdict = "rejected" if test.rejected else "not rejected"
    report.say(
        f"Global envelope test of L up to {test.r[-1]:,.5g} {X.units}, against {test.null}: "
        f"p = {test.pvalue:.3g}, {verdict}"
    )
