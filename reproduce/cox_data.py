"""Place cells of two rats, read from the folder that $PYSPAT_DATA names.

The recordings are R. Barbieri's, from the nSTAT toolbox (Cajigas, Malik and Brown 2012). Times are
in seconds, and a unit of length is about 35 cm.
"""

import os
from pathlib import Path

import pandas as pd

import pyspat as ps
from pyspat.cox import Track

MISSING = "needs the real data sets: set PYSPAT_DATA to their folder"
EXAMPLES = ((2, 5), (1, 25))  # rat and cell


def available():
    return Path(os.environ.get("PYSPAT_DATA") or os.devnull).is_dir()


def place_cell(rat, cell):
    """A rat's track, and the times of one cell's spikes on it."""
    folder = Path(os.environ["PYSPAT_DATA"])
    frames = pd.read_csv(folder / f"placecells_rat{rat}_track.csv.gz")
    spikes = pd.read_csv(folder / f"placecells_rat{rat}_spikes.csv.gz")
    track = Track(frames["t"], frames[["x", "y"]], ps.Window.disc((0, 0), 1.0))
    return track, track.select(spikes.loc[spikes["cell"] == cell, "t"])
