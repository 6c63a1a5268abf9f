"""The auctions and the Chicago thefts, in the form that the papers analyse."""

import numpy as np

import pyspat as ps
from pyspat.replicated import RadialBasis

CHICAGO_LOADERS = ps.datasets.chicago_thefts, ps.datasets.chicago_boundary
# Gervini's rectangle in degrees, which leaves out O'Hare.
LONGITUDES, LATITUDES = (-87.84, -87.53), (41.65, 42.03)


def auctions():
    """Bid times in days, one array for each of 194 auctions (Jank and Shmueli 2010)."""
    bids = ps.datasets.auction_bids()
    return [times.to_numpy() for _, times in bids.groupby("auction_id")["bidtime"]]


def chicago():
    """Street thefts of 2014 by day (Chicago Police Department), as a Hyperframe.

    The paper treats degrees as lengths, so the window is given no CRS. Project new data instead.
    """
    boundary = ps.datasets.chicago_boundary().geometry.iloc[0]
    # Rounding puts a few thefts up to 0.2 m outside the city limit; this margin is about 0.3 m.
    city = ps.Window.from_geometry(boundary.buffer(3e-6, join_style="mitre"), units="degrees")
    city = city.intersection(ps.Window.rectangle(LONGITUDES, LATITUDES, units="degrees"))
    thefts = ps.datasets.chicago_thefts()
    pattern = ps.PointPattern(thefts.get_coordinates(), city, thefts[["datetime"]], outside="drop")
    return pattern.split("datetime", freq="D")


def chicago_basis(days, count, drop_outside=False):
    """Kernels on a count x count grid over the paper's rectangle, edges included."""
    x, y = np.meshgrid(np.linspace(*LONGITUDES, count), np.linspace(*LATITUDES, count))
    centres = np.column_stack([x.ravel(), y.ravel()])
    return RadialBasis(days["pattern"][0].window, centres=centres, drop_outside=drop_outside)
