"""Place cells of two rats, as the study and the benchmark use them.

The recordings are R. Barbieri's, from the nSTAT toolbox (Cajigas, Malik and Brown 2012). Times are
in seconds, and a unit of length is about 35 cm.
"""

from functools import partial

import pyspat as ps
from pyspat.cox import Track


def loaders(*rats):
    """What must load for `place_cell` to work on these rats."""
    both = ps.datasets.place_cell_track, ps.datasets.place_cell_spikes
    return [partial(loader, rat) for rat in rats for loader in both]


def place_cell(rat, cell):
    """A rat's track, and the times of one cell's spikes on it."""
    frames, spikes = ps.datasets.place_cell_track(rat), ps.datasets.place_cell_spikes(rat)
    track = Track(frames["t"], frames[["x", "y"]], ps.Window.disc((0, 0), 1.0))
    return track, track.select(spikes.loc[spikes["cell"] == cell, "t"])
