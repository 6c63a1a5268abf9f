"""Cox processes: the fit, the two samplers, growth with the recording, memory, Eden's filter."""

import sys
import time
import warnings
from functools import partial
from pathlib import Path

from harness import best_time, finish, has_data, peak_memory, report, skip
from threadpoolctl import threadpool_limits

import pyspat as ps
from pyspat import cox

sys.path.append(str(Path(__file__).parents[1] / "reproduce"))
import cox_data
import cox_truths

WALKING = cox.OUCox(rate=0.001, decay=1.0, speed=10.0, jump_mean=3.0)  # about 2 events a second


def sample(*data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PyspatWarning)  # of chains that are short on purpose
        return cox.sample_posterior(*data, rng=0, **options)


def against_birth_death():
    track, model = cox.spiral(n_steps=1000), cox.OUCox(rate=0.125, decay=1, speed=1, ambit="square")
    events, speeds, details = model.simulate_events(track, rng=0), [], []
    for method, n_warmup, n_draws in (("collapsed", 200, 4000), ("birth-death", 5, 40)):
        run = partial(sample, model, track, events, method=method, n_chains=2)
        run(n_warmup=0, n_draws=8)
        start = time.perf_counter()
        draws = run(n_warmup=n_warmup, n_draws=n_draws).summary().loc["rate"]
        seconds = time.perf_counter() - start
        speeds.append(draws["ess_bulk"] / seconds)
        details.append(f"{draws['ess_bulk']:.0f} in {seconds:.1f} s (R-hat {draws['r_hat']:.2f})")
    report(
        "Spiral: effective draws of the rate a second, over birth-death",
        speeds[0] / speeds[1],
        at_least=100,
        detail=" against ".join(details),
    )


def sweep_time(track, events, free, count):
    """The time of a sweep alone: a longer run less a shorter one, without their common set-up."""
    run = partial(sample, WALKING, track, events, free=free, n_chains=1, n_draws=1)
    short, long = (best_time(partial(run, n_warmup=n), warm_up=False)[0] for n in (1, count + 1))
    return (long - short) / count


def growth():
    whole = cox.foraging_walk(1440, rng=0)
    events = WALKING.simulate_events(whole, rng=0)
    data = [(track, track.select(events)) for track in (whole.restrict(period=(0, 144)), whole)]
    costs = {
        "sweep": lambda *pair: sweep_time(*pair, ("rate", "jump_mean"), 200),
        "sweep with decay and speed free": lambda *pair: sweep_time(
            *pair, ("rate", "jump_mean", "decay", "speed"), 20
        ),
        "pass of the particle filter": lambda *pair: best_time(
            partial(WALKING.filter, *pair, rng=0), 2, warm_up=pair[0] is not whole
        )[0],
        "pass of Eden's filter": lambda *pair: best_time(partial(cox.eden_filter, *pair), 5)[0],
    }
    for work, cost in costs.items():
        short, long = (cost(*pair) for pair in data)
        detail = f"{1000 * short:.3g} ms for 144 s, {1000 * long:.4g} ms for 1440 s"
        report(f"Ten times the recording: a {work}", long / short, at_most=12, detail=detail)


def whole_analysis():
    """All that grows with the recording. Longer chains add only their rows of parameters."""
    track, spikes = cox_data.place_cell(1, 25)
    rate = cox.ZernikeRate.flat(1.0, track.window)
    model = cox.OUCox(rate=rate, decay=4, speed=0.4, jump_mean=70, background=0.02)
    posterior = sample(model, track, spikes, n_warmup=50, n_draws=100)
    posterior.band()
    posterior.field(700)
    posterior.check_space(n_simulations=25, rng=0)
    posterior.model.filter(track, spikes, rng=0).residuals()
    cox.eden_filter(track, spikes).residuals()


def real_recording():
    memory = "24 minutes: peak memory of sampler, bands, checks and filters"
    speed = "24 minutes: the recording's length over Eden's filter's time"
    if not has_data(*cox_data.loaders(1)):
        for work in (memory, speed):
            skip(work, "the place cell data could not be loaded")
        return
    track, spikes = cox_data.place_cell(1, 25)
    seconds = best_time(partial(cox.eden_filter, track, spikes))[0]
    report(speed, track.duration / seconds, at_least=1000, detail=f"{seconds:.3f} s")
    report(memory, peak_memory(whole_analysis), "MB", at_most=1000)


def fit_time(track, events):
    return best_time(partial(cox.fit, track, events, rng=0, progress=False), 1, warm_up=False)[0]


def fit_busiest_cell():
    cox.fit(*cox_data.place_cell(1, 14), rng=0, progress=False)


def one_call():
    whole = cox_truths.walk(1440, 0)
    model = cox_truths.model(whole, *cox_truths.CASES["24 minutes, bursts"][2:])
    events, part = model.simulate_events(whole, rng=0), whole.restrict(period=(0, 144))
    fit_time(part, part.select(events))  # compiles
    short, long = fit_time(part, part.select(events)), fit_time(whole, events)
    detail = f"{short:.1f} s for 144 s, {long:.1f} s for 1440 s"
    report("Ten times the recording: cox.fit", long / short, at_most=12, detail=detail)
    if not has_data(*cox_data.loaders(1)):
        skip("24 minutes: cox.fit", "the place cell data could not be loaded")
        return
    for cell in (25, 14):  # a usual one, and by far the busiest
        track, spikes = cox_data.place_cell(1, cell)
        seconds = fit_time(track, spikes)
        work = f"24 minutes, {len(spikes):,} spikes: the length over cox.fit's time"
        report(work, track.duration / seconds, at_least=30, detail=f"{seconds:.1f} s")
    report("24 minutes: peak memory of that fit", peak_memory(fit_busiest_cell), "MB", at_most=1000)


if __name__ == "__main__":
    with threadpool_limits(1):
        one_call()
        against_birth_death()
        growth()
        real_recording()
    finish()
