"""Each cure that the writers and the readers of other formats offer is followed, and works."""

import gzip
import json
import pickle
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray
from PIL import Image
from scipy.io import savemat

import pyspat as ps
from tests.zoo import in_r

CITY = ps.Window.rectangle((-88, -87), (41, 42), crs="EPSG:4326")
XY = [[-87.625, 41.75], [-87.5, 41.875]]
TABLE = pd.DataFrame(XY, columns=["lon", "lat"])
SHAPES = geopandas.GeoDataFrame({"name": ["a", "b"]}, geometry=shapely.points(XY), crs=4326)
FEATURES = json.loads(SHAPES.to_json())["features"]
X = ps.PointPattern(XY, CITY)


def refusal(call, *arguments, match, **options):
    with pytest.raises((ValueError, TypeError, OSError), match=match) as caught:
        call(*arguments, **options)
    return str(caught.value)


def follow(message):
    """Run the code with which a message ends, and return its variables."""
    assert "damaged" not in message
    exec(message[message.index(": import ") + 2 :], variables := {})
    return variables


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def text(content):
    return lambda path: path.write_text(
        content if isinstance(content, str) else json.dumps(content)
    )


ESRI = {"geometryType": "esriGeometryPoint", "spatialReference": {"wkid": 4326}, "fields": []}
ESRI["features"] = [{"attributes": {}, "geometry": {"x": x, "y": y}} for x, y in XY]
POINTS = {"type": "GeometryCollection", "geometries": [each["geometry"] for each in FEATURES]}


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    ("name", "kind", "write"),
    [
        ("a.gml", "GML", SHAPES.to_file),
        ("it's {a}.fgb", "FlatGeobuf", SHAPES.to_file),
        ("a.geojsonl", "feature on each line", SHAPES.to_file),
        ("a.geojsons", "feature on each line", SHAPES.to_file),
        ("a.geojson", "list of features", text(FEATURES)),
        ("a.json", "Esri", text(ESRI)),
        ("a.json", "TopoJSON", text({"type": "Topology", "arcs": [], "objects": {"a": POINTS}})),
        ("a.json", "list of records", text(TABLE.to_dict("records"))),
        ("a.jsonl", "record on each line", text(TABLE.to_json(orient="records", lines=True))),
        ("a.dta", "Stata", TABLE.to_stata),
    ],
)
def test_other_formats_are_converted_as_the_message_says(tmp_path, name, kind, write):
    write(path := tmp_path / name)
    path.with_suffix(".csv").write_text("mine")
    refusal(ps.read_window, path, match=kind)
    message, before = refusal(ps.read_points, path, CITY, match=kind), set(tmp_path.iterdir())
    follow(message)
    (converted,) = {file for file in set(tmp_path.iterdir()) - before if file.suffix != ".gfs"}
    assert sorted(ps.read_points(converted, CITY).xy.tolist()) == XY
    assert path.with_suffix(".csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "kind", "write"),
    [
        ("a.npy", "NumPy", lambda path: np.save(path, XY)),
        ("a.npz", "NumPy", lambda path: np.savez(path, xy=XY)),
        ("a.mat", "MATLAB", lambda path: savemat(path, {"xy": XY})),
        (
            "a.nc",
            "NetCDF",
            lambda path: xarray.DataArray(XY, name="xy").to_netcdf(path, engine="scipy"),
        ),
    ],
)
def test_files_of_arrays_are_opened_as_the_message_says(tmp_path, name, kind, write):
    write(path := tmp_path / name)
    data = follow(refusal(ps.read_points, path, CITY, match=kind))["data"]
    assert ps.PointPattern(data if name == "a.npy" else data["xy"], CITY).equals(X)
    if name == "a.npz":
        data.close()


