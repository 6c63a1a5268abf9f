import io
import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.base import clone

import pyspat as ps
from pyspat.replicated import AdditiveComponents, MultiplicativeComponents


@pytest.fixture(scope="module")
def dated(additive_map):
    columns = {"day": pd.date_range("2020-01-01", periods=60), "intensity": range(60)}
    table = ps.Hyperframe(columns | {"pattern": additive_map.data[:60]}, index=range(100, 160))
    return clone(additive_map.model).fit(table)


def test_images_hold_the_fitted_functions(spatial):
    model = spatial.model
    table, components = (
        model.to_hyperframe(spatial.data[:2], shape=(40, 80)),
        model.component_images((40, 80)),
    )
    image = table["intensity"][1]
    xy = [[image.x[5], image.y[30]], [image.x[70], image.y[3]]]
    assert_allclose(image.at(xy), model.intensity(xy)[1], rtol=1e-6)
    assert_allclose(components["image"][1].at(xy), model.components(xy)[:, 1])
    assert_allclose(model.mean_image((40, 80)).at(xy), model.mean_intensity(xy))
    if isinstance(model, MultiplicativeComponents):
        assert_allclose(model.baseline_image((40, 80)).at(xy), model.baseline(xy))
    assert np.isnan(image.at([3.95, 1.95]))
    assert image.units == spatial.data[0].units


def test_every_point_has_a_pixel_even_on_a_coarse_grid(spatial):
    table = spatial.model.to_hyperframe(shape=6)
    pairs = zip(table["pattern"], table["intensity"], strict=True)
    assert all((image.at(pattern) > 0).all() for pattern, image in pairs)


def test_labels_and_columns_are_kept(dated):
    table = dated.to_hyperframe(shape=8)
    assert table.columns == ["day", "intensity_", "pattern", "intensity", "score_1", "score_2"]
    assert list(table.index) == list(range(100, 160))
    assert_allclose(table["score_2"], dated.scores_[:, 1])


def test_times_come_out_as_curves(temporal):
    table = temporal.model.to_hyperframe(temporal.data[:2])
    assert_allclose(table["intensity"][1].at([0.5]), temporal.model.intensity(0.5)[1], rtol=1e-6)
    assert_allclose(temporal.model.transform(table), temporal.model.scores_[:2], atol=1e-7)
    assert isinstance(ps.from_r(ps.to_r(table))["intensity"].iloc[0], ps.SummaryFunction)
    with pytest.raises(TypeError, match="no Images"):
        temporal.model.component_images()


def test_r_objects_go_straight_in(additive_map):
    model, data = additive_map.model, additive_map.data[:4]
    table = ps.to_r(ps.Hyperframe({"site": list("abcd"), "pattern": data}))
    in_r = ps.to_r(ps.NamedList(data, list("abcd")))
    for given in (table, ps.from_r(table), in_r, ps.from_r(in_r), [ps.to_r(x) for x in data]):
        assert_allclose(model.transform(given), model.scores_[:4])


def test_a_spatstat_data_set_on_different_windows_is_not_fitted_in_silence():
    with pytest.warns(ps.PyspatWarning) as caught:
        AdditiveComponents(1).fit(ps.datasets.spatstat("demohyper"))
    assert "3 different windows" in str(caught[0].message)


def test_kinhom_accepts_the_intensities_after_a_trip_through_r(spatial):
    row = ps.from_r(ps.to_r(spatial.model.to_hyperframe(spatial.data[:2]))).row(1)
    r, pattern = np.linspace(0, 0.5, 11), row["pattern"]
    theirs = ps.r.Kinhom(pattern, row["intensity"], r=r, correction="isotropic")
    exact = ps.r.Kinhom(pattern, spatial.model.intensity(pattern)[1], r=r, correction="isotropic")
    assert_allclose(theirs.values, exact.values, rtol=0.05)
    assert len(ps.from_r(ps.to_r(spatial.model.component_images(16)))) == 2


