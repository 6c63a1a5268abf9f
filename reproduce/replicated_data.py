"""Real replicates. The auctions and the Chicago thefts are in the form that the papers analyse."""

import numpy as np
import pandas as pd

import pyspat as ps
from pyspat.replicated import RadialBasis

CHICAGO_LOADERS = ps.datasets.chicago_thefts, ps.datasets.chicago_boundary
# Gervini's rectangle in degrees, which leaves out O'Hare.
LONGITUDES, LATITUDES = (-87.84, -87.53), (41.65, 42.03)


def auctions():
    """Bid times in days, one array for each of 194 auctions (Jank and Shmueli 2010)."""
    bids = ps.datasets.auction_bids()
    return [times.to_numpy() for _, times in bids.groupby("auction_id")["bidtime"]]


def bicycles():
    """The hours at which trips left the busiest station, one array for each day of 2014."""
    trips = ps.datasets.bicycle_trips()
    starts = trips.loc[trips["station"] == trips["station"].mode()[0], "start"]
    days = starts.dt.normalize()
    hours = (starts - days) / pd.Timedelta(hours=1)
    return [hours[days == day].to_numpy() for day in pd.date_range("2014-01-01", "2014-12-31")]


def chicago_in_metres():
    """The same thefts as `chicago`, prepared like new data: projected, in the whole city."""
    city = ps.Window.from_geometry(ps.datasets.chicago_boundary()).to_crs("utm")
    thefts = ps.PointPattern.from_geodataframe(ps.datasets.chicago_thefts(), city, outside="drop")
    return thefts.split("datetime", freq="D")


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
