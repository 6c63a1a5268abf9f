from types import SimpleNamespace

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import pyspat as ps

from_points = ps.Hyperframe.from_points
FRAME = ps.Window.rectangle((0, 10), (0, 10))


@pytest.fixture
def cells():
    """Two layers called 1 and 2 for each of four patients, in shuffled rows."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(10 * rng.random((320, 2)), columns=["x", "y"])
    table["patient"], table["layer"] = np.repeat(list("pqrs"), 80), np.tile([1, 2], 160)
    table["stage"] = np.where(table["patient"] < "r", "early", "late")
    table["type"] = rng.choice(["B", "T"], 320)
    return table.sample(frac=1, random_state=0)


@pytest.mark.parametrize("rule", ["bounding_box", "convex_hull"])
def test_each_image_has_its_own_points_and_window(cells, rule):
    images = from_points(cells, ["patient", "layer"], rule)
    assert images.columns == ["patient", "layer", "stage", "pattern"]
    assert list(images.index[:3]) == ["p/1", "p/2", "q/1"]
    assert images["stage"].tolist() == ["early"] * 4 + ["late"] * 4
    rows = cells[(cells["patient"] == "q") & (cells["layer"] == 2)]
    xy = rows[["x", "y"]]
    expected = ps.PointPattern(xy, getattr(ps.Window, rule)(xy), rows[["type"]])
    assert images["pattern"]["q/2"].equals(expected)


def test_columns_are_constant_only_if_their_gaps_are_too(cells):
    cells["age"] = cells["patient"].map({"p": 40, "q": 50})
    cells["batch"] = pd.Series(1.0, cells.index).mask(cells.index == 3)
    cells["genes"] = [[1]] * len(cells)
    images = from_points(cells, "patient", FRAME)
    assert images.columns == ["patient", "stage", "age", "pattern"]
    assert list(images["pattern"]["p"].marks) == ["layer", "type", "batch", "genes"]
    chosen = from_points(cells, "patient", FRAME, marks=["stage", "type"])
    assert chosen.columns == ["patient", "age", "pattern"]
    assert list(chosen["pattern"]["p"].marks) == ["stage", "type"]


def test_categories_give_the_order_and_unused_ones_no_row(cells):
    cells["patient"] = pd.Categorical(cells["patient"], list("szrqp"))
    assert list(from_points(cells, "patient", FRAME).index) == list("srqp")


def test_the_users_windows_are_found_by_key(cells):
    boxes = {name: shapely.box(0, 0, 10 + k, 10) for k, name in enumerate("srqp")}
    polygons = geopandas.GeoDataFrame({"patient": list(boxes)}, geometry=list(boxes.values()))
    for given in (boxes, polygons, polygons.set_index("patient").geometry):
        areas = from_points(cells, "patient", given).map(lambda X: X.window.area)
        assert areas.tolist() == [130, 120, 110, 100]
    X = ps.PointPattern(cells[["x", "y"]], ps.Window.rectangle((0, 20), (0, 20)), cells["patient"])
    assert (
        X.split("patient", window=polygons)
        .map(lambda X: X.window.area)
        .equals(areas.reset_index(drop=True))
    )
    with pytest.raises(ValueError, match="no entry for 'p'"):
        from_points(cells, "patient", polygons[:3])
    with pytest.raises(ValueError, match="do not say which part"):
        from_points(cells, "patient", polygons.rename(columns={"patient": "id"}))
    with pytest.warns(ps.PyspatWarning, match="no points for 1 window.*'t'"):
        from_points(cells, "patient", boxes | {"t": FRAME})


def test_points_of_a_geodataframe_move_to_the_crs_of_the_windows(cells):
    places = geopandas.points_from_xy(cells["x"] + 5e5, cells["y"] + 4e6, crs="EPSG:32616")
    points = geopandas.GeoDataFrame(cells[["patient", "type"]], geometry=places)
    assert from_points(points, "patient", "convex_hull")["pattern"]["p"].crs == "EPSG:32616"
    window = ps.Window.rectangle((5e5, 5e5 + 10), (4e6, 4e6 + 10), crs="EPSG:32616")
    X = from_points(points.to_crs(4326), "patient", window)["pattern"]["p"]
    np.testing.assert_allclose(X.xy - (5e5, 4e6), cells.loc[X.index, ["x", "y"]], atol=1e-6)
    assert list(X.marks) == ["type"]


def test_an_anndata_is_known_by_obs_and_obsm(cells):
    xy, obs = cells[["x", "y"]].to_numpy(), cells.drop(columns=["x", "y"])
    expected = from_points(cells, "patient", FRAME)["pattern"]["q"]
    for spatial in (xy, np.column_stack([xy, np.ones(320)]), cells[["y", "x"]]):
        data = SimpleNamespace(obs=obs, obsm={"spatial": spatial})
        assert from_points(data, "patient", FRAME)["pattern"]["q"].equals(expected)
    with pytest.raises(ValueError, match="has 4 coordinates"):
        from_points(
            SimpleNamespace(obs=obs, obsm={"spatial": np.hstack([xy, xy])}), "patient", FRAME
        )
    with pytest.raises(ValueError, match=r"no obsm\['spatial'\], only \['X_umap'\]"):
        from_points(SimpleNamespace(obs=obs, obsm={"X_umap": xy}), "patient", FRAME)


def test_coordinates_and_their_unit_are_found_by_name(cells):
    cells = cells.rename(columns={"x": "Centroid X µm", "y": "Centroid Y µm"})
    for window in ("convex_hull", FRAME):
        assert str(from_points(cells, "patient", window)["pattern"]["p"].units) == "µm"
    with pytest.raises(ValueError, match="points are in µm and the windows in mm"):
        from_points(cells, "patient", ps.Window.rectangle((0, 10), (0, 10), units="mm"))
    with pytest.raises(ValueError, match="contradicts"):
        from_points(cells, "patient", "convex_hull", units="mm")
    with pytest.raises(ValueError, match="Name their columns with x= and y="):
        from_points(cells.assign(nucleus_x=1, nucleus_y=2), "patient", FRAME)


@pytest.mark.parametrize(
    ("column", "value", "window", "message"),
    [
        ("patient", None, "convex_hull", "1 of 320 points have no 'patient'.*row 85"),
        ("x", np.nan, "convex_hull", "In image 'q', 1 of 80 points lack a coordinate.*row 85"),
        ("x", 11.0, FRAME, "In image 'q', 1 of 80 points lie outside.*row 85"),
    ],
)
def test_no_point_is_lost_silently(cells, column, value, window, message):
    cells.loc[85, column] = value
    with pytest.raises(ValueError, match=message):
        from_points(cells, "patient", window)
    with pytest.warns(ps.PyspatWarning, match="Dropped 1 point"):
        images = from_points(cells, "patient", window, outside="drop")
    assert images.map(len).tolist() == [80, 79, 80, 80]


@pytest.mark.parametrize("rule", ["bounding_box", "convex_hull", "concave_hull"])
def test_images_too_small_for_a_window_are_named(cells, rule):
    line = 1e6 + 0.1 * np.arange(4)
    small = pd.DataFrame({"x": [1, *line], "y": [1, *(3 * line)], "patient": ["a"] + ["z"] * 4})
    cells = pd.concat([cells, small], ignore_index=True)
    with pytest.raises(ValueError, match=r"around 2 images.*'a', 'z'"):
        from_points(cells, "patient", rule)
    with pytest.warns(ps.PyspatWarning, match="'a', 'z'. They were dropped"):
        assert list(from_points(cells, "patient", rule, too_small="drop").index) == list("pqrs")


def test_there_is_no_default_window(cells):
    with pytest.raises(ValueError, match="Say where points were looked for"):
        from_points(cells, "layer")


def test_the_concave_hull_leaves_out_gaps_so_that_l_is_unbiased():
    tissue = FRAME.difference(ps.Window.disc((3, 5), 1.8))
    tissue = tissue.difference(ps.Window.rectangle((6, 7.5), (0, 10)))
    patterns = [ps.simulate.poisson(30, tissue, rng=seed) for seed in range(4)]
    cells = pd.concat(
        pd.DataFrame(X.xy, columns=["x", "y"]).assign(k=k) for k, X in enumerate(patterns)
    )

    def pooled_l(window):
        curves = ps.groups.summarise(from_points(cells, "k", window), r=[0.4, 0.8])
        return ps.groups.pool(curves).values.ravel()

    np.testing.assert_allclose(pooled_l("concave_hull"), pooled_l(tissue), rtol=0.01)
    assert (pooled_l("convex_hull") > 1.08 * pooled_l(tissue)).all()
    hull = from_points(cells, "k", "concave_hull")["pattern"][0].window
    assert sorted(len(part.interiors) for part in hull.geometry.geoms) == [0, 1]


@pytest.mark.parametrize("seed", range(12))
def test_the_concave_hull_holds_every_point(seed):
    rng = np.random.default_rng(seed)
    count = [3, 12, 200, 900][seed % 4]
    xy = rng.standard_t(3, (count, 2)) * 20 + rng.integers(2, size=(count, 1)) * 300
    xy = [xy, xy.round(), xy + 4e6][seed % 3]
    X = ps.PointPattern(xy, ps.Window.bounding_box(xy), np.zeros(count))
    window = X.split(window="concave_hull")["pattern"][0].window
    assert window.geometry.is_valid
    assert window.contains(xy).all()


def test_the_hyperframe_serves_mppm_and_studpermu_test(cells):
    images = from_points(cells, ["patient", "layer"], FRAME, marks=[])
    fit = ps.r.mppm(ps.r.formula("pattern ~ stage"), images)
    np.testing.assert_allclose(ps.r.coef(fit), [np.log(0.4), 0], atol=1e-6)
    images = from_points(cells, ["patient", "layer"], "convex_hull")
    with pytest.warns(ps.RWarning, match="group sizes are too small"):
        test = ps.r.studpermu_test(images, ps.r.formula("pattern ~ stage"), nperm=19, rng=0)
    assert 0 < test["p.value"] <= 1
    assert ps.r.coef(ps.r.mppm(ps.r.formula("pattern ~ marks + stage"), images)).size == 3


@pytest.mark.parametrize("name", ["patient", "Donor ID", "mouse_no", "case", "ROI"])
def test_images_that_share_a_name_are_pointed_out(cells, name):
    cells = cells.rename(columns={"patient": name})
    with pytest.warns(ps.PyspatWarning, match=f"Image 1 has points of several '{name}'.*by="):
        from_points(cells, "layer", FRAME)
    from_points(cells, ["layer", name], FRAME)
    from_points(cells, "layer", FRAME, marks=[name])


def test_a_column_of_any_name_that_is_constant_in_most_images_gives_a_clash_away(cells):
    cells["layer"] = (cells["patient"] + cells["layer"].astype(str)).replace("q1", "p1")
    with pytest.warns(ps.PyspatWarning, match="Image 'p1' has points of several 'who'"):
        from_points(cells.rename(columns={"patient": "who"}), "layer", FRAME)


def test_tiles_of_a_slide_and_cases_among_controls_are_no_merged_images(cells):
    cells = cells.assign(fov=cells["x"] // 5, case=cells["type"] == "T")
    assert len(from_points(cells, "patient", FRAME)) == 4


def test_a_gap_in_a_column_of_the_images_is_pointed_out(cells):
    cells.loc[85, "stage"] = None
    with pytest.warns(ps.PyspatWarning, match="'stage' has one value in most.*points of 'q'"):
        from_points(cells, "patient", FRAME)
