"""Real GIS data: degrees, a boundary with holes, coincident points, and points just outside."""

import geopandas
import numpy as np
import pandas as pd
import pytest

import pyspat as ps


def test_from_a_geodataframe_to_bandwidths_a_map_and_days(data_folder):
    rows = pd.read_csv(data_folder / "chicago_street_thefts_2014.csv.gz", parse_dates=["datetime"])
    points = geopandas.GeoDataFrame(
        rows, geometry=geopandas.points_from_xy(rows.lon, rows.lat), crs=4326
    )
    city = ps.Window.from_geometry(geopandas.read_file(data_folder / "chicago_boundary.geojson"))
    with pytest.raises(ValueError, match="18 of 16282 points lie outside"):  # a 19th is on it
        ps.PointPattern.from_geodataframe(points, city)
    X = ps.PointPattern.from_geodataframe(points, city.to_crs("utm"), outside="drop")
    assert X.window.area == pytest.approx(598.1e6, rel=1e-3)

    with pytest.warns(ps.PyspatWarning, match="coincide"):
        assert ps.select_bandwidth(X, "diggle").sigma == pytest.approx(13, abs=1)
    bandwidth = ps.select_bandwidth(X, "cvl", engine="native")
    assert bandwidth.sigma == pytest.approx(1303, rel=0.01)
    image = ps.kernel_intensity(X, bandwidth, edge="diggle")
    assert (image.integral(), image.crs) == (pytest.approx(len(X), rel=1e-3), X.crs)

    days = X.split("datetime", freq="D")
    assert (len(days), days.map(len).sum()) == (365, len(X))
    back = ps.from_r(ps.to_r(days))
    assert np.all([a.equals(b) for a, b in zip(back["pattern"], days["pattern"], strict=True)])