@pytest.mark.parametrize(
    ("start", "name", "words"),
    [
        (b"ARROW1\0\0", "a.feather", "Feather"),
        (b"\x89HDF\r\n\x1a\n\0", "a.csv", "HDF5"),
        (b"MATLAB 7.3 MAT-file\0", "a.mat", "MATLAB.*h5py"),
        (pickle.dumps(TABLE), "a.pkl", "pickle"),
        (gzip.compress(b"ARROW1\0\0"), "a.feather.gz", "once unpacked, is a Feather"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_formats_are_known_by_their_contents(file, start, name, words):
    for read in (ps.read_points, ps.read_window, ps.read_event_times, ps.read_track):
        assert "damaged" not in refusal(read, file(start, name), match=words)


@pytest.mark.parametrize("kind", ["TIFF", "PNG", "JPEG", "GIF", "BMP", "PDF"])
def test_pictures(tmp_path, kind):
    Image.new("L", (9, 9)).save(tmp_path / "a", kind)
    assert "damaged" not in refusal(ps.read_points, tmp_path / "a", CITY, match=f"a {kind} ")


@pytest.mark.parametrize("first", ["PAR1", "ARROW1", "LASF", "BM", "GIF89a", "II*", "CDF", "fgb"])
def test_no_columns_name_is_taken_for_the_mark_of_a_format(file, first):
    assert len(ps.read_points(file(f"{first},lon,lat\n1,-87.5,41.5\n"), CITY)) == 1


def test_archives_say_what_they_hold(tmp_path):
    path = tmp_path / "a.zip"
    zipped(path, {"cells.tif": "II*\0"})
    refusal(ps.read_points, path, match=r"ZIP archive of \['cells.tif'\].*Unpack")
    zipped(path, {"a.json": json.dumps(FEATURES)})
    refusal(ps.read_points, path, match=r"a\.zip, once unpacked, is a bare JSON list")
    zipped(path, {"[Content_Types].xml": "", "word/document.xml": ""})
    refusal(ps.read_points, path, match="Word document")
    zipped(path, {})
    refusal(ps.read_points, path, match="empty archive")


def test_parts_of_a_shapefile(tmp_path):
    SHAPES.assign(lon=TABLE["lon"], lat=TABLE["lat"]).to_file(tmp_path / "a.shp")
    refusal(ps.read_points, tmp_path / "a.dbf", CITY, match=r"Name the file that ends in \.shp\.")
    assert ps.read_points(tmp_path / "a.shp", CITY).xy.tolist() == XY
    (tmp_path / "a.dbf").rename(tmp_path / "b.dbf")
    follow(refusal(ps.read_points, tmp_path / "b.dbf", CITY, match="dBASE"))
    assert ps.read_points(tmp_path / "b.csv", CITY).xy.tolist() == XY


def test_a_file_under_the_wrong_ending_is_read_once_renamed(tmp_path, file):
    ps.write_points(X, tmp_path / "a.rds")
    path = (tmp_path / "a.rds").rename(tmp_path / "a.dat")
    refusal(ps.read_points, path, match=r"named \.rds.*rename it")
    assert ps.read_points(path.rename(tmp_path / "a.rds")).equals(X)
    path = file(TABLE.to_csv(index=False), "b.rds")
    refusal(ps.read_points, path, CITY, match="give it that format's ending")
    assert ps.read_points(path.rename(tmp_path / "b.csv"), CITY).equals(X)


def test_a_crs_that_cannot_be_read_is_stated_by_hand(file):
    content = json.loads(SHAPES.to_crs(3435).to_json()) | {"crs": {"type": "link"}}
    refusal(
        ps.read_points, file(json.dumps(content), "a.json"), CITY, match="to null, and pass crs="
    )
    found = ps.read_points(file(json.dumps(content | {"crs": None}), "a.json"), CITY, crs=3435)
    np.testing.assert_allclose(found.xy, XY)


def test_the_layer_that_is_offered_can_be_read_even_within_an_archive(tmp_path):
    for layer in ("north", "south"):
        SHAPES.to_file(tmp_path / "a.gpkg", layer=layer)
    content = (tmp_path / "a.gpkg").read_bytes()
    zipped(tmp_path / "one.zip", {"a.gpkg": content})
    for name in ("a.gpkg", "one.zip"):
        refusal(ps.read_points, tmp_path / name, CITY, match="as with layer='north'")
        assert ps.read_points(tmp_path / name, CITY, layer="north").xy.tolist() == XY
    zipped(tmp_path / "two.zip", {"a.gpkg": content, "notes.txt": "notes"})
    refusal(ps.read_points, tmp_path / "two.zip", CITY, match="as with layer='a.gpkg'")
    refusal(ps.read_points, tmp_path / "two.zip", CITY, layer="a.gpkg", match="Unpack")


@pytest.mark.parametrize(
    ("marks", "name", "offered"),
    [
        ({"a": [np.inf, 1.5]}, "a.geojson", ".gpkg"),
        ({"a_very_long_name": [1, 2]}, "a.shp", ".gpkg"),
        ({"a": ["b" * 300, "c"]}, "a.shp", ".gpkg"),
        ({"a": [1e-9, 2e-9]}, "a.shp", ".gpkg"),
        ({"a": [2**62, 1]}, "a.shp", ".gpkg"),
        ({"a": [1, 2], "A": [3, 4]}, "a.gpkg", ".geojson"),
        ({"a": ["b" * 40_000, "c"]}, "a.xlsx", "CSV"),
        ({"a": [[1], [2, 3]]}, "a.csv", "ps.save"),
        ({"a": [1, 2]}, "a.parquet", "ps.save"),
    ],
)
def test_the_format_that_a_writer_offers_holds_what_it_refused(tmp_path, marks, name, offered):
    marked = X.with_marks(pd.DataFrame(marks))
    refusal(ps.write_points, marked, tmp_path / name, match=offered)
    if offered == "ps.save":
        ps.save(marked, tmp_path / "a.pyspat")
        found = ps.load(tmp_path / "a.pyspat")
    else:
        ps.write_points(marked, path := tmp_path / f"a.{offered.strip('.').lower()}")
        found = ps.read_points(path, CITY)
    assert found.marks.to_dict("list") == marks


def test_a_crs_that_a_shapefile_cannot_hold_goes_into_geojson(tmp_path):
    window = ps.Window.rectangle((0, 2), (0, 2), crs="+proj=eqearth +lon_0=3")
    refusal(ps.write_window, window, tmp_path / "a.shp", match=r"Write a \.geojson file")
    ps.write_window(window, tmp_path / "a.geojson")
    assert ps.read_window(tmp_path / "a.geojson").crs == window.crs


def test_the_other_cures_of_the_writers(tmp_path):
    path, curves = tmp_path / "new" / "a.csv", ps.FunctionalMarks([[1, 2], [3, 4]], [0, 1])
    refusal(ps.write_points, X, path, match="no folder .*new. Create it")
    path.parent.mkdir()
    refusal(ps.write_curves, X, path, match=r"X\.with_curves")
    both = X.with_curves(curves)
    refusal(
        ps.write_points, both, path, match=r"write_curves, and the rest as X\.with_curves\(None"
    )
    ps.write_curves(both, tmp_path / "curves.csv")
    ps.write_points(both.with_curves(None), path)
    found = ps.read_points(path, CITY).with_curves(ps.read_curves(tmp_path / "curves.csv"))
    assert found.curves.values.tolist() == [[1, 2], [3, 4]]
    times = np.array(["2020-01-01", "2020-01-02"], dtype="M8[D]")
    refusal(ps.write_event_times, [times], path, match=r"\(times\) - start\)\.total_seconds")
    ps.write_event_times([(pd.DatetimeIndex(times) - times[0]).total_seconds()], path)
    assert ps.read_event_times(path)[0].tolist() == [0, 86400]


def test_r_keeps_what_save_refuses(tmp_path):
    fit, path = in_r("lm(c(1, 3) ~ 1)"), tmp_path / "fit.rds"
    refusal(ps.save, fit, tmp_path / "a.pyspat", match=r"ps\.r\.saveRDS\(it, path\)")
    ps.r.saveRDS(fit, path)
    assert in_r("unname(coef(readRDS(path)))", path=path) == pytest.approx(2)
