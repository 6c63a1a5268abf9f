"""How often `envelope` rejects at 5%: the simple nulls, the kernel routes, and Trend.

Each row has 400 patterns, and each test 39 simulations. A row that should keep its level and is
above 6% then gets 1,200 more. The seeds are a row's number and the pattern's. Pass numbers to run
only those rows.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import joblib
import numpy as np
import pandas as pd

import pyspat as ps
from pyspat.kernel._given import ZeroIntensityError

SEED, SIMULATIONS = 13, 39
PATTERNS, MORE, DOUBT = 400, 1200, 0.06
HOLDS, FINDS, ANY = (0.0, 0.07), (0.9, 1.0), (0.0, 1.0)

SQUARE = ps.Window.rectangle((0, 1), (0, 1))
DISC = ps.Window.disc((0.5, 0.5), 0.5)
HOLED = ps.Window.polygon(
    [(0, 0.1), (0.6, 0), (1, 0.35), (0.95, 1), (0.5, 0.8), (0.05, 0.95)],
    [[(0.5, 0.35), (0.75, 0.4), (0.7, 0.6), (0.45, 0.55)]],
)


def peak(x, y, centre, sd):
    return np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / (2 * sd**2))


def bump(x, y):
    return 30 + 850 * peak(x, y, (0.5, 0.5), 0.15)


def two_bumps(x, y):
    return 30 + 1200 * peak(x, y, (0.3, 0.3), 0.1) + 1000 * peak(x, y, (0.7, 0.65), 0.12)


def slope(x, y):
    return 600 * np.exp(-3 * x)


def spike(x, y):
    return 60 + 6000 * peak(x, y, (0.43, 0.55), 0.06)


def poisson(intensity, window=SQUARE):
    return partial(ps.simulate.poisson, intensity, window)


@cache
def scotts_estimate(name):
    X = ps.datasets.spatstat(name).with_marks(None)
    return ps.kernel_intensity(X, "scott", engine="native"), X.window


def like(name, rng):
    return ps.simulate.poisson(*scotts_estimate(name), rng=rng)


def two_types(first, second, rng):
    parts = [ps.simulate.poisson(intensity, SQUARE, rng=rng).xy for intensity in (first, second)]
    types = pd.Categorical(np.repeat(["a", "b"], list(map(len, parts))))
    return ps.PointPattern(np.vstack(parts), SQUARE, types)


def thomas_on_the_bump(sd, offspring, rng):
    X = ps.simulate.thomas(880 / offspring, sd, offspring, SQUARE, rng=rng)
    return X[rng.random(len(X)) < bump(*X.xy.T) / 880]


TRUTHS = {
    "constant": poisson(200),
    "constant, in a disc": poisson(200, DISC),
    "constant, in a polygon with a hole": poisson(200, HOLED),
    "bump": poisson(bump),
    "two bumps": poisson(two_bumps),
    "exponential slope": poisson(slope),
    "ten times the bump": poisson(lambda x, y: 10 * bump(x, y)),
    "a fifth of the bump": poisson(lambda x, y: bump(x, y) / 5),
    "bump, in a disc": poisson(bump, DISC),
    "bump, in a polygon with a hole": poisson(bump, HOLED),
    "spike": poisson(spike),
    **{f"like `{name}`": partial(like, name) for name in ("gorillas", "bei", "chorley")},
    "two types, both on the bump": partial(two_types, bump, bump),
    "two types, on the bump and the slope": partial(two_types, bump, slope),
    "Thomas (sd 0.015, 3 a parent) on the bump": partial(thomas_on_the_bump, 0.015, 3),
    "Thomas (sd 0.02, 2 a parent) on the bump": partial(thomas_on_the_bump, 0.02, 2),
}
STATISTICS = {
    "L": {},
    "cross-type L": {"types": ("a", "b")},
    "pair correlation": {"statistic": ps.pair_correlation},
}


@dataclass(frozen=True)
class Row:
    null: str
    options: dict | Callable  # for envelope, or a function that makes them from the pattern
    truth: str
    statistic: str = "L"
    bounds: tuple = HOLDS


def trend(truth, statistic="L", bounds=HOLDS, scale=None):
    label = f"`Trend({scale or ''})`"
    return Row(label, {"intensity": ps.Trend(scale)}, truth, statistic, bounds)


def with_bandwidth(rule, X):
    return {"intensity": ps.select_bandwidth(X, rule, engine="native")}


def with_own_image(X):
    return {"intensity": ps.kernel_intensity(X, "cvl", engine="native")}


def to_far_distances(X):
    return {"intensity": ps.Trend(), "rmax": 1.5 * ps.Trend().scale_for(X)}


_CONSTANT = ["constant", "constant, in a disc", "constant, in a polygon with a hole"]
_NOT_REFITTED = {"null": ps.simulate.InhomogeneousPoisson(ps.Trend(), fixed_count=True)}
ROWS = [
    trend("constant"),
    trend("bump"),
    trend("Thomas (sd 0.015, 3 a parent) on the bump", bounds=FINDS),
    trend("two bumps"),
    trend("exponential slope"),
    trend("ten times the bump"),
    trend("a fifth of the bump"),
    trend("bump, in a disc"),
    trend("bump, in a polygon with a hole"),
    trend("like `gorillas`"),
    trend("like `bei`"),
    trend("like `chorley`"),
    trend("two types, on the bump and the slope", "cross-type L"),
    trend("bump", "pair correlation"),
    trend("spike"),
    trend("spike", bounds=ANY, scale=0.17),
    trend("Thomas (sd 0.02, 2 a parent) on the bump", bounds=ANY),
    Row("`Trend()`, to 1.5 scales", to_far_distances, "bump"),
    Row("`Trend()` in the null alone", _NOT_REFITTED, "bump", bounds=ANY),
    *(Row(f'`"{null}"`', {"null": null}, one) for null in ("csr", "binomial") for one in _CONSTANT),
    Row('`"labelling"`', {"null": "labelling"}, "two types, both on the bump", "cross-type L"),
    Row("the true intensity", {"intensity": slope}, "exponential slope"),
    Row("the true intensity", {"intensity": bump}, "bump, in a polygon with a hole"),
    Row("a CvL Bandwidth", partial(with_bandwidth, "cvl"), "bump", bounds=ANY),
    Row("the pattern's own CvL Image", with_own_image, "constant", bounds=ANY),
    Row('`intensity="scott"`', {"intensity": "scott"}, "bump", bounds=ANY),
    Row('a `"ppl"` Bandwidth', partial(with_bandwidth, "ppl"), "bump", bounds=ANY),
    Row("a CvL Bandwidth", partial(with_bandwidth, "cvl"), "like `gorillas`", bounds=ANY),
    Row('`intensity="cvl"`', {"intensity": "cvl"}, "bump", bounds=ANY),
]


def is_rejected(number, k):
    """None if a kernel estimate is zero at some point, which `envelope` refuses."""
    row, rng = ROWS[number], np.random.default_rng([SEED, number, k])
    X = TRUTHS[row.truth](rng=rng)
    options = row.options(X) if callable(row.options) else row.options
    options = options | STATISTICS[row.statistic]
    try:
        return ps.envelope(
            X, n_simulations=SIMULATIONS, rng=rng, engine="native", **options
        ).rejected
    except ZeroIntensityError:
        return None


def outcomes(number):
    warnings.simplefilter("ignore", ps.PyspatWarning)  # that a route is not calibrated, above all
    found = [is_rejected(number, k) for k in range(PATTERNS)]
    if ROWS[number].bounds == HOLDS and found.count(True) > DOUBT * PATTERNS:
        found += [is_rejected(number, PATTERNS + k) for k in range(MORE)]
    return found


def main(numbers):
    print("| Null | Truth | Statistic | Patterns | Rejected |\n| --- | --- | --- | --- | --- |")
    results = joblib.Parallel(n_jobs=-1, return_as="generator", batch_size=1)(
        map(joblib.delayed(outcomes), numbers)
    )
    missed = []
    for number, found in zip(numbers, results, strict=True):
        row, refused = ROWS[number], found.count(None)
        share = found.count(True) / (len(found) - refused)
        count = f"{len(found) - refused:,}" + (f" ({refused} more refused)" if refused else "")
        print(f"| {row.null} | {row.truth} | {row.statistic} | {count} | {share:.1%} |", flush=True)
        if not row.bounds[0] <= share <= row.bounds[1]:
            missed.append(number)
    print(f"\nRows outside their bounds: {missed or 'none'}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main([int(number) for number in sys.argv[1:]] or range(len(ROWS))))
