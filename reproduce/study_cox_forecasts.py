"""How often forecast bands hold what comes, and the level and power of the test of information."""

import argparse

import cox_truths as truths
import numpy as np
import pandas as pd
from cox_studies import poisson_events, publish

from pyspat import cox

PAST, AHEAD = 20.0, (0.5, 5.0)


def forecast_run(history, rng):
    track = truths.walk(PAST + AHEAD[-1], rng)
    model = truths.model(track, 3.0, None, 1.0, 6.0, 15.0, history)
    past, future = (track.restrict(period=p) for p in ((0, PAST), (PAST, track.span[1])))
    truth = model.simulate(track, rng=rng)
    options = {"n_paths": 59, "n_particles": 100, "rng": rng}
    forecast = model.forecast(past, truth.events[truth.events < PAST], future, **options)
    table, row = forecast.to_frame().set_index("t"), {}
    for ahead in AHEAD:
        sample = np.abs(track.t - PAST - ahead).argmin()
        band, rate = table.loc[track.t[sample]], truth.intensity[sample]
        count = ((truth.events >= PAST) & (truth.events <= track.t[sample])).sum()
        row[f"rate at {ahead:g} s"] = band["lower"] <= rate <= band["upper"]
        row[f"count to {ahead:g} s"] = band["count_lower"] <= count <= band["count_upper"]
    return row


def information_runs(rng):
    track = truths.walk(300, rng)
    moving = track.restrict(min_speed=5)
    bursts = truths.model(track, 1.0, None, 0.5, 500.0, 2.0, truths.BURSTS)  # the same everywhere
    place = truths.model(track, 0.2, truths.BUMP / 1.5, 2.0, 5.0, 15.0, truths.BURSTS)
    cases = {
        "Poisson": (track, poisson_events(track, 1.0, rng)),
        "bursts": (track, bursts.simulate_events(track, rng=rng)),
        "bursts, in motion only": (moving, moving.select(bursts.simulate_events(track, rng=rng))),
        "a rate that triples": (track, poisson_events(track, 1 + track.t[:-1] / 150, rng)),
        "a broad place field": (track, place.simulate_events(track, rng=rng)),
    }
    return {
        name: cox.spatial_information(*data, n_shifts=99, rng=rng).rejected
        for name, data in cases.items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    seeds, rows = range(parser.parse_args().runs), []
    for k, history in enumerate((None, truths.BURSTS)):
        runs = pd.DataFrame(forecast_run(history, np.random.default_rng([k, s])) for s in seeds)
        rows.append({"history": history is not None, **runs.mean()})
    publish("Coverage of 90% bands", "forecasts", rows)
    runs = pd.DataFrame(information_runs(np.random.default_rng([2, seed])) for seed in seeds)
    publish("Rejections of the test of spatial information at 5%", "information", [runs.mean()])
