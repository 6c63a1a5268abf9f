"""`groups.compare` on patterns: thinning, absent types, its warnings, and its results."""

import joblib
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import pyspat as ps
from pyspat.groups import compare, summarise
from pyspat.groups.comparison._abundance import matched_counts
from pyspat.groups.comparison._design import Design
from tests.groups.small_studies import cells, images_of

R = [0.02, 0.05, 0.1]
QUICK = {"unit": "patient", "r": R, "n_simulations": 199, "rng": 0}


@pytest.fixture(scope="module")
def images():
    """b is rarer in A, and nearer to a in B. c is in two patients of C, and not in p00."""
    table = cells((6, 6, 3), (10, 40, 40), (0.0, 0.8, 0.0))
    return images_of(table[(table["type"] != "c") | ~table["patient"].isin(["p00", "p14"])])


@pytest.fixture(scope="module")
def result(images):
    return compare(images, "stage", types="all", **QUICK)


def plain(count=12, **more):
    table = pd.DataFrame({"g": np.repeat(["a", "b"], count // 2), **more})
    return table, np.random.default_rng(0).normal(size=(count, 3))


def test_it_finds_the_pair_and_reports_abundance_apart(result):
    pair = result["a", "b"]
    assert result.rejected
    assert pair.pvalue_fwer <= 0.05
    assert pair.outside[0].any()
    assert not result["a", "a"].rejected
    abundance = result.abundance.set_index(["type", "group"])
    assert abundance.loc["b", "intensity"].tolist() == [10, 40, 40]
    assert abundance.loc["b", "n_points"].tolist() == [120, 480, 240]
    assert abundance.loc["b", "n_kept"].tolist() == [120, 120, 60]
    assert abundance.loc["a", "n_kept"].tolist() == [360, 360, 180]
    assert abundance.loc[("b", "A"), "pvalue_fwer"] <= 0.05
    assert abundance.loc[("a", "A"), "pvalue"] == 1


def test_absent_types_are_counted_and_left_out(result):
    pair = result["a", "c"]
    assert (pair.n_units.tolist(), pair.n_absent.tolist()) == ([5, 6, 2], [2, 0, 2])
    assert (pair.contrasts, pair.note) == (("B - A",), "too few units in 'C'")


def test_without_thinning_it_tests_k_pooled_within_patients(images):
    test = compare(images, "stage", types=("a", "b"), thin=False, **QUICK)
    each = np.array([ps.k_function(X, R, types=("a", "b")).values for X in images["pattern"]])
    patients = each.reshape(15, 2, 3).mean(axis=1)  # a patient's images weigh the same
    t = stats.ttest_ind(patients[6:12], patients[:6], equal_var=False)[0]
    np.testing.assert_allclose(test.tests[0].observed[0], t, rtol=1e-6)
    np.testing.assert_allclose(test.values[0, 0], np.sqrt(patients[:6].mean(axis=0) / np.pi))
    curves = summarise(images, r=R, types=("a", "b"))
    with pytest.warns(ps.PyspatWarning, match="abundance of 'b' differs"):
        again = compare(curves, "stage", unit="patient", n_simulations=199, rng=0)
    pd.testing.assert_frame_equal(again.to_frame(), test.to_frame())


def test_g_is_not_thinned_and_says_that_abundance_differs(images):
    with pytest.warns(ps.PyspatWarning, match="abundance of 'b' differs"):
        test = compare(images, "stage", statistic=ps.g_function, types=("a", "b"), **QUICK)
    assert not test.thinned


def test_thinning_matches_quantiles_and_allows_for_area():
    table = pd.DataFrame({"g": list("aaabbbccc")})
    design, counts = Design.of(table, "g", None, None), np.c_[[10, 50, 90, 70, 20, 30, 1, 0, 0]]
    kept = matched_counts(design, counts, np.ones(9))
    assert kept.ravel().tolist() == [10, 30, 70, 70, 10, 30, 1, 0, 0]
    areas = np.repeat([1.0, 4.0, 1.0], 3)
    kept = matched_counts(design, np.c_[30 * areas].astype(int), areas)
    assert kept.ravel().tolist() == [30] * 3 + [60] * 3 + [30] * 3
    paired = Design.of(pd.DataFrame({"g": list("ababab"), "p": list("xxyyzz")}), "g", "p", None)
    kept = matched_counts(paired, np.c_[[5, 9, 80, 40, 3, 7]], np.ones(6))
    assert kept.ravel().tolist() == [5, 5, 40, 40, 3, 3]


def test_workers_and_the_bar_change_nothing(images, result, capsys):
    again = compare(images, "stage", types="all", n_jobs=2, progress=True, **QUICK)
    pd.testing.assert_frame_equal(again.to_frame(), result.to_frame())
    shown = capsys.readouterr().err
    assert "30/30" in shown
    assert "9/9" in shown


def test_dask_changes_nothing(images, result):
    from distributed import Client

    local = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with Client(**local), joblib.parallel_config(backend="dask"):
        again = compare(images, "stage", types="all", n_jobs=2, **QUICK)
    pd.testing.assert_frame_equal(again.to_frame(), result.to_frame())


def test_a_saved_result_draws_its_pairs_and_points(result, tmp_path):
    ps.save(result, tmp_path / "test.pyspat")
    loaded = ps.load(tmp_path / "test.pyspat")
    pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame())
    shown = loaded.plot().images[1].get_array()
    np.testing.assert_array_equal(shown.ravel(), result.to_frame()["pvalue"])
    assert [ax.get_title() for ax in loaded["a", "b"].plot().axes[1:]] == [
        "B - A",
        "C - A",
        "C - B",
    ]
    (ax,) = loaded.plot_points("p07-1", types=("a", "b")).axes
    assert [len(one.get_offsets()) for one in ax.collections[-3:]] == [82, 30, 40]
    with pytest.raises(KeyError, match="no image 'p7'"):
        loaded.plot_points("p7")


def test_a_pair_that_too_few_units_have_is_listed_with_the_reason():
    table, y = plain()
    rare, short = y.copy(), y.copy()
    rare[2:6], short[0, 2] = np.nan, np.nan
    test = compare(table, "g", curves={("a", "a"): short, ("a", "b"): rare}, rng=0)
    assert not test["a", "b"].tested
    assert np.isnan(test["a", "b"].pvalue_fwer)
    assert test.to_frame()["note"].tolist() == [
        "all units have a value at only 2 of the 3 r",
        "two groups need 3 units each, and there are 2 + 6",
    ]
    assert test.pvalue == compare(table, "g", curves=y[:, :2], rng=0).pvalue
    assert len(test["a", "b"].plot().axes) == 1
    with pytest.raises(ValueError, match="Too few units have a curve for any test"):
        compare(table, "g", curves=rare)


def test_a_hopeless_design_is_reported_before_any_curve():
    def statistic(X):
        raise RuntimeError("a curve was asked for")

    with pytest.warns(ps.PyspatWarning, match=r"below 0\.1\b"), pytest.raises(RuntimeError):
        compare(images_of(cells((3, 3))), "stage", unit="patient", statistic=statistic)
    with pytest.raises(ValueError, match=r"there are 2 \+ 3"):
        compare(images_of(cells((2, 3))), "stage", unit="patient", statistic=statistic)


@pytest.mark.parametrize("by", ["g", "age"])
def test_it_warns_when_a_column_nests_the_images(by):
    table, y = plain(16, patient=np.arange(16) // 2, age=np.arange(16) // 2 * 3.5)
    with pytest.warns(ps.PyspatWarning, match="nested in 'patient'"):
        compare(table[[by, "patient"]], by, curves=y)


def test_units_without_a_partner_are_named():
    table, y = plain(14, patient=[0, 1, 2, 3, 4, 5, 6, 0, 1, 2, 3, 4, 5, 7])
    with pytest.warns(ps.PyspatWarning, match="left out: 6, 7"):
        test = compare(table, "g", unit="patient", curves=y, rng=0)
    assert "12 images, permuting within each of 6 units" in test.design
    paired = stats.ttest_rel(y[7:13], y[:6])[0]
    np.testing.assert_allclose(test.tests[0].observed[0], paired, rtol=1e-6)


def test_a_column_name_is_never_evaluated():
    table, y = plain(**{"~ 1 / 0": np.arange(12.0) % 5})
    assert "~ 1 / 0" in compare(table, "g", covariates="~ 1 / 0", curves=y).design
    with pytest.raises(KeyError, match="no column"):
        compare(table, "g", covariates=["~ g"], curves=y)


def test_summary_functions_serve_as_curves(images):
    own = images.assign(K=[ps.k_function(X, R) for X in images["pattern"]])
    test = compare(own, "stage", unit="patient", curves="K", rng=0)
    assert (test.name, test.r.tolist(), test.abundance) == ("K", R, None)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"by": "G"}, KeyError, "Did you mean 'g'"),
        ({"by": "same"}, ValueError, "nothing to compare"),
        ({"covariates": "g"}, ValueError, "cannot be told apart"),
        ({"covariates": "gap"}, ValueError, "missing for 1 image"),
        ({"covariates": "~ gap"}, ValueError, "no missing values"),
        ({"covariates": "~ weight"}, ValueError, "It may name the columns"),
        ({"covariates": "age", "unit": "patient"}, ValueError, "varies among the images of unit 0"),
        ({"n_simulations": 9}, ValueError, "at least 19"),
        ({"thin": True}, TypeError, "'thin' cannot apply"),
        ({"thin": "no"}, TypeError, "True or False"),
        ({"r": [1, 2]}, ValueError, "3 values, and r 2"),
        ({"curves": np.zeros((3, 12))}, ValueError, "3 curves for 12 images"),
        ({"curves": pd.Series(0.0, range(1, 13))}, ValueError, "other row labels"),
    ],
)
def test_mistakes_are_explained(options, error, words):
    more = {"same": 1, "patient": np.arange(12) // 2, "age": np.arange(12.0) % 5}
    table, y = plain(**more, gap=[np.nan, *range(11)])
    with pytest.raises(error, match=words):
        compare(table.assign(row=range(12)), **{"by": "g", "curves": y, "unit": "row"} | options)


def test_numbers_are_groups_if_they_are_categories_and_codes_get_a_warning():
    table, y = pd.DataFrame({"g": np.repeat([1, 2, 3], 6)}), plain(18)[1]
    y[6:12] += 5
    as_text = compare(table.astype(str), "g", curves=y, rng=0)
    as_categories = compare(table.astype("category"), "g", curves=y, rng=0)
    pd.testing.assert_frame_equal(as_categories.to_frame(), as_text.to_frame())
    with pytest.warns(ps.PyspatWarning, match="'g' holds 1, 2, 3.*'category'"):
        as_codes = compare(table, "g", curves=y, rng=0)
    assert as_codes.pvalue == compare(table.astype(float), "g", curves=y, rng=0).pvalue
    assert (as_categories.rejected, as_codes.rejected) == (True, False)


def test_covariates_say_how_they_were_taken():
    table, y = plain(batch=[0, 1, 2] * 4, age=np.arange(12.0) ** 2)
    with pytest.warns(ps.PyspatWarning, match="'batch' holds 0, 1, 2"):
        compare(table, "g", covariates="batch", curves=y)
    labelled = table.astype({"batch": "category", "age": object})
    test = compare(labelled, "g", covariates=["batch", "age"], curves=y)
    assert test.design.endswith("allowing for batch (3 labels), age")
    with pytest.raises(ValueError, match=r"told apart from age \(12 labels\)"):
        compare(table.astype({"age": str}), "g", covariates="age", curves=y)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Donor ID": np.arange(16) // 4, "slide": np.arange(16) // 2}, "nested in 'Donor ID'"),
        ({"patient": [0, *range(15)]}, "nested in 'patient'"),
        ({"mouse": np.arange(16) % 4}, "also between groups.*unit='mouse'"),
    ],
)
def test_a_column_that_is_named_as_patients_are_is_the_unit_to_advise(columns, words):
    table, y = plain(16, **columns)
    with pytest.warns(ps.PyspatWarning, match=words):
        compare(table, "g", curves=y)


