"""Dates, months and units of time in files, and dates that lie far from the rest."""

import json

import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from pyspat.cli import main

PLOT = ps.Window.rectangle((0, 9), (0, 9))
FAR = "x,y,date\n1,1,2014-03-01\n2,5,2014-03-01\n3,2,2014-03-02\n4,7,2014-03-02\n"
FAR += "6,3,2014-03-03\n7,6,2014-03-03\n5,5,9999-12-31\n"
QUAKES = "time,mag,{}\n2020-02-28T01:47:16Z,1.3,ak01\n2020-02-28T01:40:39Z,0.7,ci02\n"
QUAKES += "2020-02-27T01:39:52Z,1.7,ci03\n"


def counts(found):
    return [len(each) for each in (found.values() if isinstance(found, dict) else found["pattern"])]


def dated(dates):
    xy = np.random.default_rng(0).uniform(0, 9, (len(dates), 2))
    return ps.PointPattern(xy, PLOT, marks=pd.DataFrame({"date": np.array(dates, "M8[s]")}))


def analyse(path, *more):
    arguments = ["analyse", str(path), "--window", "bounding_box", "--engine", "native"]
    return main([*arguments, "--out", str(path.parent / "out"), *more])


@pytest.mark.parametrize("name", ["time (ms)", "Time [ms]", "t_ms", "spike_time_ms", "timeMs"])
def test_a_unit_in_the_header_is_converted_or_said(file, name):
    path = file(f"cell,{name}\n1,1500\n1,250\n")
    with pytest.warns(ps.PyspatWarning, match="unit='ms' to keep them, or unit='s' to convert"):
        assert ps.read_event_times(path)[1].tolist() == [250, 1500]
    assert ps.read_event_times(path, unit="ms")[1].tolist() == [250, 1500]
    assert ps.read_event_times(path, unit="s")[1].tolist() == [0.25, 1.5]


def test_a_track_and_its_events_in_different_units_share_a_clock(file):
    path = file("t (ms),x,y\n0,1,1\n1000,2,2\n2000,3,3\n")
    with pytest.warns(ps.PyspatWarning, match="states the unit ms"):
        assert ps.read_track(path, PLOT).span == (0, 2000)
    track = ps.read_track(path, PLOT, unit="s")
    events = ps.read_event_times(file("time (min)\n0.025\n", "spikes.csv"), unit="s")[0]
    assert track.place(events).xy.tolist() == [[2, 2]]
    assert track.select(pd.Series([500], name="time (ms)")).tolist() == [0.5]


def test_a_binned_train_in_a_file_is_refused(file):
    with pytest.raises(ValueError, match="binned train"):
        ps.read_event_times(file("spike\n" + "0\n0\n1\n0\n" * 5))


@pytest.mark.parametrize("name", ["id", "event_id", "ID"])
def test_identifiers_of_events_get_a_question_whose_answers_work(file, name):
    path = file(QUAKES.format(name))
    with pytest.raises(
        ValueError, match=f"name events.*replicate=False.*freq=.*replicate='{name}'"
    ):
        ps.read_event_times(path)
    assert counts(ps.read_event_times(path, replicate=False)) == [3]
    assert counts(ps.read_event_times(path, freq="D")) == [1, 2]
    assert counts(ps.read_event_times(path, replicate=name)) == [1, 1, 1]


def test_replicates_by_name_may_have_one_event_each(file):
    assert counts(ps.read_event_times(file(QUAKES.format("trial_id")))) == [1, 1, 1]


@pytest.mark.parametrize(
    ("name", "spelling"),
    [
        ("Month", "%Y-%m"),
        ("date", "%m/%Y"),
        ("YearMonth", "%b %Y"),
        ("month", "%Y%m"),
        ("period", "%Y-%m"),
    ],
)
def test_months_are_periods(file, name, spelling):
    months = pd.to_datetime(["2019-01", "2019-01", "2019-02", "2019-04"]).strftime(spelling)
    path = file(f"{name},x,y\n" + "".join(f"{m},{i},{i}\n" for i, m in enumerate(months)))
    split = ps.read_points(path, PLOT).split(name, freq="M")
    assert counts(split) == counts(ps.read_event_times(path, freq="M")) == [2, 1, 0, 1]
    assert list(split[name]) == list(pd.date_range("2019-01", periods=4, freq="MS"))
    with pytest.warns(ps.PyspatWarning, match="name only the month"):
        ps.read_event_times(path, freq="D")


