"""The levels of the model checks, and the level and power of the tests of independence."""

import sys
from typing import NamedTuple

import numpy as np
from cox_studies import poisson_events, publish, quiet
from scipy.signal import lfilter

from pyspat import cox

SPIRAL = cox.spiral(n_steps=1000)
BURSTY = cox.OUCox(rate=1 / 128, decay=1, speed=1, jump_mean=16, background=0.05, ambit="square")
STEP = 0.1  # of the walks, in seconds
WALK = cox.foraging_walk(120, step=STEP, rng=0)
CONSTANT = cox.OUCox(rate=0.001, decay=1, speed=10, jump_mean=3)


def residual_levels(rng, count=600):
    runs = []
    for _ in range(count):
        result = BURSTY.filter(SPIRAL, BURSTY.simulate_events(SPIRAL, rng=rng), rng=rng)
        path = result.residuals()
        leaves = (np.abs(path.values) > 2 * np.sqrt(path.variance)).any()
        runs.append(
            [path.values[-1] / 80**0.5, leaves, path.rejected, result.time_rescaling().rejected]
        )
    ends, leaves, rejected, rescaled = np.transpose(runs)
    smoothed = [smoother_residual(rng) for _ in range(60)]
    rows = {
        "Res(T) / sqrt(T): mean": ends.mean(),
        "Res(T) / sqrt(T): variance": ends.var(),
        "the same from the smoother, 60 data sets: mean": np.mean(smoothed),
        "path leaves 2 sqrt(t)": leaves.mean(),
        "path leaves the 5% whole-path bound": rejected.mean(),
        "time rescaling rejects at 5%": rescaled.mean(),
    }
    table = {"quantity": list(rows), "value": list(rows.values())}
    publish(f"Residuals on the spiral, {count} data sets, true parameters", "residuals", table)
    return rejected.mean() < 0.075 and rescaled.mean() < 0.075


def smoother_residual(rng):
    events = BURSTY.simulate_events(SPIRAL, rng=rng)
    t = np.union1d(SPIRAL.t, events)
    track, options = cox.Track(t, SPIRAL.at(t)), {"n_chains": 1, "n_warmup": 50, "n_paths": 40}
    mean = cox.sample_posterior(
        BURSTY, track, events, free=(), n_draws=160, rng=rng, **options
    ).intensity
    at_events = mean[np.searchsorted(t, events)]
    return ((at_events**-0.5).sum() - np.sqrt(mean[:-1]) @ np.diff(t)) / 80**0.5


def count_checks(truth, rng, n_simulations):
    """The checks in space and in time of a constant rate, fitted to one data set."""
    options = {"n_chains": 1, "n_warmup": 100, "n_draws": 200, "n_paths": 1, "rng": rng}
    post = cox.sample_posterior(CONSTANT, WALK, truth.simulate_events(WALK, rng=rng), **options)
    checks = (post.check_space, post.check_time)
    return [check(3, n_simulations=n_simulations, rng=rng) for check in checks]


def count_check_levels(rng, count=60):
    pairs = [count_checks(CONSTANT, rng, n_simulations=200) for _ in range(count)]
    pvalues = np.array([[check.pvalue for check in pair] for pair in pairs])
    rows = [
        {
            "check": name,
            "data sets": count,
            "rejected": (p <= 0.05).mean(),
            "median p": np.median(p),
        }
        for name, p in zip(("space", "time"), pvalues.T, strict=True)
    ]
    levels = publish("The one p-value of a count check, under the true model", "count_check", rows)
    return levels["rejected"].max() < 0.1


def predictive_levels(rng, count=60):
    place = CONSTANT.replace(rate=cox.ZernikeRate([-7.5, 1, 1.5, 0, -1, 0], WALK.window))
    step = CONSTANT.replace(rate=cox.PiecewiseRate([[[3e-4]], [[17e-4]]], WALK.window, breaks=[60]))
    rows = []
    for name, truth, runs in (
        ("right", CONSTANT, count),
        ("place field", place, 20),
        ("step", step, 20),
    ):
        pairs = [count_checks(truth, rng, n_simulations=50) for _ in range(runs)]
        pvalues = [[p for check in pair for p in check.pvalues.values()] for pair in pairs]
        columns = ("space, counts", "space, products", "time, counts", "time, products")
        shares = dict(zip(columns, (np.array(pvalues) <= 0.05).mean(axis=0), strict=True))
        rows.append({"truth": name, "data sets": runs} | shares)
    publish("Posterior predictive p <= 0.05, fitting a constant jump rate", "predictive", rows)
    return max(list(rows[0].values())[2:]) < 0.1