def test_an_image_that_cuts_the_test_short_is_named():
    table, y = plain()
    y[4, 1:] = np.nan
    with pytest.warns(ps.PyspatWarning, match="curves of 4 are short.*1 of the 3"):
        compare(table, "g", curves=y)


def test_concave_hulls_around_unequal_numbers_of_points_get_a_warning_whose_cures_work():
    table = cells((8, 8), (10, 300))
    images = ps.Hyperframe.from_points(table, "image", "concave_hull")
    options = {"unit": "patient", "n_simulations": 19, "rng": 0}
    with pytest.warns(ps.PyspatWarning, match="The concave hulls miss"):
        compare(images, "stage", **options)
    compare(images, "stage", types=("a", "b"), against="labelling", **options)
    compare(images_of(table), "stage", **options)
    compare(ps.Hyperframe.from_points(table, "image", "convex_hull"), "stage", **options)
    compare(ps.Hyperframe.from_points(cells((8, 8)), "image", "concave_hull"), "stage", **options)


@pytest.mark.parametrize("window", ["bounding_box", "convex_hull"])
def test_the_points_that_a_window_rests_on_are_left_out(window):
    xy = np.tile(np.random.default_rng(0).random((25, 2)), (8, 1))
    number = np.arange(len(xy)) // 25
    table = pd.DataFrame(xy + 5e6, columns=["x", "y"]).assign(image=number, g=number % 2)
    images = ps.Hyperframe.from_points(table, "image", window)
    X = images["pattern"].iloc[0]
    inner = X[shapely.contains_xy(X.window.geometry, *X.xy.T)]
    assert len(inner) < len(X)
    options = {"statistic": ps.k_function, "r": [0.2], "n_simulations": 19, "rng": 0}
    for thin, used in [(None, inner), (False, X)]:
        test = compare(images, "g", thin=thin, **options)
        assert test.tests[0].means == pytest.approx(ps.k_function(used, [0.2]).values[0])
        assert test.abundance["n_kept"].tolist() == [4 * len(used)] * 2
