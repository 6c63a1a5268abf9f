"""Where each real data set is published, pinned to a commit and to its content."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pyspat.datasets import _tidy, _tidy_tissues


@dataclass(frozen=True)
class Source:
    repository: str  # on GitHub
    commit: str
    paths: tuple[str, ...]
    sha256: str  # of the files' contents, one after another
    tidy: Callable[[list[Path]], tuple[Any, ...]]
    makes: tuple[str, ...]  # the names of the tidy files, in the order of what ``tidy`` returns
    needs: tuple[str, ...] = ()  # other tidy files, which ``tidy`` gets after those of ``paths``


def _rat(number: int, sha256: str) -> Source:
    return Source(
        "iahncajigas/nSTAT",
        "7a74a902621cf0793f48f28ff96aa0d90982720b",
        (f"data/Place Cells/PlaceCellDataAnimal{number}.mat",),
        sha256,
        _tidy.place_cells,
        (f"placecells_rat{number}_track.csv.gz", f"placecells_rat{number}_spikes.csv.gz"),
    )


_SOURCES = [
    Source(
        "Himagination/Statistics_With_R",
        "4cecf4917f7a98a970d67ecaa92092f8b655e0ca",
        ("All_Datasets/auction.csv",),
        "c05d10bafd4f33aadb2c70ab562a23937bd11c8d32a7c73244c829c06302486e",
        _tidy.auctions,
        ("ebay_palm_7day_bids.csv",),
    ),
    Source(
        "Makosak/chihealthaccess",
        "9c4c56615c31aadcb4ca153d7be0d11508749795",
        ("data/Boundaries - City.geojson",),
        "da22bf19c14cfe0b6897be9063fe33bf8d312347baf77edbb9bfaf618f46aa47",
        _tidy.boundary,
        ("chicago_boundary.geojson",),
    ),
    Source(
        "chicagocrimedata/datastore",
        "aaf7939321267451d76f7cf9dc660d053ad23c33",
        tuple(
            f"data/stashed/socrata-chicago-crime-incidents/2014/{day:%Y-%m-%d}.csv"
            for day in pd.date_range("2014-01-01", "2014-12-31")
        ),
        "c3dc253befc0db14b9cb9b08784b25e43ae1ea7aad2fa2f57e8b6fcdb4ca6c96",
        _tidy.thefts,
        ("chicago_street_thefts_2014.csv.gz",),
        needs=("chicago_boundary.geojson",),
    ),
    Source(
        "cran/fda.usc",
        "6e39e779d3e58594060a2f4783fa07e1b187d157",
        ("data/aemet.rda",),
        "afcc263ced6142c6732acd3cd6ea1bc192215bf991af3dbd333f473f70252887",
        _tidy.weather,
        ("aemet_stations.csv", "aemet_curves.csv.gz"),
    ),
    Source(
        "cran/GET",
        "eaf07f2a0d2d175bfbd16dd8084faadfe24863ff",
        ("data/saplings.RData",),
        "952e820f8bd176a8bd83a456d5a1eec2fbde21662546128a96a901106652cafb",
        _tidy.saplings,
        ("saplings.csv",),
    ),
    Source(
        "SydneyBioX/spicyR",
        "80db1daf0ff953ff4957901511ea04b0383bbf00",
        ("data/diabetesData.rda",),
        "352e7cfd559394361fe276e6d2cf52890296dfbdd978729a8e7c9b732b9f8df9",
        _tidy_tissues.pancreas,
        ("damond_diabetes_cells.csv.gz",),
    ),
    Source(
        "sealx017/SpaceANOVA",
        "3efb134b578519ed9c0492c4a12b72b80ece0f9a",
        ("Data/MIF_CRC.rda", "CRC_analysis.html"),
        "b25c4c3877b1c25f68888daec792ba1e4248bc03c6e95a6036f590249c610462",
        _tidy_tissues.colorectal,
        ("schurch_crc_cells.csv.gz", "schurch_spaceanova_pvalues.csv.gz"),
    ),
    Source(
        "cran/bikeshare14",
        "034cf4dbd8bff24c9ff5e271fec1d88f424aaa9f",
        ("data/batrips.rda", "data/baweather.rda"),
        "9e6e96d3bf6aadbd715a228f97881d751fb7a8ddb6bed92b5094eb9f00bcd6b5",
        _tidy.bicycles,
        ("bayarea_bike_trips.csv.gz", "bayarea_bike_weather_sf.csv.gz"),
    ),
    _rat(1, "8806ab38c62a04ee1bec9cabab907a8f9fa3d66e0799fa09de8acd01789fc77b"),
    _rat(2, "e8f22ab469ae30427cac8401dbeacfc2a7a5d4ba1a62fd339a8834ab489e750f"),
]
SOURCES = {name: source for source in _SOURCES for name in source.makes}
