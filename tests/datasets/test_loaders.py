"""The download path, against a server on loopback that holds small made-up files."""

import dataclasses
import functools
import hashlib
import http.server
import json
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import pyspat as ps
from pyspat.datasets._sources import SOURCES
from tests.io.limited import size_limit
from tests.zoo import in_r

BIDS = """auctionid,bid,bidtime,bidder,item,auction_type
2,5,3.5,x,Palm Pilot M515 PDA,7 day auction
2,4,1.5,y,Palm Pilot M515 PDA,7 day auction
3,9,1.0,z,Palm Pilot M515 PDA,3 day auction
"""


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Serve made-up files in a source's place, and pin the source to them."""
    served = tmp_path / "served"
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("PYSPAT_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("PYSPAT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.delenv("PYSPAT_DATA", raising=False)

        def publish(name, *writers):
            source = SOURCES[name]
            paths = source.paths[: len(writers)]
            files = [served / source.repository / source.commit / path for path in paths]
            for file, write in zip(files, writers, strict=True):
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_text(write) if isinstance(write, str) else write(file)
            digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
            for made in source.makes:
                pinned = dataclasses.replace(source, paths=paths, sha256=digest)
                monkeypatch.setitem(SOURCES, made, pinned)
            return files

        yield publish
        server.shutdown()


def test_a_download_is_tidied_and_cached(publish, tmp_path):
    (file,) = publish("ebay_palm_7day_bids.csv", BIDS)
    expected = {"auction_id": [2, 2], "bidtime": [1.5, 3.5], "bid": [4, 5]}
    assert ps.datasets.auction_bids().to_dict("list") == expected
    file.unlink()
    assert ps.datasets.auction_bids().to_dict("list") == expected
    kept = [path.name for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert kept == ["ebay_palm_7day_bids.csv"]  # and not the file with the bidders' names


def test_changed_content_is_refused_and_not_kept(publish):
    (file,) = publish("ebay_palm_7day_bids.csv", BIDS)
    file.write_text(BIDS.replace("3.5", "4.5"))
    with pytest.raises(OSError, match="not the data that pyspat was tested with"):
        ps.datasets.auction_bids()
    file.write_text(BIDS)
    assert len(ps.datasets.auction_bids()) == 2


def test_offline_the_error_says_which_file_to_put_where(publish, tmp_path, monkeypatch):
    with pytest.raises(ConnectionError) as caught:
        ps.datasets.auction_bids()
    for words in ("ebay_palm_7day_bids.csv", str(tmp_path / "cache"), "PYSPAT_DATA", "auction.csv"):
        assert words in str(caught.value)
    (tmp_path / "ebay_palm_7day_bids.csv").write_text("auction_id,bidtime,bid\n1,2,3\n")
    monkeypatch.setenv("PYSPAT_DATA", str(tmp_path))
    assert len(ps.datasets.auction_bids()) == 1


def test_chicago(publish):
    ring = [[0, 0], [0, 1.0000001], [1, 1], [1, 0], [0, 0]]
    feature = {
        "type": "Feature",
        "properties": {},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    publish(
        "chicago_boundary.geojson", json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    header = "Date,Primary Type,Location Description,Community Area,Latitude,Longitude\n"
    publish(
        "chicago_street_thefts_2014.csv.gz",
        header
        + "01/01/2014 01:30:00 PM,THEFT,STREET,7,0.5,0.25\n"
        + "01/01/2014 01:00:00 AM,THEFT,STREET,7,,\n",
        header
        + "01/02/2014 12:00:00 AM,THEFT,STREET,8,2,2\n01/02/2014 12:00:00 AM,THEFT,BAR,8,0.5,0.5\n",
    )
    thefts = ps.datasets.chicago_thefts()
    assert thefts["datetime"].astype(str).tolist() == ["2014-01-01 13:30:00", "2014-01-02 00:00:00"]
    assert (thefts["in_boundary"].tolist(), thefts.geometry.x.tolist()) == ([1, 0], [0.25, 2])
    assert ps.datasets.chicago_boundary().total_bounds.tolist() == [0, 0, 1, 1]


def test_place_cells(publish):
    cells = np.array([{"spikeTimes": [0.5, 0.75]}, {"spikeTimes": [0.123456]}], dtype=object)
    data = {"time": [0, 1.0], "x": [0.1, 0.2], "y": [0.3, 0.4], "neuron": cells}
    publish("placecells_rat2_track.csv.gz", lambda file: savemat(file, data))
    assert ps.datasets.place_cell_track(2).to_numpy().tolist() == [[0, 0.1, 0.3], [1, 0.2, 0.4]]
    assert ps.datasets.place_cell_spikes(2).to_dict("list") == {
        "cell": [1, 1, 2],
        "t": [0.5, 0.75, 0.1235],
    }


def test_weather(publish):
    code = """
        curves <- function(k) structure(list(data = matrix(k * 1:6, 2)), class = "fdata")
        df <- data.frame(name = c("A", "B"), province = "P", altitude = 1:2)
        df <- cbind(df, longitude = 3:4, latitude = 5:6)
        aemet <- list(df = df, temp = curves(1), wind.speed = curves(2), logprec = curves(3))
        save(aemet, file = file)
    """
    publish("aemet_stations.csv", lambda file: in_r(code, file=file))
    assert ps.datasets.weather_stations().geometry[2].coords[0] == (4, 6)
    assert ps.datasets.weather_curves().iloc[1].tolist() == [1, 2, 3, 6, 9]


def test_bicycles(publish):
    trips = """
        start <- as.POSIXct(c("2014-07-01 08:05", "2014-01-01 00:14"), tz = "America/Los_Angeles")
        batrips <- data.frame(start_date = start, start_terminal = c(70L, 58L), zip_code = "94612")
        batrips$subscription_type <- c("Customer", "Subscriber")
        save(batrips, file = file)
    """
    days = """
        baweather <- data.frame(date = as.Date("2014-01-01") + c(0, 0, 1), mean_temp_f = 49:51)
        baweather$precipitation_in <- c("T", "0", "0.25")
        baweather$zip_code <- c(94107L, 94063L, 94107L)
        save(baweather, file = file)
    """
    writers = [lambda file, code=code: in_r(code, file=file) for code in (trips, days)]
    publish("bayarea_bike_trips.csv.gz", *writers)
    assert ps.datasets.bicycle_trips().astype({"start": str}).to_dict("list") == {
        "start": ["2014-01-01 00:14:00", "2014-07-01 08:05:00"],
        "station": [58, 70],
        "subscriber": [True, False],
    }
    weather = ps.datasets.bicycle_weather().drop(columns="date")
    assert weather.to_numpy().tolist() == [[49, 0, True], [51, 0.25, False]]


def test_saplings(publish):
    code = "saplings <- data.frame(x = c(1.5, 2), y = c(3, 4.5)); save(saplings, file = file)"
    publish("saplings.csv", lambda file: in_r(code, file=file))
    assert ps.datasets.saplings().to_dict("list") == {"x": [1.5, 2], "y": [3, 4.5]}


@pytest.mark.usefixtures("data_folder")
def test_the_real_tables_have_their_documented_sizes():
    sizes = {
        "auction_bids": 3832,
        "bicycle_trips": 326339,
        "bicycle_weather": 365,
        "chicago_thefts": 16282,
        "saplings": 123,
        "weather_stations": 73,
        "weather_curves": 26645,
    }
    assert {name: len(getattr(ps.datasets, name)()) for name in sizes} == sizes
    assert ps.datasets.place_cell_spikes(2).query("cell == 5").shape == (2614, 2)


def test_a_file_fetched_by_hand_is_taken_from_where_the_message_says(publish):
    (file,) = publish("ebay_palm_7day_bids.csv", BIDS)
    file.unlink()
    with pytest.raises(ConnectionError) as caught:
        ps.datasets.auction_bids()
    Path(str(caught.value).rpartition("save it as ")[2].removesuffix(".")).write_text(BIDS)
    assert len(ps.datasets.auction_bids()) == 2


@pytest.mark.parametrize("downloaded", [False, True])
def test_a_full_cache_is_named_as_the_cause_and_keeps_no_half_of_a_file(
    publish, tmp_path, monkeypatch, downloaded
):
    (file,) = publish("ebay_palm_7day_bids.csv", BIDS)
    cache = tmp_path / "cache"
    if downloaded:
        shutil.copytree(tmp_path / "served", cache / "raw")
    monkeypatch.setattr(http.server.BaseHTTPRequestHandler, "log_message", lambda *words: None)
    with pytest.raises(OSError, match=r"too large.*set PYSPAT_CACHE"), size_limit(30):
        ps.datasets.auction_bids()
    kept = [path.name for path in cache.rglob("*") if path.is_file()]
    assert kept == ([file.name] if downloaded else [])
    monkeypatch.setenv("PYSPAT_CACHE", str(tmp_path / "elsewhere"))
    assert len(ps.datasets.auction_bids()) == 2
