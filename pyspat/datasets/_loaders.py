"""The real data sets of the vignettes, as tidy tables. Each keeps its owner's terms."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pyspat.datasets._files import path


def auction_bids() -> pd.DataFrame:
    """3,832 bids in 194 seven-day eBay auctions of the Palm M515.

    The columns are ``auction_id``, ``bidtime`` (days since the auction opened) and ``bid`` (US
    dollars). From W. Jank and G. Shmueli (2010), *Modeling Online Auctions*, Wiley.

    Returns
    -------
    pandas.DataFrame
        A row for each bid, by auction and then by time.
    """
    return pd.read_csv(path("ebay_palm_7day_bids.csv"))


def bicycle_trips() -> pd.DataFrame:
    """The starts of 326,339 trips on shared bicycles around San Francisco Bay in 2014.

    The columns are ``start`` (local clock time, to the minute), ``station`` and ``subscriber``.
    From Bay Area Bike Share, through A. Srinivasan's R package bikeshare14.

    Returns
    -------
    pandas.DataFrame
        A row for each trip, in order of time.
    """
    table = pd.read_csv(path("bayarea_bike_trips.csv.gz"), parse_dates=["start"])
    return table.astype({"subscriber": bool})


def bicycle_weather() -> pd.DataFrame:
    """San Francisco's weather on the days of `bicycle_trips`, from the same source.

    The columns are ``date``, ``mean_temp_f``, ``precipitation_in`` and ``trace``, which marks rain
    too slight to measure. That counts as 0 inches.

    Returns
    -------
    pandas.DataFrame
        A row for each day of 2014.
    """
    file = path("bayarea_bike_weather_sf.csv.gz")
    table = pd.read_csv(file, parse_dates=["date"], dtype={"precipitation_in": str})
    trace = table["precipitation_in"] == "T"
    inches = table["precipitation_in"].mask(trace, "0").astype(float)
    return table.assign(precipitation_in=inches, trace=trace)


def chicago_thefts() -> Any:
    """16,282 street thefts in Chicago in 2014, as a GeoDataFrame in longitude and latitude.

    ``datetime`` is local clock time, often rounded to the hour, and places are given to the block.
    ``in_boundary`` is 0 for 19 points within 0.2 m of the city limit. From the Chicago Police
    Department, through the City of Chicago Data Portal, as it stood in November 2018.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each theft, in order of time.
    """
    return _located(
        pd.read_csv(path("chicago_street_thefts_2014.csv.gz"), parse_dates=["datetime"])
    )


def chicago_boundary() -> Any:
    """The city limits of Chicago, with O'Hare and three holes, as a GeoDataFrame.

    From the City of Chicago.

    Returns
    -------
    geopandas.GeoDataFrame
        One row, in longitude and latitude.
    """
    import geopandas

    return geopandas.read_file(path("chicago_boundary.geojson"))


def weather_stations() -> Any:
    """73 Spanish weather stations, nine in the Canary Islands, as a GeoDataFrame by ``station``.

    From the Agencia Estatal de Meteorología (AEMET), compiled by M. Febrero Bande and M. Oviedo de
    la Fuente for the R package fda.usc.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each station, in longitude and latitude.
    """
    return _located(pd.read_csv(path("aemet_stations.csv"), index_col="station"))


def weather_curves() -> pd.DataFrame:
    """The mean year, 1980 to 2009, at each of the `weather_stations`.

    A row for each ``station`` and ``day``: ``temp_c``, ``wind_ms`` and ``log_precip`` (log mm).

    Returns
    -------
    pandas.DataFrame
    """
    return pd.read_csv(path("aemet_curves.csv.gz"))


def saplings() -> pd.DataFrame:
    """123 trees of up to 15 m in an unmanaged broadleaf forest in Kaluzhskie Zaseki, Russia.

    ``x`` and ``y`` are in metres, in the plot [0, 75] x [0, 75]. From a research programme led by
    O. V. Smirnova, through the R package GET of M. Myllymäki and T. Mrkvička.

    Returns
    -------
    pandas.DataFrame
        A row for each tree.
    """
    return pd.read_csv(path("saplings.csv"))


def place_cell_track(rat: int) -> pd.DataFrame:
    """Where rat 1 or 2 foraged in a round arena: seconds ``t`` at 30 Hz, ``x`` and ``y``.

    The arena is the unit disc; one unit is about 35 cm. From R. Barbieri, through the nSTAT toolbox
    of I. Cajigas, W. Q. Malik and E. N. Brown (2012), *J. Neurosci. Methods* 211, 245-264.

    Returns
    -------
    pandas.DataFrame
        A row for each position.
    """
    return _of_rat(rat, "track")


def place_cell_spikes(rat: int) -> pd.DataFrame:
    """The spike times ``t`` of each hippocampal ``cell``, on the clock of `place_cell_track`.

    A few spikes come after the track's end.

    Returns
    -------
    pandas.DataFrame
        A row for each spike, by cell and then by time.
    """
    return _of_rat(rat, "spikes")


def _of_rat(rat: int, part: str) -> pd.DataFrame:
    if rat not in (1, 2):
        raise ValueError(f"rat must be 1 or 2, not {rat!r}.")
    return pd.read_csv(path(f"placecells_rat{rat}_{part}.csv.gz"))


def _located(table: pd.DataFrame) -> Any:
    import geopandas

    points = geopandas.points_from_xy(table.pop("lon"), table.pop("lat"), crs="EPSG:4326")
    return geopandas.GeoDataFrame(table, geometry=points)
