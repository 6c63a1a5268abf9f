"""One check of times serves tracks, component models and writers.

The stand-ins have the attributes of pynapple 0.11, neo 0.14 and quantities 0.17.
"""

from collections import UserDict
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pyspat as ps
from pyspat.cox import Track
from pyspat.replicated import AdditiveComponents, BSplineBasis, KernelComponents


class Quantity(np.ndarray):
    def __new__(cls, values, unit):
        self = np.array(values, dtype=float).view(cls)
        self.dimensionality, self.units = SimpleNamespace(string=unit), unit
        self.magnitude = np.asarray(self)
        return self


def spike_train(times, stop, unit):
    train = Quantity(times, unit)
    train.t_start, train.t_stop = Quantity(0, unit), Quantity(stop, unit)
    return train


class Ts:
    def __init__(self, t, support=None):
        self.t = np.asarray(t, dtype=float)
        start, end = np.transpose(support or [(self.t[0], self.t[-1])])
        self.time_support = SimpleNamespace(start=start, end=end)


class Tsd(Ts):
    def __init__(self, t, d):
        super().__init__(t)
        self.d = self.values = np.asarray(d)

    def __array__(self, dtype=None, copy=None):
        return np.array(self.d, dtype=dtype)


ARENA = ps.Window.rectangle((0, 1), (0, 1), units="m")
T = np.linspace(0, 10, 201)
XY = 0.5 + 0.4 * np.column_stack([np.sin(T), np.cos(T)])
TRACK = Track(T, XY, ARENA)
RNG = np.random.default_rng(0)
TIMES = np.sort(RNG.uniform(0, 10, 40))
OTHERS = [np.sort(RNG.uniform(0, 10, 15)) for _ in range(5)]
BINNED = np.isin(np.arange(200), RNG.choice(200, 30))


@pytest.fixture(params=["cox", "replicated", "io"])
def taken(request, tmp_path):
    """The times, in seconds, that one of the three areas makes of a train."""

    def by_model(train):
        model = AdditiveComponents(1, domain=Quantity([0, 10], "s"), smoothing="rule", rng=0)
        return np.sort(model._read([train, *OTHERS])[0].items()[0])

    def by_file(train):
        ps.write_event_times([train], tmp_path / "spikes.csv")
        return ps.read_event_times(tmp_path / "spikes.csv", unit="s")[0]

    track = Track(Quantity(T, "s"), XY, ARENA)
    return {"cox": track.select, "replicated": by_model, "io": by_file}[request.param]


@pytest.mark.parametrize(
    "train",
    [
        Ts(TIMES),
        Tsd(TIMES, RNG.uniform(0, 10, 40)),
        spike_train(1000 * TIMES, 10_000, "ms"),
        Quantity(TIMES / 60, "minute"),
        [Quantity(1000 * time, "ms") for time in TIMES],
        xr.DataArray(1000 * TIMES, attrs={"units": "ms"}),
        pd.Series(np.nan, TIMES, dtype=object),
        pd.Series(np.nan, pd.Index(1000 * TIMES, name="Time (ms)")),
        pd.Series(1e6 * TIMES, name="spike_time_us"),
        pd.Series(TIMES, TIMES),
        pd.Series(TIMES, np.full(40, 3.0)),
        np.ma.array(TIMES),
    ],
)
def test_containers_give_their_times(taken, train):
    assert_allclose(taken(train), TIMES)


@pytest.mark.parametrize(
    "train",
    [
        BINNED,
        BINNED.tolist(),
        BINNED.astype(object),
        pd.Series(BINNED, dtype="boolean"),
        xr.DataArray(BINNED),
        BINNED.astype(int),
        BINNED.astype(float).tolist(),
    ],
)
def test_binned_trains_are_refused_and_the_cure_works(taken, train):
    with pytest.raises((TypeError, ValueError), match=r"np.repeat\(bin_times, np.asarray\(train"):
        taken(train)
    assert_allclose(taken(np.repeat(T[:-1], np.asarray(train, int))), T[:-1][BINNED])


