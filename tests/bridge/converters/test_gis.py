"""The objects of sf and terra, checked by those packages themselves."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import pyspat as ps
from tests.zoo import in_r

COUNTIES = "sf::st_read(system.file('shape/nc.shp', package = 'sf'), quiet = TRUE)"
RASTER = (
    "terra::rast(nrows = 2, ncols = 3, xmin = 4e5, xmax = 400300, ymin = 0, ymax = 100, "
    "crs = 'EPSG:32616', vals = c(1.5, 2, 3, 4, NA, 6), names = 'height')"
)
PLOT = ps.Window.rectangle((4e5, 400300), (0, 100), crs="EPSG:32616")
TREES = geopandas.GeoDataFrame(
    {"kind": pd.Categorical(["oak", "ash"]), "dbh": [20.5, np.nan]},
    geometry=shapely.points([(400010.123456789, 90), (400250, 10)]),
    crs="EPSG:32616",
    index=["a", "b"],
)


def test_features_come_with_their_columns_and_crs():
    counties = in_r(COUNTIES)
    assert (counties.crs.to_epsg(), len(counties), counties["NAME"][0]) == (4267, 100, "Ashe")
    expected = in_r(f"unname(sf::st_coordinates({COUNTIES})[, 1:2])")
    np.testing.assert_array_equal(counties.get_coordinates(), expected)
    assert in_r(f"isTRUE(all.equal(x, {COUNTIES}, check.attributes = FALSE))", x=counties)
    assert in_r("sf::st_crs(x)$epsg", x=counties.geometry) == 4267


def test_a_geodataframe_makes_the_round_trip():
    both = TREES.assign(crown=TREES.buffer(2)).rename_geometry("stem")
    for frame in (TREES, both, TREES.set_crs(None, allow_override=True)):
        assert_geodataframe_equal(ps.from_r(ps.to_r(frame)), frame)
    assert len(ps.from_r(ps.to_r(TREES[:0]))) == 0
    vector = in_r("terra::vect(x)", x=TREES)
    assert (vector.crs, vector.geometry.tolist()) == (TREES.crs, TREES.geometry.tolist())


def test_a_column_with_a_unit_comes_as_numbers():
    found = in_r("{x$area <- sf::st_area(sf::st_buffer(x, 1)); x}", x=TREES)
    assert (found["area"].round(2).tolist(), found.attrs["units"]) == ([3.14, 3.14], {"area": "m2"})


def test_what_shapely_cannot_hold_stays_in_r():
    assert isinstance(in_r("sf::st_as_sfc('CIRCULARSTRING(0 0, 1 1, 2 0)')"), ps.RObject)
    assert isinstance(in_r("terra::rast(nrows = 2, ncols = 2)"), ps.RObject)  # it has no values


def test_spatstat_takes_features_through_its_own_conversions_only():
    np.testing.assert_array_equal(ps.r.as_ppp(TREES.geometry).xy, TREES.get_coordinates())
    for function in (ps.r.Kest, ps.r.density):
        with pytest.raises(TypeError, match="from_geodataframe"):
            function(TREES)


def test_a_raster_is_the_right_way_up():
    image = in_r(RASTER)
    xy = np.array([(400050, 75), (400250, 75), (400050, 25), (400150, 25)], dtype=float)
    expected = in_r(f"terra::extract({RASTER}, xy)$height", xy=xy)
    np.testing.assert_array_equal(image.at(xy), expected)
    assert (image.crs, image.name, expected[0]) == (PLOT.crs, "height", 1.5)


def test_layers_and_categories():
    layers = in_r(
        f"{{a <- {RASTER}; b <- terra::setValues(a, c(41, 11, 11, NA, 41, 90));"
        "levels(b) <- data.frame(id = c(11, 21, 41), cover = c('water', 'town', 'forest')); "
        "c(a, b)}"
    )
    assert layers.names == ("height", "cover")
    assert layers["cover"].categories == ("water", "forest", "90")
    assert list(layers["cover"].at([(400050, 75), (400250, 25)])) == ["forest", "90"]


def test_terras_functions_take_back_what_they_gave():
    image, terra = in_r(RASTER), lambda name: ps.r["::"]("terra", name)
    assert terra("flip")(terra("flip")(image)).equals(image)
    assert terra("extract")(image, TREES)["height"].tolist() == [1.5, 6]


def test_they_are_read_from_rs_files(tmp_path):
    path = tmp_path / "a.rds"
    for code in ("x", "terra::wrap(terra::vect(x))", "sf::st_geometry(x)"):
        in_r(f"saveRDS({code}, path)", x=TREES, path=path)
        X = ps.read_points(path, PLOT)
        np.testing.assert_array_equal(X.xy, TREES.get_coordinates())
        assert X.marks is None or X.marks["kind"].tolist() == ["oak", "ash"]
    in_r("saveRDS(x, path)", x=PLOT.to_geoseries(), path=path)
    assert ps.read_window(path) == PLOT
    in_r(f"saveRDS(terra::wrap({RASTER}), path)", path=path)
    assert ps.read_image(path).equals(in_r(RASTER))
