"""Small simulated studies for the tests of `groups.compare`."""

import numpy as np
import pandas as pd

import pyspat as ps

SQUARE = ps.Window.rectangle((0, 1), (0, 1))


def cells(patients=(5, 5), of_b=(30, 30), attraction=(0.0, 0.0), seed=0):
    """Two images a patient, with types a, b and c. Some of b may lie near a."""
    rng, frames = np.random.default_rng(seed), []
    for patient, group in enumerate(np.repeat(np.arange(len(patients)), patients)):
        for image in range(2):
            a, b, c = (rng.random((count, 2)) for count in (30, of_b[group], 12))
            near = rng.random(len(b)) < attraction[group]
            b[near] = (rng.choice(a, near.sum()) + rng.normal(0, 0.01, (near.sum(), 2))) % 1
            frame = pd.DataFrame(np.vstack([a, b, c]), columns=["x", "y"])
            frame["type"] = np.repeat(list("abc"), [len(a), len(b), len(c)])
            names = {"image": f"p{patient:02}-{image}", "patient": f"p{patient:02}"}
            frames.append(frame.assign(**names, stage="ABC"[group]))
    return pd.concat(frames, ignore_index=True)


def images_of(table):
    return ps.Hyperframe.from_points(table, by="image", window=SQUARE)
