"""Spatial information. The full study of its level is reproduce/study_cox_forecasts.py."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from pyspat.cox import OUCox, Track, spatial_information

BURSTY = OUCox(rate=0.05, decay=2.0, speed=3.0, jump_mean=6.0)  # far faster than the track


def test_events_in_a_quarter_of_the_time_carry_two_bits():
    t = np.arange(401.0)
    line = Track(t, t % 4 + 0.5, (0, 4))
    result = spatial_information(line, t[:-1:4] + 0.5, boxes=4, n_shifts=19, rng=0)
    assert result.to_frame().iloc[0, :2].tolist() == pytest.approx([2.0, 0.5])
    # Every shift of so regular a train is as good.
    assert (result.pvalue, result.excess) == pytest.approx((1, 0))


def test_against_a_kernel_sum_at_every_sample(ragged):
    events = ragged.t[:-1][ragged.observed & (ragged.xy[:-1, 0] > 0.3)] + 0.01
    xy, dwell = ragged.xy[:-1][ragged.observed], np.diff(ragged.t)[ragged.observed]
    near, visits = (
        np.exp(-cdist(xy, b, "sqeuclidean") / (2 * 0.2**2)) for b in (ragged.at(events), xy)
    )
    rates = near.sum(axis=1) / (visits @ dwell)
    rates /= np.average(rates, weights=dwell)
    result = spatial_information(ragged, events, 0.2, n_shifts=199, rng=0)
    assert result.statistic == pytest.approx(
        np.average(rates * np.log2(rates), weights=dwell), 0.02
    )
    assert result.rejected


def test_the_p_values_of_bursts_that_ignore_the_place_are_uniform(ragged):
    rng = np.random.default_rng(0)
    trains = (BURSTY.simulate_events(ragged, rng=rng) for _ in range(200))
    pvalues = [spatial_information(ragged, e, 0.3, n_shifts=19, rng=rng).pvalue for e in trains]
    assert (
        stats.chisquare(np.bincount(np.round(20 * np.array(pvalues) - 1).astype(int) // 4))[1]
        > 0.001
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth": "scott"}, "would favour them"),
        ({"bandwidth": 0.1, "boxes": 4}, "not both"),
        ({"n_shifts": 10}, "at least 19"),
    ],
)
def test_options_that_would_mislead_are_refused(walk, options, message):
    with pytest.raises(ValueError, match=message):
        spatial_information(walk, [1.0, 2.0], **options)