def test_the_mean_agrees_with_spatstats_pooled_estimate(spatial):
    found = spatial.model.compare_mean(0.12, shape=64, engine="r")
    pooled = ps.PointPattern(np.vstack([x.xy for x in spatial.data]), spatial.data[0].window)
    theirs = ps.r.density(pooled, sigma=0.12, dimyx=64)
    assert_allclose(found.kernel.values * len(spatial.data), theirs.values, atol=1e-6)
    assert found.engine == "r"
    assert found.discrepancy < 0.06
    assert found.correlation > 0.85
    assert len(found.plot().axes) == 3


def test_the_mean_of_times_agrees_with_a_kernel_estimate(temporal):
    found = temporal.model.compare_mean()
    assert found.discrepancy < 0.03
    assert found.plot().axes[0].get_xlabel() == "time"
    with pytest.raises(TypeError, match="For times, bandwidth must be a number"):
        temporal.model.compare_mean("cvl")


def test_plots_of_curves_show_the_model(temporal):
    model = temporal.model
    ax = model.plot_components(errors=model.standard_errors(rng=0))
    t, values = ax.lines[1].get_data()
    assert_allclose(values, model.components(t)[:, 1])
    assert len(ax.collections) == 2
    high, centre, low = (line.get_ydata() for line in model.plot_variation().axes[1].lines)
    if isinstance(model, MultiplicativeComponents):
        assert_allclose(
            np.log([high / centre, centre / low]), [2 * model.sigma_[1] * values] * 2, atol=1e-9
        )
    else:
        assert_allclose(
            high - centre, 2 * model.scale_ * model.shapes_[1] ** 0.5 * values, atol=1e-9
        )
    ax = model.plot_replicate(3)
    assert_allclose(ax.lines[0].get_ydata(), model.intensity(t)[3], rtol=1e-6)
    assert sum(len(line.get_xdata()) for line in ax.lines[2:]) == len(temporal.data[3])
    assert model.plot_replicate([]).get_title() == "new replicate (0 points)"


def test_plots_of_maps_show_the_model(spatial):
    model = spatial.model
    figure = model.plot_components(errors=model.standard_errors(n_draws=20, rng=0))
    assert isinstance(figure, Figure)
    shown = figure.axes[1].images[0].get_array().filled(np.nan)
    assert_allclose(shown, model.component_images()["image"][1].values)
    assert figure.axes[0].get_xlabel() == "x (km)"
    assert len(model.plot_variation().axes) == 6
    ax = model.plot_replicate(0)
    assert sum(len(dots.get_offsets()) for dots in ax.collections) == len(spatial.data[0])
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    with pytest.raises(IndexError, match="no replicate 999"):
        model.plot_replicate(999)


def test_scores_are_drawn_over_the_dates(dated, additive):
    ax = dated.plot_scores()
    assert ax.get_xlabel() == "day"
    assert_allclose(ax.lines[0].get_ydata(), dated.scores_[:, 0])
    assert dated.plot_scores(over=["a", "b"] * 30).lines[0].get_linestyle() == "None"
    with pytest.raises(KeyError, match="Did you mean 'day'"):
        dated.plot_scores(over="days")
    with pytest.raises(ValueError, match="this model's standard_errors"):
        dated.plot_components(errors=additive.model.standard_errors(rng=0))


@pytest.mark.parametrize(
    "labels",
    [
        range(60),
        range(1990, 2050),
        range(8_211_480_551, 8_211_480_611),
        [f"the north wing, slide {number}, stained twice" for number in range(60)],
    ],
    ids=["rows", "years", "long numbers", "names"],
)
def test_the_labels_of_replicates_are_whole_and_apart(dated, labels):
    ax = dated.plot_scores(over=list(labels))
    ax.figure.draw_without_rendering()
    boxes = [tick.get_window_extent() for tick in ax.get_xticklabels()]
    assert len({tick.get_text() for tick in ax.get_xticklabels()}) == len(boxes) >= 3
    assert not any(left.overlaps(right) for left, right in itertools.pairwise(boxes))
    assert not any("." in tick.get_text() for tick in ax.get_xticklabels())