def static_field(rng, length=12.0):
    """A unit Gaussian field with a Gaussian covariance, as a sum of plane waves."""
    waves, phases = rng.normal(0, 1 / length, (2, 40)), rng.uniform(0, 2 * np.pi, 40)
    return lambda xy: np.cos(xy @ waves + phases).sum(axis=-1) / np.sqrt(20)


def gain(rng, count):
    """A unit Ornstein-Uhlenbeck process with a time scale of 3 s."""
    memory = np.exp(-STEP / 3)
    noise = rng.normal(0, np.sqrt(1 - memory**2), count)
    return lfilter([1], [1, -memory], noise, zi=[memory * rng.normal()])[0]


class Truth(NamedTuple):
    """What enters the log rate, and whether that also slows the track."""

    name: str
    field: bool = False
    gain: bool = False
    slows: bool = False


NULLS = (
    Truth("flat"),
    Truth("field", field=True),
    Truth("field and gain", field=True, gain=True),
)
ALTERNATIVES = (
    Truth("gain slows the track", gain=True, slows=True),
    Truth("field slows the track", field=True, slows=True),
)


def scenario(truth, duration, rng):
    """A track, events at about 2 a second, and the field over its mean in each interval."""
    field, over_time, speed = static_field(rng), gain(rng, round(duration / STEP)), 15.0
    if truth.slows and truth.gain:

        def speed(t, x, y):
            return min(15 * np.exp(-0.7 * over_time[round(t / STEP)]), 300)

    elif truth.slows:

        def speed(t, x, y):
            return 15 * np.exp(-0.5 * field(np.array([x, y])))

    track = cox.foraging_walk(duration, speed=speed, step=STEP, rng=rng)
    logs = np.zeros(len(over_time))
    if truth.field:
        logs += field(track.xy[:-1]) - 0.5
    if truth.gain:
        logs += 0.7 * over_time - 0.7**2 / 2
    return track, poisson_events(track, 2 * np.exp(logs), rng), np.exp(logs)


def leaves_band(track, events, rng, known):
    weights = None if known is None else lambda t: known[(t / STEP).astype(int)]
    curve = cox.weighted_l_function(track, events, weights=weights, rng=rng)
    return curve.outside.any()


def rejection_rates(truth, duration, count, rng):
    tests, bands = [], []
    while len(tests) < count:
        track, events, weights = scenario(truth, duration, rng)
        if not len(events):
            continue
        tests.append([test(track, events).rejected for test in (cox.shift_test, cox.rotation_test)])
        if len(bands) < 200 and duration == 120:
            bands.append([leaves_band(track, events, rng, known) for known in (None, weights)])
    shares = [*np.mean(tests, axis=0), *(np.mean(bands, axis=0) if bands else [np.nan] * 2)]
    columns = ("shift", "rotation", "L leaves its band", "with true weights")
    return {"scenario": truth.name, "seconds": duration, "runs": count} | dict(
        zip(columns, shares, strict=True)
    )


def independence_tests(rng):
    nulls = [
        rejection_rates(truth, duration, count, rng)
        for duration, count in ((120, 1000), (40, 500))
        for truth in NULLS
    ]
    levels = publish("Rejections at 5%, field independent of the track", "test_levels", nulls)
    alternatives = [
        rejection_rates(truth, duration, 200, rng)
        for duration in (120, 40)
        for truth in ALTERNATIVES
    ]
    publish("Rejections at 5%, under dependence", "test_power", alternatives)
    return levels.loc[levels["seconds"] == 120, ["shift", "rotation"]].to_numpy().max() < 0.08


def selected_bandwidth_levels(rng, count=100):
    rows = []
    for rule in ("cvl", "scott"):
        rejected = []
        for _ in range(count):
            track, events, _ = scenario(NULLS[-1], 120, rng)
            tests = (cox.shift_test, cox.rotation_test)
            rejected.append([test(track, events, bandwidth=rule).rejected for test in tests])
        shift, rotation = np.mean(rejected, axis=0)
        rows.append({"rule": rule, "runs": count, "shift": shift, "rotation": rotation})
    levels = publish("Rejections at 5%, with a selected bandwidth", "selected_bandwidth", rows)
    return levels[["shift", "rotation"]].to_numpy().max() < 0.1


def main():
    studies = (
        independence_tests,
        residual_levels,
        predictive_levels,
        count_check_levels,
        selected_bandwidth_levels,
    )
    with quiet():
        held = [study(np.random.default_rng(seed)) for seed, study in enumerate(studies)]
    return int(not all(held))


if __name__ == "__main__":
    sys.exit(main())
