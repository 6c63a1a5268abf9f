"""Seeded properties: what is written is read back, and what goes to R comes back."""

import csv
import gzip

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import pyspat as ps
from tests.zoo import WINDOWS, ignoring, in_r

quick = settings(max_examples=10, suppress_health_check=[HealthCheck.function_scoped_fixture])
TABLES = [".csv", ".tsv.gz", ".xlsx", ".rds", ".RData"]
GIS = [".geojson", ".gpkg", ".shp"]
FIELD = ps.Window.rectangle((4e5, 5e5), (4e6, 5e6), crs="EPSG:32616")
AWKWARD = ["=1+1", "-a", "'=x", "@b", "a;=c", "007", "a,b", 'say "hi"', "two\nlines", "Föhre", "松"]
words = st.sampled_from(AWKWARD) | st.text("abc é;,'\"=-", min_size=1, max_size=6).map(
    "w{}w".format
)
CELLS = {
    "float64": st.floats(-1e9, 1e9).map(lambda value: value + 0.37) | st.none(),
    "Int64": st.integers(-(2**40), 2**40) | st.none(),
    "bool": st.booleans(),
    "object": words | st.none(),
    "datetime64[us]": st.integers(-(10**9), 2 * 10**9).map(lambda s: pd.Timestamp(s, unit="s"))
    | st.none(),
}


@st.composite
def patterns(draw):
    count = draw(st.integers(1, 6))
    xy = np.random.default_rng(draw(st.integers(0, 99))).uniform((4e5, 4e6), (5e5, 5e6), (count, 2))
    kinds = draw(st.lists(st.sampled_from(list(CELLS)), max_size=4))
    marks = pd.DataFrame(index=pd.RangeIndex(count))
    for number, kind in enumerate(kinds):
        cells = st.lists(CELLS[kind], min_size=count, max_size=count)
        values = draw(cells.filter(lambda cells: any(cell is not None for cell in cells)))
        marks[f"m{number}"] = pd.Series(values, dtype=None if kind == "object" else kind)
    return ps.PointPattern(xy, FIELD, marks)


def assert_same_values(found, expected, rtol):
    assert list(found.columns) == list(expected.columns)
    for name in expected:
        assert found[name].isna().tolist() == expected[name].isna().tolist()
        ours, theirs = found[name].dropna().tolist(), expected[name].dropna().tolist()
        assert ours == (
            pytest.approx(theirs, rtol, rtol) if expected[name].dtype == float else theirs
        )


@pytest.mark.parametrize("suffix", TABLES + GIS)
@quick
@given(X=patterns())
def test_points_are_read_as_they_were_written(tmp_path, suffix, X):
    path = tmp_path / f"points{suffix}"
    ps.write_points(X, path)
    back = ps.read_points(path, FIELD)
    rtol = 1e-15 if suffix in (".xlsx", ".shp") else 0  # those hold 16 digits, or 15 decimals
    np.testing.assert_allclose(back.xy, X.xy, rtol=rtol)
    assert_same_values(back._table, X._table, rtol)


@given(X=patterns())
def test_the_trip_to_r_and_back(X):
    assert ps.from_r(ps.to_r(X)).equals(X)
    assert in_r("npoints(X)", X=X) == len(X)


@quick
@given(X=patterns())
def test_saving_keeps_a_pattern_exactly(tmp_path, X):
    ps.save(X, tmp_path / "a.pyspat")
    back = ps.load(tmp_path / "a.pyspat")
    assert back.equals(X)
    pd.testing.assert_frame_equal(back._table, X._table)


@pytest.mark.parametrize("suffix", [".csv", ".rds", *GIS])
def test_windows(tmp_path, suffix):
    for window in WINDOWS.values():
        ps.write_window(window, tmp_path / f"plot{suffix}")
        assert ps.read_window(tmp_path / f"plot{suffix}") == window
    city = ps.Window.polygon([(-88, 41), (-87, 41), (-87.5, 42)], crs=4326)
    windows = [city]
    if suffix in (".rds", ".geojson"):
        windows.append(city.to_crs("+proj=laea +lat_0=41 +lon_0=-87 +datum=WGS84"))
    for window in windows:
        ps.write_window(window, tmp_path / f"city{suffix}")
        assert ps.read_window(tmp_path / f"city{suffix}") == window


finite = st.floats(-1e6, 1e6, allow_subnormal=False)


@pytest.mark.parametrize("suffix", [".csv", ".rds"])
@quick
@given(replicates=st.dictionaries(words, st.lists(finite, max_size=4).map(sorted), min_size=1))
def test_event_times(tmp_path, suffix, replicates):
    ps.write_event_times(replicates, tmp_path / f"a{suffix}")
    back = ps.read_event_times(tmp_path / f"a{suffix}")
    assert [(label, list(times)) for label, times in back.items()] == list(replicates.items())