def test_counts_at_even_times_are_refused_and_the_cure_works(taken):
    train = Tsd(T[:-1], 2 * BINNED)
    with pytest.raises(ValueError, match=r"binned train.*np.repeat\(train.t, train.d.astype"):
        taken(train)
    with pytest.raises(ValueError, match="binned train"):
        taken(pd.Series(train.d, train.t))
    assert len(taken(np.repeat(train.t, train.d.astype(int)))) == 2 * BINNED.sum()


def test_counts_are_doubted_but_times_on_a_coarse_clock_are_not():
    model = KernelComponents(1, domain=(0, 10), bandwidths=(1, 1))
    counts = np.random.default_rng(1).poisson(1, (6, 40))
    with pytest.warns(ps.PyspatWarning, match="counts of a binned train.*sort them"):
        model.fit(counts)
    assert model.fit(np.sort(counts)).scores_.shape == (6, 1)
    assert model.fit([[0, 1, 1, 0], [0, 1], [3, 5, 7], [2, 2, 9]]).scores_.shape == (4, 1)
    assert TRACK.select([0, 1]).tolist() == [0, 1]


START = pd.Timestamp("2020-01-01")
DURATIONS = pd.to_timedelta(TIMES, "s")


@pytest.mark.parametrize("hold", [pd.Series, np.asarray, list, lambda times: times.astype(object)])
def test_dates_and_durations_are_refused_and_the_cures_work(taken, hold):
    with pytest.raises(TypeError, match=r"pd.TimedeltaIndex\(times\).total_seconds"):
        taken(hold(DURATIONS))
    assert_allclose(taken(pd.TimedeltaIndex(hold(DURATIONS)).total_seconds()), TIMES)
    dates = hold(START + DURATIONS)
    with pytest.raises(TypeError, match=r"\(pd.DatetimeIndex\(times\) - start\).total_seconds"):
        taken(dates)
    assert_allclose(taken((pd.DatetimeIndex(dates) - START).total_seconds()), TIMES)


@pytest.mark.parametrize(
    ("train", "cure"),
    [
        (pd.Series(TIMES[::-1] / 2, TIMES), "train.index"),
        (pd.Series(TIMES / 2, DURATIONS), "train.index.total_seconds()"),
        (pd.Series(TIMES / 2, START + DURATIONS), "(train.index - start).total_seconds()"),
        (xr.DataArray(TIMES / 2, {"time": TIMES}), "train.get_index('time')"),
    ],
)
def test_values_indexed_by_time_are_questioned_and_both_cures_work(taken, train, cure):
    with pytest.warns(ps.PyspatWarning, match="indexed by time") as caught:
        taken(train)
    assert f"pass {cure}. " in str(caught[0].message)
    assert_allclose(taken(eval(cure, {"train": train, "start": START})), TIMES)
    assert_allclose(taken(train.to_numpy()), TIMES / 2)


def test_masked_times_lengths_and_groups_are_refused(taken):
    masked = np.ma.masked_greater(TIMES, 9)
    with pytest.raises(ValueError, match=r"masked.*compressed"):
        taken(masked)
    assert_allclose(taken(masked.compressed()), TIMES[TIMES <= 9])
    with pytest.raises(ValueError, match="cm, which is no known unit of time"):
        taken(Quantity(TIMES, "cm"))
    with pytest.raises(TypeError, match="several trains"):
        taken(UserDict({1: Ts(TIMES)}))


