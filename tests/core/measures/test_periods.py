import numpy as np
import pandas as pd
import pytest

import pyspat as ps

DAYS = list(pd.date_range("2014-01-01", periods=200))


def dated(dates):
    window = ps.Window.rectangle((0, 1), (0, 1))
    xy = np.random.default_rng(0).random((len(dates), 2))
    return ps.PointPattern(xy, window, marks=pd.DataFrame({"date": dates}))


@pytest.mark.parametrize(("rows", "freq"), [(300, "W"), (1, "M")])
def test_a_filler_is_pointed_out_however_many_rows_have_it_and_by_month_too(rows, freq):
    X = dated(DAYS + [pd.Timestamp("1970-01-01")] * rows)
    with pytest.warns(ps.PyspatWarning, match="1970-01-01 in 'date' .row 200. lies far"):
        X.split("date", freq=freq)


def test_two_seasons_of_fieldwork_are_split_quietly():
    seasons = DAYS[:10] + [day + pd.Timedelta(days=365) for day in DAYS[:10]]
    assert len(dated(seasons).split("date", freq="D")) == 375
