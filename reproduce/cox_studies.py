"""What the studies of Cox processes share."""

import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

import pyspat as ps

RESULTS = Path("results")


def publish(title, name, rows):
    """Print a table, and save it under results/."""
    table = pd.DataFrame(rows)
    RESULTS.mkdir(exist_ok=True)
    table.to_csv(RESULTS / f"cox_{name}.csv", index=False)
    text = table.to_string(index=False, float_format="{:.4g}".format, na_rep="")
    print(f"{title}\n{text}\n", flush=True)
    return table


@contextmanager
def quiet():
    """Simulation studies run short chains and awkward data on purpose."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PyspatWarning)
        yield


def standard_error(values):
    return np.std(values, ddof=1) / np.sqrt(len(values))


def poisson_events(track, rates, rng):
    """Events at a given rate in each interval of a track."""
    lengths = np.diff(track.t)
    cells = np.repeat(np.arange(len(lengths)), rng.poisson(rates * lengths))
    return np.sort(track.t[cells] + lengths[cells] * rng.random(len(cells)))
