import numpy as np
import pytest
import scipy.stats
from matplotlib.figure import Figure

import pyspat as ps
from tests.groups.studies import FRAME, image, study

R = np.linspace(0, 5, 201)
IMAGES = study(whole=False)
CURVES = ps.groups.summarise(IMAGES, r=R[40::40], types="all", mark="type")
pool, summarise = ps.groups.pool, ps.groups.summarise


def pooled_by_spatstat(function, patterns, r, **options):
    estimates = ps.r.lapply(list(patterns), function, r=r, ratio=True, **options)
    return ps.r.do_call(ps.r.pool, list(estimates)).values


def assert_equal_where_spatstat_has_a_value(pooled, expected):
    """It has none once any image has no point clear of the border. We go on with the others."""
    known = np.isfinite(expected)
    assert known[:120].all()
    assert np.isfinite(pooled.values).all()
    np.testing.assert_allclose(pooled.values[0, 0, known], expected[known], rtol=1e-6)


@pytest.mark.parametrize("correction", ["isotropic", "translation", "border", "none"])
def test_pooling_equals_spatstat(correction):
    typed = [X.with_marks(X.marks["type"].astype("category")) for X in IMAGES["pattern"]]
    found = pool(summarise(IMAGES, ps.k_function, R, correction=correction), unit="patient")
    expected = pooled_by_spatstat(ps.r.Kest, typed, R, correction=correction)
    assert_equal_where_spatstat_has_a_value(found, expected)
    curves = summarise(IMAGES, r=R, types=("a", "b"), mark="type", correction=correction)
    found = pool(curves, unit="patient")
    with_b = typed[:3] + typed[4:]
    # Kcross's border correction counts the centres that clear the previous r, so each r has two.
    doubled = np.column_stack([R - 1e-9, R]).ravel()[1:]
    options = {"i": "a", "j": "b", "correction": correction}
    expected = pooled_by_spatstat(ps.r.Kcross, with_b, doubled, **options)[::2]
    assert_equal_where_spatstat_has_a_value(found, np.sqrt(expected / np.pi))


def test_the_pair_correlation_and_g_have_their_own_weights():
    counts = IMAGES.map(len).to_numpy()
    for statistic, weights in [
        (ps.pair_correlation, counts * (counts - 1)),
        (ps.g_function, counts),
    ]:
        curves = summarise(IMAGES, statistic, [1, 2])
        expected = np.average(curves.values, axis=0, weights=weights)
        np.testing.assert_allclose(pool(curves, unit="patient").values[0], expected)


def test_what_random_labelling_expects_is_pooled_with_the_same_weights():
    options = {"r": [2, 4], "types": ("a", "c"), "mark": "type"}
    curves = summarise(IMAGES, against="labelling", **options)
    overall = summarise(IMAGES, ps.k_function, [2, 4]).values[:, 0]
    expected = np.average(overall, axis=0, weights=curves.counts.prod(axis=1))
    plain = pool(summarise(IMAGES, **options), unit="patient").values
    np.testing.assert_allclose(
        pool(curves, unit="patient").values, plain - np.sqrt(expected / np.pi)
    )


def test_with_equal_weights_the_band_is_students_interval_of_the_units_means():
    band = pool(summarise(IMAGES, len), unit="patient", alpha=0.1)
    means = IMAGES.map(len).groupby(IMAGES["patient"]).mean()
    expected = scipy.stats.ttest_1samp(means, 0).confidence_interval(0.9)
    np.testing.assert_allclose([band.lower.item(), band.upper.item()], expected)


def test_the_band_covers_the_truth_with_four_unequal_units():
    rng = np.random.default_rng(0)
    sizes = rng.integers(15, 60, 1200).tolist()
    patterns = [ps.PointPattern(rng.random((n, 2)) * (30, 24), FRAME) for n in sizes]
    images = ps.Hyperframe({"pattern": patterns, "study": np.arange(1200) // 4})
    band = pool(summarise(images, r=[5.0]), "study")
    assert 0.92 <= np.mean((band.lower <= 5) & (band.upper >= 5)) <= 0.995


def test_groups_count_their_absent_curves_and_one_unit_has_no_band():
    pooled = pool(CURVES, "stage", unit="patient")["a", "b"]
    table = pooled.to_frame().groupby("group").first()
    assert table[["n_images", "n_units", "n_absent"]].to_numpy().tolist() == [[3, 2, 1], [2, 1, 0]]
    assert np.isfinite(pooled.lower[0]).all()
    assert (pooled.lower[0] >= 0).all()
    assert np.isnan(pooled.lower[1]).all()
    alone = pool(summarise(IMAGES[4:], r=CURVES.r, types=("a", "b"), mark="type"))
    np.testing.assert_allclose(pooled.values[1], alone.values[0])
    assert list(pool(CURVES, ["stage", "patient"]).groups) == ["early/1", "early/2", "late/3"]


def test_a_column_that_nests_the_images_is_pointed_out():
    with pytest.warns(ps.PyspatWarning, match="Pass unit='patient'"):
        pool(CURVES, "stage")
    with pytest.warns(ps.PyspatWarning, match="Pass unit='patient'"):
        pool(CURVES)


@pytest.mark.parametrize("gap", [None, "", " "])
def test_an_image_without_a_group_is_named(gap):
    curves = summarise(IMAGES.assign(arm=["x", gap, "x", "y", "y", "y"]), r=[1])
    with pytest.raises(ValueError, match="missing for 1 image: 'v'"):
        pool(curves, "arm")
    with pytest.raises(KeyError, match="stays among the marks"):
        pool(curves, "type")


def test_plots_have_a_panel_for_each_pair():
    pooled = pool(CURVES, "stage", unit="patient")
    assert [ax.get_title() for ax in pooled.plot().axes[:2]] == ["a to a", "a to b"]
    ax = pooled["a", "b"].plot(centred=True)
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), pooled.values[1, 1] - pooled.r)
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["early (3 of 4 images)", "late (2 of 2 images)"]
    assert len(CURVES["a", "b"].plot(by="stage").collections[0].get_segments()) == 5
    with pytest.raises(ValueError, match="choose a pair first"):
        CURVES.plot(Figure().add_subplot())
    X = image(FRAME, dict.fromkeys("abcd", 5), np.random.default_rng(0))
    figure = summarise(ps.Hyperframe({"pattern": [X]}), types="all", mark="type").plot()
    assert (figure.axes[1].get_title(), figure.axes[4].get_ylabel()) == ("to\nb", "from\nb")


def test_results_are_saved_whole(tmp_path):
    results = [CURVES, summarise(IMAGES, ps.g_function), pool(CURVES, "stage", unit="patient")]
    ps.save(results, tmp_path / "study.pyspat")
    loaded = ps.load(tmp_path / "study.pyspat")
    assert all(a.to_frame().equals(b.to_frame()) for a, b in zip(results, loaded, strict=True))
    assert pool(loaded[0], "stage", unit="patient").to_frame().equals(results[2].to_frame())
