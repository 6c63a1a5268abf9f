import numpy as np
import pytest

import pyspat as ps


def test_the_default_unit_of_time_works_on_dates_and_is_not_kept(tmp_path):
    path = tmp_path / "visits.csv"
    path.write_text("id,time,x,y\na,1970-01-01 00:01,0,0\na,1970-01-01 00:02,3,4\n")
    assert ps.read_event_times(path)["a"].tolist() == [60, 120]
    assert [part.tolist() for part in ps.read_event_times(path, freq="D").values()] == [[60, 120]]
    assert ps.read_curves(path, value="x").grid.tolist() == [60, 120]
    for track in (ps.read_track(path), ps.read_tracks(path)["a"]):
        assert (track.t.tolist(), type(track._time_unit)) == ([60, 120], str)


def test_a_grid_of_numbers_stays_as_written_and_another_unit_is_pointed_out(tmp_path):
    path = tmp_path / "curves.csv"
    path.write_text("id,time (min),value\na,1,5\na,2,6\n")
    assert ps.read_curves(path).grid.tolist() == [1, 2]
    assert ps.read_curves(path, unit="min").grid.tolist() == [1, 2]
    with pytest.warns(ps.PyspatWarning, match="states the unit min, and the grid was left in it"):
        assert ps.read_curves(path, unit="s").grid.tolist() == [1, 2]


def test_a_window_file_whose_crs_is_set_aside_does_not_change_its_unit_silently(tmp_path):
    points, plot = tmp_path / "points.csv", tmp_path / "plot.gpkg"
    ps.write_window(ps.Window.rectangle((0, 10), (0, 10), crs=32616), plot)
    points.write_text("x (m),y (m)\n5,2\n")
    assert ps.read_points(points, plot, crs=False).xy.tolist() == [[5, 2]]
    points.write_text("x (cm),y (cm)\n5,2\n")
    with pytest.warns(ps.PyspatWarning, match=r"taken as cm.*pass ps.read_window\(file\)"):
        assert ps.read_points(points, plot, crs=False).xy.tolist() == [[5, 2]]
    cured = ps.read_points(points, ps.read_window(plot), crs=False)
    np.testing.assert_allclose(cured.xy, [[0.05, 0.02]])


def test_a_row_of_units_that_is_left_out_gives_the_unit_of_time(file):
    path = file("cell,time,x,y\n,ms,,\na,1000,1,2\na,2500,3,4\n")
    assert ps.read_event_times(path, unit="s", skip=[2])["a"].tolist() == [1, 2.5]
    assert ps.read_track(path, unit="s", skip=[2]).t.tolist() == [1, 2.5]


@pytest.mark.parametrize(
    ("name", "seconds"), [("t (min.)", 120), ("Zeit (Minuten)", 120), ("time (Âµs)", 2e-6)]
)
def test_other_spellings_of_a_unit_of_time(file, name, seconds):
    assert ps.read_event_times(file(f"cell,{name}\na,2\n"), unit="s")["a"].tolist() == [seconds]


@pytest.mark.parametrize("stated", ["frames", "samples", "0.1ms", "100 ns"])
def test_times_that_cannot_be_given_in_the_unit_asked_for_are_pointed_out(file, stated):
    path = file(f"cell,time ({stated})\na,20\n")
    with pytest.warns(ps.PyspatWarning, match=f"counts in {stated}, which cannot be converted"):
        assert ps.read_event_times(path, unit="s")["a"].tolist() == [20]
    assert ps.read_event_times(path)["a"].tolist() == [20]