@pytest.mark.parametrize("suffix", [".csv", ".rds"])
@quick
@given(seed=st.integers(0, 999), count=st.integers(1, 4), length=st.integers(3, 9))
def test_curves_and_tracks(tmp_path, suffix, seed, count, length):
    rng, path = np.random.default_rng(seed), tmp_path / f"a{suffix}"
    grid = (0.5 + rng.random(length)).cumsum()
    curves = ps.FunctionalMarks(rng.normal(size=(count, length, 2)), grid, components=["u", "v"])
    ps.write_curves(curves, path)
    assert ps.read_curves(path, value=["u", "v"]).equals(curves)
    xy = rng.random((length, 2))
    xy[-1] = np.nan
    track = ps.cox.Track(grid, xy, max_gap=float(np.median(np.diff(grid))))
    ps.write_track(track, path)
    pd.testing.assert_frame_equal(
        ps.read_track(path).to_frame(), track.to_frame(), check_exact=True
    )


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".rds", *GIS])
def test_row_labels_zones_and_empty_patterns(tmp_path, suffix):
    path, window = tmp_path / f"a{suffix}", WINDOWS["holed"]
    seen = pd.to_datetime(["2014-01-02 10:00", "2014-07-02 10:00"]).tz_localize("America/Chicago")
    marks = pd.DataFrame({"seen": seen}, pd.Index(["02", "01"], name="site"))
    ps.write_points(ps.PointPattern([[3, 3], [0, 0]], window, marks), path)
    back = ps.read_points(path, window, index=None if suffix == ".rds" else "site")
    assert (list(back.index), back.marks["seen"].tolist()) == (["02", "01"], list(seen))
    ps.write_points(ps.PointPattern([], window), path)
    with ignoring():
        assert len(ps.read_points(path, window)) == 0


def test_text_cannot_act_as_a_formula(tmp_path):
    texts = ["=1+1", "+1", "-a", "@SUM(A1)", " =x", "a;=b", "a\t=b", "'=x"]
    X = ps.PointPattern([[-0.5, 4.5]] * len(texts), WINDOWS["rectangle"], {"=name": texts})
    ps.write_points(X, tmp_path / "a.csv.gz")
    with gzip.open(tmp_path / "a.csv.gz", "rt") as stream:
        lines = stream.read().splitlines()
    for separator in ",;\t":
        cells = {cell.strip() for row in csv.reader(lines, delimiter=separator) for cell in row}
        assert all(cell.startswith("-0.5") for cell in cells if cell[:1] in "=+-@")
    assert ps.read_points(tmp_path / "a.csv.gz", X.window).marks["=name"].tolist()[:4] == texts[:4]
    ps.write_points(X, tmp_path / "a.xlsx")
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "a.xlsx").active["C"]} == {
        "s"
    }


def test_other_programs_read_what_is_written(tmp_path):
    X = ps.PointPattern([[450_000, 4_500_000]], FIELD, {"fid": [2.5], "geom": ["a"]})
    for suffix in GIS:
        ps.write_points(X, tmp_path / f"a{suffix}")
        frame = geopandas.read_file(tmp_path / f"a{suffix}", layer=0)
        assert (frame.crs.to_epsg(), frame["fid"][0], frame.geometry[0].x) == (32616, 2.5, 450_000)
    ps.write_points(X, tmp_path / "a.RData")
    assert in_r("load(path); is.ppp(pattern)", path=tmp_path / "a.RData")


@pytest.mark.parametrize(
    ("marks", "name", "words"),
    [
        ({"a_very_long_name": [1]}, "a.shp", "at most 10 characters"),
        ({"rate": [1e-12]}, "a.shp", "would lose digits"),
        ({"v": [np.inf]}, "a.geojson", "infinite"),
        ({"x": [1]}, "a.csv", "two columns called 'x'"),
        ({"v": [1]}, "a.doc", "End the name with"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_and_the_old_file_stays(file, marks, name, words):
    path = file("old", name)
    with pytest.raises(ValueError, match=words):
        ps.write_points(ps.PointPattern([[0, 0]], WINDOWS["holed"], marks), path)
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


def test_curves_are_not_dropped_in_silence(tmp_path):
    X = ps.PointPattern([[0, 0]], WINDOWS["holed"], curves=ps.FunctionalMarks([[1, 2]]))
    with pytest.raises(ValueError, match="write_curves"):
        ps.write_points(X, tmp_path / "a.gpkg")
    ps.write_points(X, tmp_path / "a.rds")
    assert ps.read_points(tmp_path / "a.rds").equals(X)