def test_a_track_converts_times_periods_and_positions():
    track = Track(Quantity(1000 * T, "ms"), Quantity(100 * XY, "cm"), ARENA)
    assert_allclose(track.xy, XY)
    assert_allclose(track.select(Ts(TIMES)), 1000 * TIMES)
    assert_allclose(track.at(Quantity(1, "s")), XY[[20]])
    assert track.restrict(period=(Quantity(1, "s"), Quantity(2500, "ms"))).span == (1000, 2500)
    gappy = Track(Quantity([0, 1, 5], "s"), XY[:3], max_gap=Quantity(1500, "ms"))
    assert gappy.gaps.tolist() == [[1, 5]]
    with pytest.warns(ps.PyspatWarning, match="xy is in cm"):
        Track(T, Quantity(XY, "cm"))


def test_a_unit_that_meets_plain_numbers_is_kept_aloud_unless_it_fits():
    assert_allclose(Track(1000 * T, XY).select(Quantity(1000 * TIMES, "ms")), 1000 * TIMES)
    with pytest.warns(ps.PyspatWarning, match="unit of events is min.*state none"):
        assert_allclose(TRACK.select(Quantity(TIMES / 60, "min")), TIMES / 60)
    trains = [Quantity(1000 * train, "ms") for train in OTHERS]
    with (
        pytest.warns(ps.PyspatWarning, match="unit of the replicates is ms"),
        pytest.raises(ValueError, match=r"outside the domain \[0, 10\] ms"),
    ):
        KernelComponents(1, domain=(0, 10)).fit(trains)
    model = KernelComponents(1, domain=(0, 10_000)).fit(trains)
    assert_allclose(model.transform([Ts(train) for train in OTHERS]), model.scores_)
    with pytest.warns(ps.PyspatWarning, match=r"come by .* \[0, 10000\] s"):
        KernelComponents(1, domain=(0, 10_000), bandwidths=(99, 99)).fit(map(Ts, OTHERS))


def test_trains_in_seconds_and_milliseconds_are_fitted_alike(tmp_path):
    mixed = [spike_train(1000 * train, 10_000, "ms") for train in OTHERS[:2]]
    mixed += [spike_train(train, 10, "s") for train in OTHERS[2:]]
    expected = KernelComponents(1, domain=(0, 10)).fit(OTHERS).scores_
    assert_allclose(KernelComponents(1, domain=(0, 10)).fit(mixed).scores_, expected)
    group = UserDict(enumerate(map(Ts, OTHERS)))
    assert_allclose(KernelComponents(1, domain=(0, 10)).fit(group).scores_, expected)
    fine = KernelComponents(1, domain=Quantity([0, 10_000], "ms")).fit(mixed)
    assert_allclose(fine.scores_ * np.sqrt(1000), expected)
    assert_allclose(fine.mean_density(Quantity([5], "s")), fine.mean_density([5000]))
    ps.save(fine.set_params(domain=fine.domain_), tmp_path / "model.pyspat")
    assert_allclose(ps.load(tmp_path / "model.pyspat").transform(group), fine.scores_)
    basis = BSplineBasis(Quantity([0, 10], "s"))
    assert_allclose(basis(Quantity([5000], "ms")), basis([5]))


def test_trains_recorded_for_part_of_the_time_say_so():
    early = TIMES[TIMES < 4]
    for train in (Ts(early, [(0, 2), (2, 4)]), spike_train(early, 4, "s")):
        with pytest.warns(ps.PyspatWarning, match="only 40% of the track's time"):
            TRACK.box_rates(train)
        rate = TRACK.restrict(period=(0, 4)).box_rates(train, 1).values.item()
        assert rate == pytest.approx(len(early) / 4)
        with pytest.warns(ps.PyspatWarning, match="only 40.0% of the domain"):
            KernelComponents(1, domain=(0, 10)).fit([train, *OTHERS])


@pytest.mark.parametrize("train", [TIMES, [Ts([time]) for time in TIMES]])
def test_one_train_is_not_written_as_many_replicates(train, tmp_path):
    with pytest.raises(ValueError, match=r"Write \[train\]"):
        ps.write_event_times(train, tmp_path / "spikes.csv")
