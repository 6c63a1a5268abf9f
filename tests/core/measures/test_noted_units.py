"""Units that pandas and xarray note in ``attrs``."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pyspat as ps

ARENA = ps.Window.rectangle((0, 10), (0, 10), units="cm")


def noted(values, unit):
    return xr.DataArray(values, attrs={"units": unit})


def table(units):
    frame = pd.DataFrame({"t": [0.0, 1000, 2000], "x": [1.0, 2, 3], "y": [4.0, 5, 6]})
    frame.attrs["units"] = units
    return frame


def test_a_table_may_note_a_unit_for_each_column():
    frame = table({"t": "ms", "x": "mm", "y": "mm"})
    track = ps.cox.Track(frame["t"], frame[["x", "y"]], ARENA)
    np.testing.assert_allclose(track.xy[0], [0.1, 0.4])
    assert track.select(noted([1.5], "s")).tolist() == [1500]


def test_the_length_that_a_table_notes_is_not_the_unit_of_its_times():
    frame = table("cm")
    assert ps.cox.Track(frame["t"], frame[["x", "y"]], ARENA).t.tolist() == [0, 1000, 2000]


@pytest.mark.parametrize("unit", ["a.u.", "1"])
def test_arbitrary_units_are_none(unit):
    assert ps.PointPattern(noted([[1.0, 2.0]], unit), ARENA).xy.tolist() == [[1, 2]]


def test_the_degrees_of_netcdf_are_degrees():
    globe = ps.Window.rectangle((0, 10), (0, 10), crs=4326)
    assert ps.PointPattern(noted([[1.0, 2.0]], "degrees_east"), globe).xy.tolist() == [[1, 2]]


def test_a_clock_may_count_frames_which_are_not_taken_for_seconds():
    track = ps.cox.Track(noted(np.arange(5.0), "frames"), np.ones((5, 2)), ARENA)
    assert track.select(noted([2.0], "frame")).tolist() == track.select([2.0]).tolist() == [2]
    with pytest.raises(ValueError, match="in s cannot be converted to frames"):
        track.select(noted([2.0], "s"))


def test_an_array_may_state_its_unit_of_time_in_other_places():
    track = ps.cox.Track(noted(np.arange(5.0), "s"), np.ones((5, 2)), ARENA)
    assert track.select(xr.DataArray([1500], name="time_ms")).tolist() == [1.5]
    assert track.select(xr.DataArray([1500], attrs={"unit": "ms"})).tolist() == [1.5]
