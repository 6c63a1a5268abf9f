import json
import shlex

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import pyspat as ps
from pyspat.cli import main

CITY = ps.Window.polygon([(-87.8, 41.7), (-87.6, 41.7), (-87.6, 41.9), (-87.75, 41.85)], crs=4326)
QUICK = ["--simulations", "19", "--pixels", "32"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A town's thefts on 20 days, of which the fifth has none, and a point just off the edge."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    xy = np.vstack(
        [ps.simulate.uniform(200, CITY.to_crs("utm"), rng=rng).to_crs(4326).xy, [-87.599999, 41.8]]
    )
    days = rng.choice(np.delete(np.arange(20), 4), 201, p=np.arange(3, 22) / 228)
    table = pd.DataFrame(xy.round(6), columns=["lon", "lat"])
    table["seen"] = pd.Timestamp("2014-01-01") + pd.to_timedelta(days, "D")
    table["beat"] = rng.choice(["=cmd|' /C calc'!A0", "007", "+1", "Süd", "e", "f"], 201)
    table.to_csv("thefts.csv", index=False)
    ps.write_window(CITY, "city.geojson")
    return tmp_path


@pytest.fixture
def undrawn(monkeypatch):
    """Rendering is most of a small run's time, so one test looks at it and the others do not."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **kwargs: None)


def analyse(*more, points="thefts.csv", window="city.geojson", out="out"):
    return main(["analyse", str(points), "--window", str(window), "--out", str(out), *QUICK, *more])


def summary(out):
    return json.loads((out / "summary.json").read_text())


def test_figures_tables_and_summary_hold_what_the_library_gives(folder, capsys):
    assert analyse("--replicate-by", "Seen", "--period", "day", "--components", "1") == 0
    said, out = capsys.readouterr(), folder / "out"
    assert "projected to WGS 84 / UTM zone 16N (EPSG:32616)" in said.out
    assert "1 of 201 points lie outside the window, by up to 0.083 metres" in said.err
    found = summary(out)
    assert sorted(file.name for file in out.iterdir()) == sorted([*found["files"], "summary.json"])
    for name in ("pattern", "bandwidth-cvl", "intensity", "envelope", "components", "scores"):
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv(out / "left-out.csv")["where"].tolist() == ["line 202"]

    X = ps.read_points("thefts.csv", CITY.to_crs("utm"), outside="drop")
    assert ps.load(out / "pattern.pyspat").equals(X.with_marks(None))
    sigma = ps.select_bandwidth(X, "cvl", refine=True, engine="native").sigma
    assert (found["bandwidths"]["cvl"]["sigma"], found["intensity"]["sigma"]) == (sigma, sigma)
    pixels = pd.read_csv(out / "intensity.csv")
    image = ps.kernel_intensity(X, sigma, pixel_size=max(X.window._sides) / 32, engine="native")
    np.testing.assert_allclose(pixels["intensity"], image.at(pixels[["x", "y"]]), rtol=1e-12)
    test = ps.envelope(X, null="binomial", n_simulations=19, rng=0, engine="native")
    assert found["envelope_test"]["pvalue"] == test.pvalue
    np.testing.assert_allclose(pd.read_csv(out / "envelope.csv")["upper"], test.upper)
    scores = pd.read_csv(out / "scores.csv")
    assert (len(scores), scores["n_points"][4], scores["n_points"].sum()) == (20, 0, 200)
    np.testing.assert_allclose(scores[["score_1"]], ps.load(out / "model.pyspat").scores_)


def test_the_inhomogeneous_null_is_a_trend_at_the_given_scale(folder, undrawn):
    assert analyse("--null", "inhomogeneous", "--scale", "9000") == 0
    X, saved = (ps.load(folder / "out" / f"{name}.pyspat") for name in ("pattern", "envelope"))
    test = ps.envelope(X, intensity=ps.Trend(9000), n_simulations=19, rng=0, engine="native")
    np.testing.assert_array_equal(saved.simulated, test.simulated)
    assert summary(folder / "out")["envelope_test"]["scale"] == 9000


def test_labels_cannot_act_as_formulas_and_a_later_run_leaves_nothing_stale(folder, undrawn):
    assert analyse("--replicate-by", "beat", "--model", "multiplicative", "--components", "1") == 0
    labels = pd.read_csv(folder / "out" / "scores.csv", dtype=str)["replicate"].tolist()
    assert labels == ["'+1", "007", "'=cmd|' /C calc'!A0", "Süd", "e", "f"]
    (folder / "out" / "notes.txt").write_text("mine")
    assert analyse("--null", "inhomogeneous", "--bandwidth", "4000", window="convex_hull") == 0
    names = {file.name for file in (folder / "out").iterdir()}
    assert ("notes.txt" in names, names & {"scores.csv", "left-out.csv"}) == (True, set())
    assert "inhomogeneous" in summary(folder / "out")["envelope_test"]["null"]


@pytest.mark.parametrize(
    ("west", "east", "name"), [(-10, 10, "+proj=laea"), (179, 181, "UTM zone 1S"), (15, 17, "33S")]
)
def test_the_projection_keeps_distances(folder, undrawn, west, east, name):
    lon, lat = np.random.default_rng(0).uniform((west, -20), (east, -18), (30, 2)).T
    lon[:2] = west, east + 0.01
    pd.DataFrame({"lon": (lon + 180) % 360 - 180, "lat": lat}).to_csv("wide.csv", index=False)
    assert analyse(points="wide.csv", window="bounding_box") == 0
    assert name in summary(folder / "out")["crs"]
    xy = ps.load(folder / "out" / "pattern.pyspat").xy
    true = pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])[2]
    assert np.hypot(*(xy[0] - xy[1])) == pytest.approx(true, rel=0.005)


@pytest.mark.parametrize(
    ("content", "more", "words"),
    [
        (None, ["--outside", "raise"], "line 202: (-87.599999, 41.8) lies outside"),
        (None, ["--replicate-by", "sean"], "Did you mean 'seen'"),
        (None, ["--replicate-by", "seen"], "--period day"),
        (None, ["--replicate-by", "seen", "--period", "fortnight"], "is not a period"),
        (None, ["--replicate-by", "seen", "--period", "s"], "more than 100,000"),
        (None, ["--replicate-by", "seen", "--period", "year"], "gives 1 replicate,"),
        (None, ["--replicate-by", "beat", "--period", "day"], "--period needs dates"),
        (None, ["--period", "day"], "Add --replicate-by"),
        (None, ["--project", "EPSG:4326"], "measures lengths"),
        (None, ["--rmax", "1e6"], "half the way across"),
        (None, ["--crs", "nonsense"], "no known CRS"),
        (None, ["--window", "thefts.csv"], "or pass --repair"),
        (None, ["--window", "nowhere.shp"], "There is no file nowhere.shp"),
        (None, ["--out", "thefts.csv"], "is a file"),
        ("lon,lat\n41.8,-87.7\n", [], "Pass --swap-xy yes"),
        ("lon,lat\n-87.7,41.8\n\n-80,41.8\n", [], "line 4: (-80, 41.8) lies outside"),
        ("lon,lat\n-87.7,41.8\n", [], "at least 5 points"),
        ("lon,lat\n°,°\n-87.7,41.8\n", [], "pass --skip 2."),
        ("x,y\n440000,4630000\n", [], "State the CRS of the points with --crs."),
        ("x,y,lon,lat\n1,1,1,1\n", [], "as with --x x --y y."),
        ("lon,lat,d\n-87.7,41.8,1/2/2014\n", ["--replicate-by", "d"], "--day-first or --month"),
        ("", [], "is empty"),
    ],
)  # fmt: skip
def test_mistakes_get_a_short_message_and_leave_nothing(folder, capsys, content, more, words):
    if content is not None:
        (folder / "thefts.csv").write_text(content, encoding="utf-8")
    assert analyse(*more) == 1
    (message,) = [line for line in capsys.readouterr().err.splitlines() if "warning" not in line]
    assert (message.startswith("pyspat: error: "), words in message) == (True, True), message
    assert not (folder / "out").exists()


def test_a_bad_option_is_one_line(folder, capsys):
    with pytest.raises(SystemExit, match="2"):
        analyse("--simulations", "5")
    assert capsys.readouterr().err.count("\n") == 1


def test_results_never_replace_the_input(folder, undrawn, capsys):
    (folder / "thefts.csv").rename(folder / "intensity.csv")
    assert analyse(points="intensity.csv", out=".") == 1
    assert "would replace your intensity.csv" in capsys.readouterr().err
    assert len(pd.read_csv("intensity.csv")) == 201


def test_crosscheck_takes_the_same_input(folder, capsys):
    assert main(["crosscheck", "thefts.csv", "--window", "city.geojson", "--max-points", "40"]) == 0
    said = capsys.readouterr().out
    assert ("EPSG:32616" in said, "K, isotropic" in said) == (True, True)
    assert main(["crosscheck"]) == main(["crosscheck", "thefts.csv", "--dataset", "cells"]) == 1


def test_chicago_as_it_is_and_as_a_german_excel_saves_it(data_folder, tmp_path, undrawn):
    original = data_folder / "chicago_street_thefts_2014.csv.gz"
    rows = pd.read_csv(original, parse_dates=["datetime"]).assign(Straße="Süd")
    german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "encoding": "cp1252"}
    rows.to_csv(tmp_path / "Diebstähle.csv", index=False, lineterminator="\r\n", **german)
    outs = tmp_path / "plain", tmp_path / "german"
    for points, out in zip([original, tmp_path / "Diebstähle.csv"], outs, strict=True):
        more = [
            "--replicate-by",
            "datetime",
            "--period",
            "month",
            "--components",
            "1",
            "--rmax",
            "300",
        ]
        assert (
            analyse(*more, points=points, window=data_folder / "chicago_boundary.geojson", out=out)
            == 0
        )
    plain, other = (summary(out) | {"input": None, "warnings": None} for out in outs)
    assert plain == other
    assert (plain["n_rows"], plain["n_points"], plain["component_model"]["n_replicates"]) == (
        16_282,
        16_264,
        12,
    )
    assert plain["bandwidths"]["cvl"]["sigma"] == pytest.approx(1191, abs=1)
    for table in outs[0].glob("*.csv"):
        assert table.read_bytes() == (outs[1] / table.name).read_bytes()


@pytest.mark.parametrize(
    ("variable", "flag", "engine"),
    [("", "", "native"), ("auto", "", "r"), ("native", "r", "r"), ("r", "native", "native")],
)
def test_the_option_or_the_environment_chooses_the_engine(
    folder, undrawn, monkeypatch, variable, flag, engine
):
    monkeypatch.setenv("PYSPAT_ENGINE", variable)
    monkeypatch.setattr("pyspat.cli._analyse._envelope", lambda *args: None)  # R's needs GET
    flags = ["--engine", flag] if flag else []
    assert analyse(*flags) == 0
    assert summary(folder / "out")["bandwidths"]["cvl"]["engine"] == engine


def test_plots_keep_their_spelling_and_the_estimator_can_be_chosen(folder, undrawn, monkeypatch):
    monkeypatch.setenv("HOME", str(folder / "home"))
    table = pd.read_csv("thefts.csv").assign(plot=np.resize(["1.1", "1.10", "2.1"], 201))
    table.to_csv("thefts.csv", index=False)
    how = ["--replicate-by", "plot", "--estimator", "localised", "--components", "1"]
    assert analyse(*how, out="~/out") == 0
    out = folder / "home" / "out"
    assert sorted(pd.read_csv(out / "scores.csv", dtype=str)["replicate"]) == ["1.1", "1.10", "2.1"]
    assert ps.load(out / "model.pyspat").estimator == "localised"
    assert analyse(*how, "--model", "multiplicative") == 1


def test_degrees_without_a_crs_and_too_many_pixels_are_told_their_options(folder, undrawn, capsys):
    pd.read_csv("thefts.csv").rename(columns={"lon": "x", "lat": "y"}).to_csv("xy.csv")
    assert analyse("--pixels", "10000000", points="xy.csv", window="bounding_box") == 1
    said = capsys.readouterr()
    assert "pass --crs EPSG:4326" in said.out
    assert "Lower --pixels" in said.err


def test_the_columns_and_their_unit_are_named(folder, undrawn, capsys):
    xy = np.random.default_rng(0).uniform(0, 500, (30, 2)).round(1)
    rows = [f"a.svs\tTumor\t{x}\t{y}\t31\t0.9" for x, y in xy]
    header = "Image\tClass\tCentroid X µm\tCentroid Y µm\tNucleus: Area\tNucleus: Circularity"
    (folder / "cells.tsv").write_text("\n".join([header, *rows]), encoding="utf-8")
    assert analyse(points="cells.tsv", window="bounding_box") == 0
    assert "x is the column 'Centroid X µm', in µm; y is 'Centroid Y µm'" in capsys.readouterr().out
    found = summary(folder / "out")
    assert (found["columns"], found["units"]) == (["Centroid X µm", "Centroid Y µm"], "µm")
    assert ps.load(folder / "out" / "pattern.pyspat").xy.tolist() == xy.tolist()


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("name", ["Image ID", "Well", "library_id", "mouse no"])
def test_a_column_of_several_images_points_to_compare(folder, capsys, name):
    table = pd.read_csv("thefts.csv")
    table.assign(**{name: np.arange(201) % 3}).to_csv("cells.csv", index=False)
    assert analyse(points="cells.csv") == 0
    assert f"use `pyspat compare` with --by {shlex.quote(name)}" in capsys.readouterr().err
    assert analyse(out="plain") == 0
    assert "compare" not in capsys.readouterr().err


@pytest.mark.usefixtures("undrawn")
def test_a_map_that_is_much_too_smooth_is_pointed_out(folder, capsys):
    xy = np.random.default_rng(0).normal(500, 40, (200, 2))
    pd.DataFrame(xy, columns=["x", "y"]).to_csv("nests.csv", index=False)
    (folder / "park.csv").write_text("xmin,xmax,ymin,ymax\n0,1000,0,1000\n")
    files = {"points": "nests.csv", "window": "park.csv"}
    assert analyse(**files) == 0
    assert "use --bandwidth scott" in capsys.readouterr().err
    assert analyse("--bandwidth", "scott", **files) == 0
    assert "too smooth" not in capsys.readouterr().err
    peak = summary(folder / "out")["intensity"]["maximum"]
    assert peak == pytest.approx(200 / (2 * np.pi * 40**2), rel=0.3)


@pytest.mark.usefixtures("undrawn")
def test_an_annotation_without_cells_is_left_out_as_advised(folder, capsys):
    places = shapely.points(np.random.default_rng(0).uniform(0, 500, (60, 2)))
    objects = [(place, "detection", "T cell") for place in places]
    objects += [(shapely.box(0, 0, 500, 500), "annotation", "Tumor")]
    objects += [(shapely.box(600, 0, 900, 500), "annotation", "Stroma")]
    features = [
        {
            "type": "Feature",
            "geometry": shape.__geo_interface__,
            "properties": {"objectType": kind, "classification": {"name": name}},
        }
        for shape, kind, name in objects
    ]
    (folder / "slide.geojson").write_text(json.dumps(features))
    files = {"points": "slide.geojson", "window": "slide.geojson"}
    assert analyse(**files) == 0
    assert "--window-layer Tumor" in capsys.readouterr().err
    assert analyse("--window-layer", "Tumor", **files) == 0
    assert summary(folder / "out")["area"] == 500**2


@pytest.mark.usefixtures("undrawn")
def test_pixels_and_outlines(folder):
    corners = np.random.default_rng(0).uniform(0, 990, (60, 2))
    shapes = [f"POLYGON (({x} {y}, {x + 6} {y}, {x} {y + 9}, {x} {y}))" for x, y in corners]
    pd.DataFrame({"wkt": shapes}).to_csv("cells.csv", index=False)
    (folder / "image.csv").write_text("xmin,xmax,ymin,ymax\n0,1000,0,1000\n")
    options = ["--pixel-size", "0.5 um", "--centroids"]
    assert analyse(*options, points="cells.csv", window="image.csv") == 0
    X = ps.load(folder / "out" / "pattern.pyspat")
    np.testing.assert_allclose(X.xy, (corners + np.array([2, 3])) / 2)
    assert (X.window.area, str(X.units)) == (500**2, "um")
