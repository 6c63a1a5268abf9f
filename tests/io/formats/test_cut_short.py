"""A file that is cut short, or nested absurdly, is refused for what it is."""

import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pytest
import shapely

import pyspat as ps
from tests.io.limited import pattern
from tests.zoo import in_r

X = pattern(0).with_marks({"name": ["Föhre 松"] * 100})
READERS = {
    ps.write_points: (X, lambda path: ps.read_points(path, X.window, outside="drop")),
    ps.write_window: (X.window, ps.read_window),
}


def cuts(whole, spare=0):
    size = len(whole) - spare
    lengths = {0, 1, 3, 20, 100, size // 3, size // 2, size // 8192 * 4096, size - 28, size - 1}
    return [whole[:length] for length in sorted(lengths) if 0 <= length < size]


@pytest.mark.parametrize("write", READERS)
@pytest.mark.parametrize(
    "suffix", [".shp", ".shx", ".dbf", ".gpkg", ".geojson", ".csv.gz", ".xlsx", ".rds", ".RData"]
)
def test_a_cut_file_is_refused(tmp_path, write, suffix):
    value, read = READERS[write]
    part = tmp_path / f"a{suffix}"
    path = part.with_suffix(".shp") if suffix in (".shx", ".dbf") else part
    write(value, path)
    # The last byte of these two holds no data.
    for cut in cuts(part.read_bytes(), spare=int(suffix in (".dbf", ".geojson"))):
        part.write_bytes(cut)
        with pytest.raises(ValueError, match=rf"{part.name}.* cut short"):
            read(path)


@pytest.mark.parametrize("write", READERS)
def test_a_zipped_shapefile_that_is_cut_or_holds_a_cut_part(tmp_path, write):
    value, read = READERS[write]
    write(value, tmp_path / "a.shp")
    parts, path = list(tmp_path.iterdir()), tmp_path / "a.zip"
    for damaged in (".shp", ".shx", ".dbf", ".prj", None):
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.writestr(
                    part.name, part.read_bytes()[: -4 if part.suffix == damaged else None]
                )
        if damaged:
            with pytest.raises(ValueError, match=f"a{damaged} is cut short"):
                read(path)
    read(path)
    for cut in cuts(path.read_bytes()):
        path.write_bytes(cut)
        with pytest.raises(ValueError, match="cut short"):
            read(path)


def test_json_that_is_cut_anywhere_even_within_a_character(file):
    feature = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [0, 0]}}
    line = json.dumps(feature | {"properties": {"name": "ö松"}}, ensure_ascii=False).encode()
    for before, name in ((b"", "a.geojson"), (line + b"\n", "a.geojsonl")):
        for length in range(1, len(line)):
            with pytest.raises(ValueError, match="cut short"):
                ps.read_points(file(before + line[:length], name), "bounding_box", outside="drop")


@pytest.mark.parametrize(
    "code",
    [
        "saveRDS(X, path, compress = FALSE)", "saveRDS(X, path, ascii = TRUE, compress = FALSE)",
        "saveRDS(X, path, compress = 'xz')", "saveRDS(X, path, compress = 'bzip2')",
        "save(X, file = path, compress = FALSE)",
    ],
)  # fmt: skip
def test_rs_files_however_they_are_compressed(tmp_path, code):
    path = tmp_path / "a.rds"
    in_r(code, X=X, path=path)
    assert len(ps.read_points(path)) == 100
    for cut in cuts(path.read_bytes()):
        path.write_bytes(cut)
        with pytest.raises(ValueError, match="cut short"):
            ps.read_points(path, outside="drop")


def test_a_shapefile_with_zeros_for_data_or_with_anothers_table(tmp_path):
    path, read = tmp_path / "a.shp", READERS[ps.write_points][1]
    ps.write_points(X, path)
    whole = path.read_bytes()
    path.write_bytes(whole[:1500].ljust(len(whole), b"\0"))  # a download that reserved its room
    with pytest.raises(ValueError, match="cut short"):
        read(path)
    path.write_bytes(whole[:1500] + bytes(280) + whole[1780:])
    with pytest.raises(ValueError, match="10 of 100 features whose geometry cannot be read"):
        read(path)
    path.write_bytes(whole)
    ps.write_points(X[:60], tmp_path / "b.shp")
    (tmp_path / "b.dbf").replace(tmp_path / "a.dbf")
    with pytest.raises(ValueError, match="60 rows for 100 shapes"):
        read(path)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_features_that_never_had_a_place_can_be_dropped(tmp_path, name):
    shapes = [shapely.Point(0, 0), None, shapely.Point(), shapely.Point(1, 1), None]
    geopandas.GeoSeries(shapes, crs=X.crs).to_file(tmp_path / name)
    assert ps.read_points(tmp_path / name, X.window, outside="drop").xy.tolist() == [[0, 0], [1, 1]]


def test_a_whole_shapefile_with_a_careless_header_is_read(tmp_path):
    ps.write_points(X, path := tmp_path / "a.shp")
    whole, table = path.read_bytes(), path.with_suffix(".dbf")
    path.write_bytes(whole[:24] + struct.pack(">I", len(whole)) + whole[28:])  # bytes, not words
    table.write_bytes(table.read_bytes()[:-1])  # many programs write no end mark
    np.testing.assert_array_equal(ps.read_points(path, X.window).xy, X.xy)


@pytest.mark.parametrize("depth", [400, 50_000])
@pytest.mark.parametrize("write", READERS)
def test_deep_nesting(tmp_path, file, write, depth):
    value, read = READERS[write]
    start, point = (
        '{"type":"GeometryCollection","geometries":[',
        '{"type":"Point","coordinates":%s}',
    )
    for text in (
        start * depth + point % "[0,0]" + "]}" * depth,
        point % ("[" * depth + "0,0" + "]" * depth),
    ):
        with pytest.raises(ValueError, match=r"nested too deeply|feature 1"):
            read(file(text, "a.geojson"))
    write(value, path := tmp_path / "a.gpkg")
    layer = "points" if write is ps.write_points else "window"
    blob = b"GP\0\1" + struct.pack("<i", 32616) + struct.pack("<BII", 1, 7, 1) * depth
    with closing(sqlite3.connect(path)) as database, database:
        for (name,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        blob += shapely.Point(0, 0).wkb
        database.execute(f"UPDATE {layer} SET geom = ? WHERE fid = 1", (blob,))
    with pytest.raises(ValueError, match="nested too deeply"):
        read(path)


def test_deep_nesting_in_a_file_of_rs(tmp_path):
    path = tmp_path / "a.rds"
    in_r("x <- list(); for (i in 1:1500) x <- list(x); saveRDS(x, path)", path=path)
    with pytest.raises(ValueError, match="nested too deeply"):
        ps.read_points(path, X.window)
