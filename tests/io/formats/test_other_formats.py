"""Workbooks, GIS files and R's files, written by other programs than pyspat."""

import datetime
import json
import zipfile

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import pyspat as ps
from tests.zoo import in_r, square

PLOT = ps.Window.rectangle((0, 4), (0, 3))
CITY = ps.Window.rectangle((-88, -87), (41, 42), crs="EPSG:4326")
PLACES = [[-87.6, 41.8], [-87.7, 41.9]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_a_title_notes_and_typed_cells(tmp_path):
    rows = [
        ["Survey of 2014"],
        [],
        [None, "Tag", "X", "Y", "seen", "dbh", "alive"],
        [None, "007", 1.5, 2, datetime.datetime(2014, 1, 2, 10, 30), "NA", True],
        [],
        [None, 12, "3.25", 1, datetime.date(2014, 3, 25), 20.125, False],
    ]
    path = workbook(
        tmp_path / "a.xlsx", notes=[["x", "metres east"], ["y", "metres north"]], trees=rows
    )
    X = ps.read_points(path, PLOT)
    assert X.xy.tolist() == [[1.5, 2], [3.25, 1]]
    seen = pd.to_datetime(["2014-01-02 10:30", "2014-03-25 00:00"]).as_unit("us")
    marks = {"Tag": ["007", "12"], "seen": seen, "dbh": [np.nan, 20.125], "alive": [True, False]}
    pd.testing.assert_frame_equal(X.marks, pd.DataFrame(marks))
    with pytest.raises(ValueError, match=r"sheet 'trees', row 6: \(3.25, 1\) lies outside"):
        ps.read_points(path, ps.Window.rectangle((0, 2), (0, 2)))


def test_several_sheets_and_broken_workbooks(tmp_path, file):
    path = workbook(tmp_path / "a.xlsx", north=[["x", "y"], [1, 1]], south=[["x", "y"], [2, 2]])
    with pytest.raises(ValueError, match=r"several sheets: \['north', 'south'\].*layer='north'"):
        ps.read_points(path, PLOT)
    assert ps.read_points(path, PLOT, layer="South").xy.tolist() == [[2, 2]]
    with pytest.raises(ValueError, match="cut short"):
        ps.read_points(file(path.read_bytes()[:-99], "b.xlsx"), PLOT)
    book = openpyxl.load_workbook(path)
    book["north"]["XFD1048576"] = "stray"
    book.save(path)
    with pytest.raises(MemoryError, match="reaches cell XFD1048576"):
        ps.read_points(path, PLOT, layer="north")


def test_a_true_number_among_text_with_decimal_commas_is_not_misread(tmp_path):
    path = workbook(tmp_path / "a.xlsx", a=[["x", "y"], [1.234, 1], ["2,5", 1], ["1,5", 1]])
    assert ps.read_points(path, PLOT).xy[:, 0].tolist() == [1.234, 2.5, 1.5]


def thefts():
    marks = {"tag": ["007", "Föhre"], "count": pd.array([3, None], dtype="Int64")}
    marks["day"] = ["2014-01-02", "2014-03-25"]
    return geopandas.GeoDataFrame(marks, geometry=shapely.points(PLACES), crs=4326)


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.shp.zip"])
def test_gis_files_are_reprojected_to_the_window(tmp_path, name):
    thefts().to_crs(3435).to_file(tmp_path / name)
    X = ps.read_points(tmp_path / name, CITY.to_crs("utm"))
    np.testing.assert_allclose(X.xy, thefts().to_crs(32616).get_coordinates(), atol=1e-4, rtol=0)
    assert X.marks["tag"].tolist() == ["007", "Föhre"]
    assert X.marks["count"].tolist() == [3, pd.NA]
    assert X.marks["day"].dt.month.tolist() == [1, 3]
    with pytest.raises(ValueError, match="says that it is in NAD83"):
        ps.read_points(tmp_path / name, CITY, crs=4326)


def test_a_shapefile_with_parts_missing(tmp_path):
    path = tmp_path / "a.shp"
    thefts().to_file(path, encoding="utf-8")
    path.with_suffix(".cpg").unlink()
    assert ps.read_points(path, CITY).marks["tag"].tolist() == ["007", "Föhre"]
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(ValueError, match=r"a\.shp is cut short"):
        ps.read_points(path, CITY)
    path.with_suffix(".shx").unlink()
    with pytest.raises(FileNotFoundError, match=r"a\.shx is missing"):
        ps.read_points(path, CITY)


def test_layers(tmp_path):
    path = tmp_path / "a.gpkg"
    thefts().to_file(path, layer="thefts")
    CITY.to_geoseries().to_file(path, layer="city")
    assert (len(ps.read_points(path, path)), ps.read_window(path)) == (2, CITY)
    thefts()[:1].to_file(path, layer="burglaries")
    with pytest.raises(ValueError, match=r"several layers: \['thefts', 'burglaries'\]"):
        ps.read_points(path, CITY)
    assert len(ps.read_points(path, CITY, layer="burglaries")) == 1
    with pytest.raises(ValueError, match="feature 1: this is a Polygon, not a point"):
        ps.read_points(path, CITY, layer="city")
    with pytest.raises(ValueError, match="feature 1: this is a Point, but a window needs"):
        ps.read_window(path, layer="thefts")


def test_longitude_and_latitude(file):
    right, swapped = (
        file("Longitude,Latitude\n-87.6,41.8\n"),
        file("lon,lat\n41.8,-87.6\n", "b.csv"),
    )
    utm = CITY.to_crs("utm")
    expected = thefts().to_crs(32616).get_coordinates()[:1]
    np.testing.assert_allclose(ps.read_points(right, utm).xy, expected)
    with pytest.raises(ValueError, match=r"'lon' and 'lat' look swapped.*swap_xy=True"):
        ps.read_points(swapped, utm, outside="drop")
    np.testing.assert_allclose(ps.read_points(swapped, utm, swap_xy=True).xy, expected)
    with pytest.raises(ValueError, match=r"line 2: \(35.7, 139.7\) is not.*look swapped"):
        ps.read_points(file("lon,lat\n35.7,139.7\n"), utm)
    with pytest.raises(ValueError, match=r"line 2.*for longitude and latitude, crs='EPSG:4326'"):
        ps.read_points(file("x,y\n-87.6,41.8\n"), utm, outside="drop")
    with pytest.raises(ValueError, match="the window is not, and has no CRS"):
        ps.read_points(swapped, ps.Window.rectangle(utm.xrange, utm.yrange))
    assert ps.read_points(file("lon,lat\n272.5,41.5\n"), CITY).xy.tolist() == [[-87.5, 41.5]]
    assert ps.read_points(file("lon,lat\n1,1\n"), PLOT, crs=False).crs is None


def test_geojson_that_is_not_quite_right(file):
    plain = file(shapely.to_geojson(square(0, 500)), "a.geojson", "utf-16")
    with pytest.raises(ValueError, match=r"not a longitude and a latitude.*crs=False"):
        ps.read_window(plain)
    assert ps.read_window(plain, crs=False, units="m").area == 250_000
    with pytest.raises(ValueError, match="line 2: this is not valid JSON"):
        ps.read_window(file('{"type":\n"Polygon", "coord', "a.geojson"))
    linked = json.loads(shapely.to_geojson(square(0, 1))) | {"crs": {"type": "link"}}
    with pytest.raises(ValueError, match="states its CRS in a way that cannot be read"):
        ps.read_window(file(json.dumps(linked), "a.json"))
    bow_tie = file(shapely.to_geojson(shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])), "a.json")
    with pytest.raises(ValueError, match=r"feature 1.*Self-intersection\[1 1\].*repair=True"):
        ps.read_window(bow_tie)
    assert ps.read_window(bow_tie, crs=False, repair=True).area == 2


