"""Real place cells. The full study is reproduce/study_cox_cells.py."""

import numpy as np
import pytest

import pyspat as ps
from pyspat import cox


@pytest.mark.usefixtures("data_folder")
@pytest.mark.parametrize(("rat", "cell", "period"), [(2, 5, (962, 999)), (1, 25, (1332, 1369))])
def test_the_models_find_the_rate_map_s_field(quietly, rat, cell, period):
    frames, spikes = ps.datasets.place_cell_track(rat), ps.datasets.place_cell_spikes(rat)
    whole = cox.Track(frames["t"], frames[["x", "y"]], ps.Window.disc((0, 0), 1))
    times, stretch = spikes.loc[spikes["cell"] == cell, "t"], whole.restrict(period=period)
    flat = cox.ZernikeRate.flat(1, whole.window)
    model = cox.OUCox(rate=flat, decay=12, speed=0.4, jump_mean=70, background=0.02)
    options = {"free": "rate", "n_chains": 1, "n_warmup": 100, "n_draws": 300, "rng": 0}
    for track, image in [
        (whole, cox.eden_filter(whole, whole.select(times)).rate_map()),
        (stretch, cox.eden_filter(stretch, stretch.select(times)).rate_map()),
        (stretch, quietly(model, stretch, stretch.select(times), **options).mean_map()),
    ]:
        reference = track.rate_map(track.select(times), engine="native")
        values = np.array([each.at(track.xy, reach=2) for each in (image, reference)])
        known = ~np.isnan(values).any(axis=0)
        peaks = track.xy[known][values[:, known].argmax(axis=1)]
        assert np.hypot(*(peaks[0] - peaks[1])) < 0.3
        assert np.corrcoef(values[:, known])[0, 1] > 0.6


@pytest.mark.usefixtures("data_folder")
def test_a_fit_predicts_a_real_cell_better_than_the_regression_with_history():
    """That regression gains 1.41 nats a spike on this half."""
    frames, spikes = ps.datasets.place_cell_track(2), ps.datasets.place_cell_spikes(2)
    whole = cox.Track(frames["t"], frames[["x", "y"]], ps.Window.disc((0, 0), 1))
    first, second = (whole.restrict(period=half) for half in ((0, 689), (689, 1379)))
    early, late = (part.select(spikes.loc[spikes["cell"] == 13, "t"]) for part in (first, second))
    causal = cox.fit(first, early, rng=0).model.filter(
        second, late, n_particles=100, n_nodes=4, rng=0
    )
    rate = len(early) / first.duration
    assert (causal.log_likelihood + rate * second.duration) / len(late) - np.log(rate) > 1.41
