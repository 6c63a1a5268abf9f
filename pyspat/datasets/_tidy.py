"""From the publishers' files to tidy tables. Columns that could identify a person are left out."""

from __future__ import annotations

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely


def auctions(files: list[Path]) -> tuple[Any, ...]:
    bids = pd.read_csv(files[0]).rename(columns={"auctionid": "auction_id"})
    bids = bids[(bids["item"] == "Palm Pilot M515 PDA") & (bids["auction_type"] == "7 day auction")]
    ordered = bids.sort_values(["auction_id", "bidtime"], kind="stable")
    return (ordered[["auction_id", "bidtime", "bid"]],)


def boundary(files: list[Path]) -> tuple[Any, ...]:
    city = shapely.union_all(shapely.get_parts(shapely.from_geojson(files[0].read_text("utf-8"))))
    city = shapely.orient_polygons(shapely.transform(city, lambda xy: xy.round(6)))
    feature: dict[str, Any] = {"type": "Feature", "properties": {"name": "City of Chicago"}}
    feature["geometry"] = json.loads(shapely.to_geojson(shapely.remove_repeated_points(city)))
    return ({"type": "FeatureCollection", "features": [feature]},)


def thefts(files: list[Path]) -> tuple[Any, ...]:
    *days, limits = files
    kinds = ["Primary Type", "Location Description"]
    columns = ["Date", "Longitude", "Latitude", "Community Area", *kinds]
    rows = pd.concat(pd.read_csv(file, usecols=columns) for file in days)
    rows = rows[(rows[kinds] == ["THEFT", "STREET"]).all(axis=1)]
    rows = rows.dropna(subset=["Longitude", "Latitude"])
    times = pd.to_datetime(rows["Date"], format="%m/%d/%Y %I:%M:%S %p")
    table = pd.DataFrame({"datetime": times.dt.strftime("%Y-%m-%dT%H:%M:%S")})
    table["lon"], table["lat"] = rows[["Longitude", "Latitude"]].to_numpy().round(6).T
    table["community_area"] = rows["Community Area"].astype("Int64").array
    city = shapely.from_geojson(limits.read_text("utf-8")).geoms[0]
    table["in_boundary"] = shapely.contains_xy(city, table["lon"], table["lat"]).astype(int)
    return (table.sort_values(["datetime", "lon", "lat"]),)


def place_cells(files: list[Path]) -> tuple[Any, ...]:
    from scipy.io import loadmat

    data = loadmat(files[0], simplify_cells=True)
    track = pd.DataFrame({"t": data["time"], "x": data["x"], "y": data["y"]})
    spikes = pd.concat(
        pd.DataFrame({"cell": number, "t": np.sort(np.ravel(cell["spikeTimes"]))})
        for number, cell in enumerate(data["neuron"], 1)
    )
    return track.round(4), spikes.round(4)


def _from_rda(file: Path, name: str) -> Any:
    import rdata  # unlike R's own reader, it runs no code from the file

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor")  # plain lists are what we want
        return rdata.read_rda(file)[name]


def saplings(files: list[Path]) -> tuple[Any, ...]:
    return (_from_rda(files[0], "saplings")[["x", "y"]],)


def bicycles(files: list[Path]) -> tuple[Any, ...]:
    rides, days = _from_rda(files[0], "batrips"), _from_rda(files[1], "baweather")
    starts = pd.to_datetime(rides["start_date"], unit="s", utc=True)
    trips = pd.DataFrame({"start": starts.dt.tz_convert("America/Los_Angeles")})
    trips["start"] = trips["start"].dt.tz_localize(None).dt.strftime("%Y-%m-%dT%H:%M")
    trips["station"] = rides["start_terminal"].astype(int)
    trips["subscriber"] = (rides["subscription_type"] == "Subscriber").astype(int)
    days = days[days["zip_code"].astype(str) == "94107"]
    days = days.assign(date=pd.to_datetime(days["date"], unit="D").dt.strftime("%Y-%m-%d"))
    columns = ["date", "mean_temp_f", "precipitation_in"]
    return trips.sort_values(list(trips)), days[columns].sort_values("date")


def weather(files: list[Path]) -> tuple[Any, ...]:
    data = _from_rda(files[0], "aemet")
    names = {"longitude": "lon", "latitude": "lat", "altitude": "altitude_m"}
    stations = data["df"].rename(columns=names)[["name", "province", *names.values()]].round(5)
    stations.insert(0, "station", np.arange(1, len(stations) + 1))
    variables = {"temp_c": "temp", "wind_ms": "wind.speed", "log_precip": "logprec"}
    values = {name: np.asarray(data[key]["data"]) for name, key in variables.items()}
    station, day = np.indices(values["temp_c"].shape).reshape(2, -1) + 1
    columns = {name: matrix.ravel().round(3) for name, matrix in values.items()}
    return stations, pd.DataFrame({"station": station, "day": day, **columns})
