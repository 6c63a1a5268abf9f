import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import pyspat as ps
from pyspat.replicated import AdditiveComponents, BSplineBasis, MultiplicativeComponents
from pyspat.replicated._score_plot import smooth_trend


def lasting_days(n=300):
    """Days in a random order, whose log counts have a correlation of 0.8 with the day before's."""
    rng = np.random.default_rng(0)
    levels = signal.lfilter([0.3], [1, -0.8], rng.normal(size=n))
    times = [rng.random(count) for count in rng.poisson(40 * np.exp(levels))]
    days = pd.DataFrame({"date": pd.date_range("2020", periods=n), "times": times})
    return days.sample(frac=1, random_state=0)


@pytest.fixture(scope="module", params=[AdditiveComponents, MultiplicativeComponents])
def lasting(request):
    return request.param(1, basis=BSplineBasis((0, 1), 0), smoothing="rule").fit(lasting_days())


def test_the_test_is_rs_ljung_box_on_normal_scores(lasting):
    scores = lasting.scores_[np.argsort(lasting_days()["date"].to_numpy()), 0]
    in_r = ps.r.Box_test(stats.norm.ppf(stats.rankdata(scores) / 301), lag=14, type="Ljung-Box")
    test = lasting.score_correlation()
    assert_allclose(test.statistic, np.ravel(in_r["statistic"]))
    assert test.rejected.all()
    assert test.correlations[0, 0] == pytest.approx(0.72, abs=0.08)
    assert not lasting.score_correlation(over=np.arange(300)).rejected.any()


def test_errors_warn_of_it_and_blocks_widen_them(lasting):
    with pytest.warns(ps.PyspatWarning, match="correlated over time.*block=17"):
        alone = lasting.standard_errors(rng=0)

    def size(errors):
        is_log = isinstance(lasting, MultiplicativeComponents)
        return errors.log_baseline(0.5)[0] if is_log else errors.parameters["std_error"]["mean_1"]

    # The mean of such a series has about 2.8 times the error of one without correlation.
    in_blocks = size(lasting.standard_errors(block=17, rng=0))
    assert 1.8 < in_blocks / size(alone) < 3.6
    resampled = lasting.standard_errors("bootstrap", n_draws=60, block=17, rng=0)
    assert size(resampled) == pytest.approx(in_blocks, rel=0.3)
    with pytest.raises(ValueError, match="Pass block=30 or less"):
        lasting.standard_errors(block=100)


def test_the_trend_follows_the_season_and_not_the_noise():
    x, noise = np.linspace(0, 1, 300), np.random.default_rng(0).normal(0, 0.5, 300)
    grid, curve = smooth_trend(x, np.sin(4 * np.pi * x) + noise)
    assert np.abs(curve - np.sin(4 * np.pi * grid)).mean() < 0.12
    assert np.abs(smooth_trend(x, noise)[1]).mean() < 0.08


def test_the_plot_of_scores_has_a_trend_over_dates(lasting):
    assert len(lasting.plot_scores().lines) == 2
    assert len(lasting.plot_scores(trend=False).lines) == 1


@pytest.mark.parametrize("count", [4, 12, 150])
def test_named_replicates_get_ticks_that_do_not_collide(count, additive):
    named = {f"transect north {k}": times for k, times in enumerate(additive.data[:count])}
    model = MultiplicativeComponents(1, basis=BSplineBasis((0, 1), 0), smoothing="rule").fit(named)
    ax = model.plot_scores()
    ax.figure.draw_without_rendering()
    ticks = ax.get_xticklabels()
    assert all(tick.get_text() == f"transect north {tick.get_position()[0]}" for tick in ticks)
    boxes = [tick.get_window_extent() for tick in ticks]
    assert len(boxes) >= 4
    assert not any(map(lambda a, b: a.overlaps(b), boxes, boxes[1:]))
    assert min(box.y0 for box in boxes) >= 0