def test_seasons_stay_labels(file):
    X = ps.read_points(file("season,x,y\n2010-11,1,1\n2011-12,2,2\n2012-13,3,3\n"), PLOT)
    assert X.marks["season"].tolist() == ["2010-11", "2011-12", "2012-13"]


@pytest.mark.filterwarnings("ignore::pyspat.PyspatWarning")  # of so few points
@pytest.mark.parametrize("period", [["--period", "month"], []])
def test_the_command_line_keeps_an_empty_month(file, period, monkeypatch):
    monkeypatch.setattr("pyspat.cli._report.Report.figure", lambda *arguments: None)
    xy = np.random.default_rng(0).uniform(0, 9, (30, 2))
    rows = [f"2019-0{(1, 2, 4)[i % 3]},{x},{y}\n" for i, (x, y) in enumerate(xy)]
    path = file("Month,x,y\n" + "".join(rows))
    assert analyse(path, "--replicate-by", "Month", "--simulations", "19", *period) == 0
    model = json.loads((path.parent / "out" / "summary.json").read_text())["component_model"]
    assert (model["n_replicates"], model["n_empty_replicates"]) == (4, 1)


@pytest.mark.parametrize("name", ["time", "Timestamp", "bid_time", "EventDate"])
def test_serial_dates_are_pointed_out(file, name):
    rows = "a,41723.4274305556\nb,41731.375\n"
    with pytest.warns(ps.PyspatWarning, match="line 2: .* serial number"):
        ps.read_event_times(file(f"auction,{name}\n{rows}"), time=name)
    assert counts(ps.read_event_times(file(f"auction,time (s)\n{rows}"))) == [1, 1]


@pytest.mark.parametrize("freq", ["s", "h", "D", "M", "Y"])
def test_a_far_date_is_refused_by_its_line_or_row(file, freq):
    path = file(FAR)
    with pytest.raises(ValueError, match=r"9999-12-31 .*line 8\) lies far.*skip=\[8\]"):
        ps.read_event_times(path, freq=freq)
    with pytest.raises(ValueError, match=r"9999-12-31 .*row 6\) lies far"):
        ps.read_points(path, PLOT).split("date", freq=freq)
    with pytest.raises(ValueError, match=r"outside the periods.*row 6"):
        ps.read_points(path, PLOT).split("date", freq=freq, end="2014-03-04")
    assert counts(ps.read_event_times(path, freq="D", skip=[8])) == [2, 2, 2]


def test_the_command_line_names_the_line_of_a_far_date(file, capsys):
    assert analyse(file(FAR), "--replicate-by", "date", "--period", "day") != 0
    assert "line 8) lies far" in capsys.readouterr().err


@pytest.mark.parametrize(
    "strays", [["2011-01-01"], ["2018-01-01"] * 9, ["2011-01-01", "2018-01-01"]]
)
def test_mistyped_years_are_pointed_out_unless_the_ends_are_given(strays):
    X = dated([*np.arange("2014-01-01", "2015-01-01", 7, dtype="M8[D]"), *strays])
    with pytest.warns(ps.PyspatWarning, match="lies far .* 2014-01-01 to 2014-12-31.*start= and"):
        split = X.split("date", freq="D")
    dates = X.marks["date"]
    assert counts(X.split("date", freq="D", start=dates.min(), end=dates.max())) == counts(split)


@pytest.mark.parametrize(
    "dates",
    [
        ["1990-01-01", "1994-05-01", "2003-01-01", "2004-01-01"],
        ["2000-01-01", "2010-01-01"],
        [f"{year}-06-{day:02}" for year in (2000, 2010) for day in range(1, 21)],
    ],
)
def test_long_sparse_series_pass_quietly(dates):
    span = np.datetime64(dates[-1]) - np.datetime64(dates[0])
    assert len(dated(dates).split("date", freq="D")) == span.astype(int) + 1


def test_numbers_split_by_period_after_the_advised_conversion():
    X = ps.PointPattern([[1, 1], [2, 2]], PLOT, marks=pd.DataFrame({"year": [2001, 2003]}))
    with pytest.raises(TypeError, match="format='%Y'"):
        X.split("year", freq="Y")
    X = X.with_marks(pd.to_datetime(X.marks["year"].astype(str), format="%Y"))
    assert counts(X.split("year", freq="Y")) == [1, 0, 1]
