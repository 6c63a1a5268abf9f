import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from pyspat.groups._summarise import Plan
from tests.groups.studies import FRAME, HOLED, image, study

R = np.array([0, 1, 2, np.sqrt(5), 3, 4.5, 5])
IMAGES = study()
summarise = ps.groups.summarise
CASES = [
    *[
        (statistic, {"correction": correction})
        for statistic in (ps.k_function, ps.l_function)
        for correction in ("isotropic", "translation", "border", "none")
    ],
    *[
        (ps.pair_correlation, {"correction": correction, "bandwidth": 0.4})
        for correction in ("isotropic", "translation", "none")
    ],
    *[(ps.g_function, {"correction": name}) for name in ("kaplan-meier", "border", "none")],
]


def assert_equals_a_loop(images, statistic, r, **options):
    curves = summarise(images, statistic, r, types="all", mark="type", **options)
    for k, X in enumerate(images["pattern"]):
        for p, pair in enumerate(curves.pairs):
            if curves.absent[k, p]:
                assert np.isnan(curves.values[k, p]).all()
                with pytest.raises(ValueError, match="needs at least"):
                    statistic(X, r, types=pair, mark="type", **options)
            else:
                expected = statistic(X, r, types=pair, mark="type", **options).values
                np.testing.assert_allclose(curves.values[k, p], expected, rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize(("statistic", "options"), CASES)
def test_the_curves_equal_a_loop_with_ties_and_duplicates(statistic, options):
    assert_equals_a_loop(IMAGES, statistic, R, **options)
    expected = [statistic(X, R, **options).values for X in IMAGES["pattern"]]
    found = summarise(IMAGES, statistic, R, **options).values[:, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("statistic", [ps.k_function, ps.g_function])
def test_a_distance_of_zero_alone_counts_the_duplicates(statistic):
    assert_equals_a_loop(IMAGES, statistic, [0.0])


def test_the_pair_correlation_can_divide_by_the_distance():
    assert_equals_a_loop(study(whole=False), ps.pair_correlation, R, divisor="d", bandwidth=0.5)
    with pytest.warns(ps.PyspatWarning, match="coincide"):
        assert_equals_a_loop(IMAGES[:1], ps.pair_correlation, R, divisor="d", bandwidth=0.5)


def test_a_mask_among_the_windows_chooses_the_correction_for_all():
    images = study(whole=False, windows=(FRAME, FRAME.to_mask(40)))
    assert_equals_a_loop(images, ps.k_function, R, correction="translation")
    found, expected = (summarise(images, r=R, correction=one) for one in (None, "translation"))
    np.testing.assert_array_equal(found.values, expected.values)


def test_an_image_of_several_blocks_equals_a_loop():
    X = image(HOLED, {"a": 1500, "b": 900}, np.random.default_rng(1))
    for statistic in (ps.k_function, ps.g_function):
        assert_equals_a_loop(ps.Hyperframe({"pattern": [X]}), statistic, R[:3], correction="border")


@pytest.mark.parametrize(("statistic", "options"), [CASES[k] for k in (0, 1, 2, 8, 12, 13)])
def test_the_mean_under_random_labelling_is_that_over_every_labelling(statistic, options):
    xy = [(12, 12), (13, 12), (13, 12), (15, 14), (2, 3), (4, 2)]
    labellings = sorted(set(itertools.permutations("aabbbc")))
    patterns = [ps.PointPattern(xy, FRAME, list(labels)) for labels in labellings]
    images, types = ps.Hyperframe({"pattern": patterns}), [("a", "b"), ("b", "b"), ("b", "a")]
    plain = summarise(images, statistic, R[1:], types=types, **options)
    # Under the border correction the number of centres varies, and the mean is a ratio of sums.
    is_border = options["correction"] == "border"
    mean = ps.groups.pool(plain).values if is_border else plain.values.mean(axis=0)
    found = summarise(images, statistic, R[1:], types=types, against="labelling", **options)
    np.testing.assert_allclose(found.values, plain.values - mean, atol=1e-10)
    assert np.abs(found.values[0]).max() > 0.01
    assert not found.theoretical.any()


def test_l_is_set_against_the_l_of_all_the_points():
    curves = summarise(IMAGES, r=R, types=("a", "b"), mark="type", against="labelling")
    X = IMAGES["pattern"]["v"]
    expected = (
        ps.l_function(X, R, types=("a", "b"), mark="type").values - ps.l_function(X, R).values
    )
    np.testing.assert_allclose(curves.values[1, 0], expected, atol=1e-12)


def test_absent_types_are_counted_and_have_no_rows():
    curves = summarise(IMAGES, r=R, types="all", mark="type")
    assert curves.counts.loc["x"].to_dict() == {"a": 40, "b": 0, "c": 6}
    assert curves.absent.sum(axis=1).tolist() == [0, 0, 1, 5, 0, 0]
    assert "6 of 54 are absent" in repr(curves)
    table = curves.to_frame()
    assert list(table) == ["image", "from", "to", "r", "value", "n_from", "n_to"]
    assert len(table) == 48 * len(R)
    rows = table[(table["image"] == "w") & (table["from"] == "c") & (table["to"] == "b")]
    assert rows[["n_from", "n_to"]].drop_duplicates().to_numpy().tolist() == [[1, 12]]
    np.testing.assert_array_equal(rows["value"], curves["c", "b"].values[2, 0])
    one = summarise(IMAGES, r=R, types=("c", "b"), mark="type").to_frame()
    pd.testing.assert_frame_equal(one, curves["c", "b"].to_frame())
    assert list(summarise(IMAGES, r=R).to_frame()) == ["image", "r", "value", "n_from", "n_to"]


def test_the_default_distances_suit_all_but_a_negligible_image():
    rng = np.random.default_rng(2)
    large = [image(FRAME, {"a": 300}, rng), image(HOLED, {"a": 300}, rng)]
    own = min(ps.k_function(X).r[-1] for X in large)
    assert summarise(ps.Hyperframe({"pattern": large})).r[-1] == own
    crumb = ps.PointPattern([(0.2, 0.2), (1, 1.5)], ps.Window.rectangle((0, 2), (0, 2)))
    images = ps.Hyperframe({"pattern": [*large, crumb]}, index=["p", "q", "crumb"])
    with pytest.warns(ps.PyspatWarning, match="In 1 image .*'crumb'"):
        curves = summarise(images)
    np.testing.assert_allclose(curves.values[2, 0], ps.l_function(crumb, curves.r).values)
    assert np.isfinite(ps.groups.pool(curves).values).all()


def test_a_small_image_that_sets_the_default_distances_is_named():
    rng = np.random.default_rng(2)
    crumb = ps.PointPattern(rng.random((20, 2)), ps.Window.rectangle((0, 1), (0, 1)))
    patterns = [image(FRAME, {"a": 300}, rng), image(HOLED, {"a": 300}, rng), crumb]
    images = ps.Hyperframe({"pattern": patterns}, index=["p", "q", "crumb"])
    with pytest.warns(ps.PyspatWarning, match="end at 0.25 to suit 'crumb'"):
        summarise(images)
    summarise(images, rmax=0.25)


def test_all_pair_correlations_share_one_bandwidth():
    curves = summarise(IMAGES, ps.pair_correlation, types="all", mark="type")
    X, options = IMAGES["pattern"]["v"], {"types": ("a", "c"), "mark": "type"}
    expected = ps.pair_correlation(X, curves.r, bandwidth=curves.bandwidth, **options)
    np.testing.assert_allclose(curves["a", "c"].values[1, 0], expected.values, atol=1e-12)


def test_any_other_statistic_goes_through_a_loop():
    def wrapped(X, r, types):
        return ps.k_function(X, r, types=types, mark="type", correction="border").values

    border = partial(ps.k_function, correction="border", r=R)
    expected = summarise(IMAGES, border, types="all", mark="type")
    found = summarise(IMAGES, wrapped, R, types="all", mark="type")
    np.testing.assert_allclose(found.values, expected.values)
    assert (found.name, expected.name) == ("wrapped", "K")
    assert summarise(IMAGES, len).values.ravel().tolist() == [59, 69, 48, 46, 57, 47]
    assert_equals_a_loop(IMAGES[:2], ps.j_function, R[:3])


def test_an_intensity_keeps_the_pooling_of_l():
    images = IMAGES[[0, 1]]
    k, ell = (summarise(images, f, R, intensity=0.1) for f in (ps.k_function, ps.l_function))
    assert ell.name == "L_inhom"
    np.testing.assert_allclose(ps.groups.pool(ell).values ** 2 * np.pi, ps.groups.pool(k).values)


def test_a_function_of_r_gets_numbered_types_by_name():
    images = study(whole=False)[:2]
    numbers = {"a": 7, "b": 1, "c": 2}
    images = images.assign(pattern=images.map(lambda X: X.with_marks(X.marks["type"].map(numbers))))
    options = {"types": [(7, 1), (2, 2)], "correction": "isotropic"}
    found = summarise(images, ps.r.Kcross, rmax=4, **options)
    expected = summarise(images, ps.k_function, found.r, **options)
    np.testing.assert_allclose(found.values, expected.values, rtol=1e-6)
    with pytest.raises(TypeError, match="needs an argument types"):
        summarise(images, ps.r.Kest, **options)


def test_workers_change_nothing():
    for statistic in (ps.l_function, ps.g_function):
        one, two = (
            summarise(IMAGES, statistic, R, types="all", mark="type", n_jobs=n) for n in (1, 2)
        )
        np.testing.assert_array_equal(one.values, two.values)


def test_thinning_equals_summarising_what_is_kept():
    rng = np.random.default_rng(3)
    keep = [rng.random(len(X)) < 0.6 for X in IMAGES["pattern"]]
    kept = IMAGES.assign(pattern=[X[rows] for X, rows in zip(IMAGES["pattern"], keep, strict=True)])
    for statistic in (ps.l_function, lambda X, r, **types: ps.l_function(X, r, **types)):
        plan = Plan.of(IMAGES, statistic, R, None, "all", "type", None, None, {})
        expected = summarise(kept, r=R, types="all", mark="type")
        pd.testing.assert_frame_equal(plan.curves(keep).to_frame(), expected.to_frame())


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"types": "all"}, ValueError, "Name the column of types with mark="),
        ({"mark": "type"}, ValueError, "Pass types='all'"),
        ({"types": "a", "mark": "type"}, ValueError, "types must be 'all', a pair"),
        ({"types": ("a", "B"), "mark": "type"}, ValueError, "No image has the type 'B'.*mean 'b'"),
        ({"types": "all", "mark": "size"}, ValueError, "measurements, not types"),
        ({"against": "labelling"}, ValueError, "needs types"),
        ({"corection": "none"}, TypeError, "Did you mean 'correction'"),
        ({"bandwidth": 1}, TypeError, "l_function has no option 'bandwidth'"),
        ({"statistic": "K"}, TypeError, "must be a function"),
        ({"statistic": ps.pair_correlation, "correction": "border"}, ValueError, "no border"),
        ({"statistic": lambda X: ps.g_function(X)}, ValueError, "'v' the statistic has other dist"),
        ({"statistic": lambda X, r: 1 / 0}, ZeroDivisionError, "in image 'u'"),
        (
            {"statistic": ps.j_function, "types": "all", "mark": "type", "against": "labelling"},
            ValueError,
            "closed form only",
        ),
    ],
)
def test_mistakes_are_explained(options, error, message):
    with pytest.raises(error, match=message):
        summarise(IMAGES, **options)


def test_images_in_different_units_or_with_untyped_points_are_refused():
    def in_units(units, types=("a", "b")):
        window = ps.Window.rectangle((0, 1), (0, 1), units=units)
        return ps.PointPattern([(0.4, 0.4), (0.5, 0.5)], window, list(types))

    with pytest.raises(ValueError, match="Image 0 is in mm and image 1 in m,"):
        summarise(ps.Hyperframe({"pattern": [in_units("mm"), in_units("m")]}))
    with pytest.raises(ValueError, match="In image 1, 1 points have no type"):
        summarise(ps.Hyperframe({"p": [in_units("m"), in_units("m", ("a", None))]}), types="all")
