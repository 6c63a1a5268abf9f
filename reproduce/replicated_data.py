"""The auctions and the Chicago thefts, read from the folder that $PYSPAT_DATA names."""

import os
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd

import pyspat as ps
from pyspat.replicated import RadialBasis

MISSING = "needs the real data sets: set PYSPAT_DATA to their folder"
# Gervini's rectangle in degrees, which leaves out O'Hare.
LONGITUDES, LATITUDES = (-87.84, -87.53), (41.65, 42.03)


def folder():
    """The folder of real data sets, or None."""
    name = os.environ.get("PYSPAT_DATA")
    return Path(name) if name and Path(name).is_dir() else None


def auctions():
    """Bid times in days, one array for each of 194 auctions (Jank and Shmueli 2010)."""
    bids = pd.read_csv(folder() / "ebay_palm_7day_bids.csv")
    return [times.to_numpy() for _, times in bids.groupby("auction_id")["bidtime"]]


def chicago():
    """Street thefts of 2014 by day (Chicago Police Department), as a Hyperframe.

    The paper treats degrees as lengths, so the window is given no CRS. Project new data instead.
    """
    boundary = geopandas.read_file(folder() / "chicago_boundary.geojson").geometry.iloc[0]
    # Rounding puts a few thefts up to 0.2 m outside the city limit; this margin is about 0.3 m.
    city = ps.Window.from_geometry(boundary.buffer(3e-6, join_style="mitre"), units="degrees")
    city = city.intersection(ps.Window.rectangle(LONGITUDES, LATITUDES, units="degrees"))
    thefts = pd.read_csv(folder() / "chicago_street_thefts_2014.csv.gz", parse_dates=["datetime"])
    pattern = ps.PointPattern(thefts[["lon", "lat"]], city, thefts[["datetime"]], outside="drop")
    return pattern.split("datetime", freq="D")


def chicago_basis(days, count, drop_outside=False):
    """Kernels on a count x count grid over the paper's rectangle, edges included."""
    x, y = np.meshgrid(np.linspace(*LONGITUDES, count), np.linspace(*LATITUDES, count))
    centres = np.column_stack([x.ravel(), y.ravel()])
    return RadialBasis(days["pattern"][0].window, centres=centres, drop_outside=drop_outside)
