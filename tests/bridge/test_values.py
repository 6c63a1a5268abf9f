"""Handles as numbers, tests, tables and shapes, each against plain R or a count by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import pyspat as ps
from tests.zoo import VECTOR_WINDOWS, ignoring, in_r

data = ps.datasets.spatstat
UTM = ps.Window.rectangle((4e5, 4e5 + 300), (46e5, 46e5 + 200), crs="EPSG:32616")


@pytest.fixture(scope="module")
def fits():
    return [ps.r.ppm(data("swedishpines"), ps.r.formula(text)) for text in ("~ 1", "~ x + y")]


def test_a_log_likelihood_is_a_number_and_still_a_handle(fits):
    small, large = map(ps.r.logLik, fits)
    count, area = len(data("swedishpines")), data("swedishpines").window.area
    assert float(small) == pytest.approx(count * np.log(count / area) - count)
    assert 2 * (large - small) == 2 * (float(large) - float(small))
    assert (1 - small, small / 2, -small) == (1 - float(small), float(small) / 2, -float(small))
    assert small < large
    assert max([small, large]) is large
    assert (f"{small:.1f}", round(small)) == (f"{float(small):.1f}", round(float(small)))
    assert f"{small}" == repr(small)
    assert ps.r.AIC(large) == pytest.approx(6 - 2 * float(large))
    assert float(pickle.loads(pickle.dumps(small))) == float(small)
    assert small == float(small) != large
    assert int(small) == int(float(small))
    assert len({small, large}) == 2


def test_handles_still_sit_whole_in_tables(fits):
    handles = [ps.r.logLik(fits[0]), ps.r.quadratcount(data("cells")), fits[0]]
    for column in (
        ps.Hyperframe({"a": handles})["a"],
        pd.Series(handles),
        np.array(handles, object),
    ):
        assert all(found is given for found, given in zip(column, handles, strict=True))
    assert np.asarray(fits[0]).item() is fits[0]


def test_what_is_no_number_says_so(fits):
    for attempt in (float, abs, lambda handle: np.asarray(handle, float)):
        with pytest.raises(TypeError, match="ppm, not a number"):
            attempt(fits[0])
    with pytest.raises(TypeError, match="unsupported operand"):
        fits[0] + 1
    with pytest.raises(TypeError, match="holds 25 numbers"):
        float(ps.r.quadratcount(data("cells")))
    with pytest.raises(TypeError, match="not a number"):
        float(in_r("structure(factor('a'), class = c('odd', 'factor'), dim = 1L)"))
    assert not hasattr(fits[0], "pvalue")
    assert not hasattr(ps.r.Kest, "statistic")


def test_quadrat_counts_lie_as_r_prints_them():
    X = ps.simulate.poisson(2e-3, UTM, rng=0)
    counts = np.histogram2d(*X.xy.T[::-1], (2, 3), [UTM.yrange, UTM.xrange])[0]
    found = np.asarray(ps.r.quadratcount(X, nx=3, ny=2))
    assert found.dtype.kind == "i"
    np.testing.assert_array_equal(found, counts[::-1])


def test_counts_are_compared_with_numbers_one_by_one(fits):
    counts = ps.r.quadratcount(ps.PointPattern([[4e5 + 1, 46e5 + 1]], UTM), nx=3, ny=2)
    assert (np.sum(counts == 0), np.sum(counts != 0)) == (5, 1)
    assert (counts == np.asarray(counts)).all()
    others = [None, "a", fits[0], ps.r.logLik(fits[0]), pickle.loads(pickle.dumps(counts))]
    assert [*others, counts].index(counts) == len(others)
    assert fits[0] != 0
    with pytest.raises(KeyError, match=r"np\.asarray"):
        counts[0, 1]


def test_distances_and_sparse_matrices_are_whole_arrays():
    xy = np.array([[0, 0], [3, 4], [0, 1.0]])
    assert np.asarray(ps.r.dist(xy))[1].tolist() == [5, 0, np.hypot(3, 3)]
    sparse = in_r("Matrix::sparseMatrix(1, 2, x = 7, dims = c(2, 3))")
    assert np.asarray(sparse).tolist() == [[0, 7, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    "code",
    [
        "quadrat.test(swedishpines, 3)",
        "cdf.test(swedishpines, 'x')",
        "berman.test(swedishpines, 'x')",
        "clarkevans.test(cells, nsim = 19)",
        "dclf.test(cells, nsim = 19, verbose = FALSE)",
        "hopskel.test(redwood)",
        "t.test(1:9)",
    ],
)
def test_every_htest_has_a_pvalue_and_a_statistic(code):
    with ignoring():
        test = in_r(code)
    assert test.pvalue == in_r("unname(test$p.value)", test=test)
    assert test.statistic == in_r("unname(test$statistic[[1]])", test=test)
    assert test.to_frame()[["statistic", "pvalue"]].to_numpy().tolist() == [
        [test.statistic, test.pvalue]
    ]
    assert f"<td>{test.pvalue:.4g}</td>" in test._repr_html_()


def test_an_anova_is_a_table(fits):
    table = ps.r.anova(*fits, test="LRT").to_frame()
    deviance = 2 * (ps.r.logLik(fits[1]) - ps.r.logLik(fits[0]))
    assert table["Deviance"].iloc[1] == pytest.approx(deviance, rel=1e-6)
    assert table["Pr(>Chi)"].iloc[1] == pytest.approx(stats.chi2.sf(deviance, 2), rel=1e-6)


@pytest.mark.parametrize(
    "code",
    [
        "ppm(bei ~ grad, data = bei.extra)",
        "ppm(swedishpines ~ x, Strauss(9))",
        "kppm(redwood ~ x, 'Thomas')",
        "lppm(spiders ~ x)",
    ],
)
def test_coefficients_are_those_of_the_summary(code):
    fit = in_r(code)
    summary = in_r("summary(if (is.lppm(fit)) fit$fit else fit)", fit=fit)
    expected = ps.r.coef(summary)
    for table in (fit.to_frame(), summary.to_frame()):
        assert list(table.index) == list(expected.index)
        ours = table[["estimate", "std_error", "lower", "upper", "statistic"]]
        np.testing.assert_allclose(
            ours, expected[["Estimate", "S.E.", "CI95.lo", "CI95.hi", "Zval"]]
        )
        np.testing.assert_allclose(table["pvalue"], 2 * stats.norm.sf(expected["Zval"].abs()))


def test_the_error_of_a_constant_intensity_has_a_closed_form(fits):
    assert fits[0].to_frame()["std_error"].item() == pytest.approx(71**-0.5)
    pooled = ps.r.mppm(ps.r.formula("Y ~ 1"), ps.Hyperframe({"Y": data("waterstriders")}))
    count = sum(map(len, data("waterstriders")))
    assert pooled.to_frame()["std_error"].item() == pytest.approx(count**-0.5, rel=1e-4)


@pytest.mark.parametrize("code", ["lm(dist ~ speed, cars)", "glm(dist ~ speed, poisson, cars)"])
def test_regressions_keep_their_own_distribution(code):
    fit = in_r(code)
    found = fit.to_frame()[["estimate", "std_error", "statistic", "pvalue"]]
    np.testing.assert_allclose(found, ps.r.coef(ps.r.summary(fit)))


def test_random_effects_are_within_reach():
    patterns = [ps.simulate.poisson(rate, UTM, rng=0) for rate in (4e-4, 1e-3, 2e-3, 4e-3)]
    with ignoring():
        fit = ps.r.mppm(
            ps.r.formula("Y ~ 1"), ps.Hyperframe({"Y": patterns}), random=ps.r.formula("~ 1 | id")
        )
    assert ps.r.ranef(fit).to_frame()["(Intercept)"].is_monotonic_increasing
    table = fit.to_frame()
    assert table["estimate"].item() == ps.r.fixef(fit).item()
    spread = np.log([len(X) for X in patterns]).std() / 2  # far above Poisson's 0.05
    assert table["std_error"].item() == pytest.approx(spread, rel=0.25)
    assert {"ranef", "fixef", "collapse", "figure"} <= set(dir(ps.r))


def test_an_array_of_functions_is_a_long_table():
    X = data("amacrine")
    table = ps.r.alltypes(X, "G").to_frame()
    part = table[(table["from"] == "off") & (table["to"] == "on")]
    np.testing.assert_array_equal(part["km"], ps.r.Gcross(X, "off", "on")["km"])
    assert list(ps.r.alltypes(X, "F").to_frame()["type"].unique()) == ["off", "on"]


def test_what_is_no_table_and_has_no_shapes_says_so(fits):
    with pytest.raises(TypeError, match=r"interact is no table\. Its components"):
        ps.r.Strauss(1).to_frame()
    with pytest.raises(TypeError, match="ppm has no shapes"):
        fits[0].to_geodataframe()


@pytest.mark.parametrize("name", ["rectangle", "quadrilateral", "comb", "islands"])
def test_each_quadrat_has_its_own_count(name):
    X = ps.simulate.uniform(300, VECTOR_WINDOWS[name], rng=1)
    with ignoring():
        handles = ps.r.quadratcount(X, nx=4, ny=3), ps.r.quadrat_test(X, nx=4, ny=3)
    for handle in handles:
        tiles = handle.to_geodataframe()
        inside = [shapely.intersects_xy(tile, *X.xy.T).sum() for tile in tiles.geometry]
        assert tiles["count"].tolist() == inside
    np.testing.assert_allclose(tiles["expected"], 300 * tiles.area / X.window.area, rtol=1e-6)


def test_tiles_keep_their_order_marks_and_crs():
    X = ps.simulate.uniform(12, UTM, rng=2)
    marks = pd.DataFrame({"tile": list("abcdefghijkl"), "size": np.arange(12.0)})
    tiles = ps.r["marks<-"](ps.r.dirichlet(X), value=marks).to_geodataframe()
    assert tiles.crs == UTM.crs
    assert tiles.contains(X.to_geodataframe().geometry).all()
    assert tiles.area.sum() == pytest.approx(UTM.area)
    assert list(tiles.columns) == ["tile_", "tile", "size", "geometry"]
    assert tiles["tile"].tolist() == marks["tile"].tolist()


def test_points_on_a_network_name_their_segment():
    crimes = data("chicago")
    points, streets = crimes.to_geodataframe(), ps.r.as_linnet(crimes).to_geodataframe()
    own = streets.geometry.loc[points["segment"]].to_numpy()
    along = shapely.line_interpolate_point(own, points["position"], normalized=True)
    assert shapely.distance(along, points.geometry).max() < 1e-6
    assert streets.length.sum() == pytest.approx(ps.r.volume(ps.r.as_linnet(crimes)))
    vertices = ps.r.vertices(ps.r.as_linnet(crimes)).xy
    np.testing.assert_array_equal(
        shapely.get_coordinates(streets.geometry)[::2], vertices[streets["from"]]
    )
    assert points["marks"].value_counts()["theft"] == 38


def test_other_shapes():
    lines = data("copper")["SouthLines"]
    np.testing.assert_allclose(lines.to_geodataframe().length, ps.r.lengths_psp(lines))
    assert len(in_r("copper$SouthLines[0]").to_geodataframe()) == 0
    cells = ps.r.lineardirichlet(data("spiders"))
    lengths = cells.to_geodataframe().dissolve("tile", observed=True).length
    np.testing.assert_allclose(lengths, ps.r.tile_lengths(cells))
    scheme = ps.r.quadscheme(data("cells")).to_geodataframe()
    assert (scheme["is_data"].sum(), scheme["weight"].sum()) == (42, pytest.approx(1))
    image = in_r("as.linim(function(x, y, ...) x, simplenet)").to_geodataframe()
    np.testing.assert_allclose(image["value"], image.geometry.x, atol=0.01)


def test_a_model_that_was_fitted_in_plain_r_can_be_updated():
    fit = in_r("eval(quote(ppm(swedishpines ~ 1)), globalenv())")
    assert ps.r.exp(ps.r.coef(ps.r.update(fit, data("cells")))).item() == pytest.approx(42)
    in_r("assign('an_unrelated_name', 1, globalenv())")
    wider = ps.r.update(fit, in_r("eval(quote(~ x), globalenv())"))
    in_r("rm('an_unrelated_name', envir = globalenv())")
    assert list(wider.to_frame().index) == ["(Intercept)", "x"]


def test_a_data_frame_that_lacks_its_row_names_keeps_its_rows():
    handle = in_r("structure(list(a = 1:2), class = 'data.frame')")
    assert handle.to_frame().to_dict("list") == {"a": [1, 2]}
