"""The filters on known truth: Eden's coefficients, and the likelihood's decay and speed."""

import sys

import numpy as np
from cox_studies import poisson_events, publish, quiet

from pyspat import cox

START, SPREAD, NOISE = np.array([0.3, -1.0, 1.0, 0.0, -0.7, 0.3]), 0.25, 0.002


def eden_run(rng, n_particles):
    """Coefficients that follow the filter's own state equation, against their estimates."""
    track = cox.foraging_walk(200, step=0.02, rng=rng)
    drift = rng.normal(0, np.sqrt(NOISE * 0.02), (len(track) - 1, 6)).cumsum(axis=0)
    truth = rng.normal(START, np.sqrt(SPREAD)) + drift
    rates = np.exp((cox.zernike(track.xy[:-1], track.window) * truth).sum(axis=1))
    result = cox.eden_filter(
        track,
        poisson_events(track, rates, rng),
        initial=START,
        initial_covariance=SPREAD,
        state_noise=NOISE,
        step=0.02,
        n_particles=n_particles,
        rng=rng,
    )
    errors = (result.coefficients - truth)[5000:]
    covered = np.abs(errors) < 1.645 * result.standard_errors[5000:]
    unaided = ((truth - START)[5000:] ** 2).mean()
    return covered.mean(), (errors**2).mean(), unaided, result.residuals().rejected


def eden_recovery(rng):
    rows = []
    for n_particles, count in ((None, 300), (1000, 30)):
        covered, error, unaided, rejected = np.mean(
            [eden_run(rng, n_particles) for _ in range(count)], 0
        )
        rows.append(
            {"filter": "particles" if n_particles else "recursion", "data sets": count}
            | {"90% intervals cover": covered, "rms error": error**0.5}
            | {"without the events": unaided**0.5, "residual rejects": rejected}
        )
    table = publish("Eden's filter in the second half of 200 s", "eden", rows)
    return table["90% intervals cover"].between(0.85, 0.93).all()


def likelihood_recovery(rng, count=10):
    track = cox.foraging_walk(600, step=0.1, rng=rng)
    model, best = cox.OUCox(rate=0.002, decay=1, speed=6, jump_mean=5), []
    axes = {"decay": [0.5, 1, 2], "speed": [3, 6, 12], "n_particles": 200, "n_repeats": 1}
    for _ in range(count):
        events = model.simulate_events(track, rng=rng)
        best.append(cox.likelihood_grid(model, track, events, rng=rng, **axes).best)
    repeats = [
        model.filter(track, events, n_particles=800, rng=rng).log_likelihood for _ in range(10)
    ]
    row = {
        "data sets": count,
        "true decay chosen": sum(each.decay == 1 for each in best),
        "true speed chosen": sum(each.speed == 6 for each in best),
        "events in the last": len(events),
        "sd of its log-likelihood, 800 particles": np.std(repeats, ddof=1),
    }
    publish("A 3 x 3 grid with steps of a factor 2, on 600 s", "likelihood", [row])
    return min(row["true decay chosen"], row["true speed chosen"]) > count / 2


def main():
    with quiet():
        held = [
            eden_recovery(np.random.default_rng(0)),
            likelihood_recovery(np.random.default_rng(1)),
        ]
    return int(not all(held))


if __name__ == "__main__":
    sys.exit(main())