def test_windows_as_tables(file):
    rings = [square(0, 6), square(2, 3), square(1, 5), square(8, 9)]
    rows = [f"{x},{y},{i}" for i, ring in enumerate(rings) for x, y in ring.exterior.coords]
    assert ps.read_window(file("\n".join(["x,y,id", *rows]))).area == 22
    assert ps.read_window(file("id,x,y\n1,0,0\n2,4,0\n3,0,3\n1,0,0\n")).area == 6
    assert ps.read_window(file("xmin,xmax,ymin,ymax\n0,4,0,3\n")) == PLOT
    assert ps.read_window(file('name,WKT\na,"POLYGON ((0 0, 4 0, 0 3, 0 0))"\n')).area == 6
    with pytest.raises(ValueError, match="line 2: the ring that starts here is not a valid"):
        ps.read_window(file("x,y\n0,0\n2,2\n2,0\n0,2\n"))


def test_a_zipped_table(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("data/north.csv", "x,y\n1,1\n")
        archive.writestr("../south.csv", "x,y\n2,2\n")
    with pytest.raises(ValueError, match="several files"):
        ps.read_points(tmp_path / "a.zip", PLOT)
    assert ps.read_points(tmp_path / "a.zip", PLOT, layer="../south.csv").xy.tolist() == [[2, 2]]


def test_files_of_r(tmp_path, file):
    rds, space = tmp_path / "it's a.rds", tmp_path / "work.RData"
    in_r("saveRDS(spatstat.data::amacrine, path)", path=rds)
    assert ps.read_points(rds).equals(ps.datasets.spatstat("amacrine"))
    assert ps.read_window(rds) == ps.datasets.spatstat("amacrine").window
    code = """
        trees <- data.frame(x = c(1, 9), y = 1, tag = c("007", NA), kind = factor(c("b", "a")))
        class(trees) <- c("spec_tbl_df", "tbl_df", "tbl", "data.frame")
        plot <- owin(c(0, 10), c(0, 3)); spikes <- list(a = c(2, 1), b = numeric(0))
        fit <- lm(1 ~ 1)
        save(trees, plot, spikes, fit, file = path)
    """
    in_r(code, path=space)
    X = ps.read_points(space, space)
    assert (X.window.area, X.marks["tag"][0], list(X.marks["kind"].cat.codes)) == (
        30,
        "007",
        [1, 0],
    )
    times = ps.read_event_times(space, layer="spikes")
    assert {label: list(each) for label, each in times.items()} == {"a": [1, 2], "b": []}
    with pytest.raises(ValueError, match=r"object 'trees', row 2: \(9, 1\) lies outside"):
        ps.read_points(space, PLOT)
    with pytest.raises(ValueError, match="R class 'lm'"):
        ps.read_points(space, PLOT, layer="fit")
    with pytest.raises(ValueError, match="cut short"):
        ps.read_points(file(rds.read_bytes()[:-50], "b.rds"))
    with pytest.raises(ValueError, match="not written by R"):
        ps.read_points(file("x,y\n1,1\n", "b.rds"), PLOT)


def test_what_r_knows_of_times_and_units_is_heeded(tmp_path):
    path = tmp_path / "a.rds"
    in_r("saveRDS(list(a = as.Date('1970-01-03'), b = numeric(0)), path)", path=path)
    assert list(map(list, ps.read_event_times(path, unit="D").values())) == [[2], []]
    in_r("saveRDS(data.frame(id = factor('b', c('a', 'b')), t = 1), path)", path=path)
    assert {key: len(each) for key, each in ps.read_event_times(path).items()} == {"a": 0, "b": 1}
    in_r("saveRDS(spatstat.data::swedishpines, path)", path=path)
    with pytest.raises(ValueError, match="same units"):
        ps.read_points(path, ps.Window.rectangle((0, 96), (0, 100), units="km"))


def test_text_from_r_on_windows(tmp_path):
    code = """
        name <- iconv("F\\u00f6hre", "UTF-8", "latin1"); Encoding(name) <- mark
        saveRDS(data.frame(x = 1, y = 1, name, kind = factor(name)), path, version = 2)
    """
    in_r(code, path=tmp_path / "a.rds", mark="latin1")
    assert ps.read_points(tmp_path / "a.rds", PLOT).marks.iloc[0].tolist() == ["Föhre"] * 2
    in_r(code, path=tmp_path / "a.rds", mark="unknown")
    with pytest.warns(ps.RWarning, match="read as cp1252"):
        assert ps.read_points(tmp_path / "a.rds", PLOT).marks["name"][0] == "Föhre"


def test_only_a_name_sends_a_file_to_r(tmp_path):
    in_r("saveRDS(spatstat.data::cells, path)", path=tmp_path / "cells.csv")
    with pytest.raises(ValueError, match=r"not text.*if named .rds"):
        ps.read_points(tmp_path / "cells.csv")


def test_every_reader_says_that_r_can_run_code():
    readers = [getattr(ps, name) for name in ps.__all__ if name.startswith("read_")]
    assert len(readers) == 8
    assert all("R can run code" in " ".join(reader.__doc__.split()) for reader in readers)
