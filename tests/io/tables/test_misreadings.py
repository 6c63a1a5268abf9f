"""Files that could be read, without a word, as something that they do not say."""

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import pyspat as ps

WIDE = ps.Window.rectangle((-1e7, 1e7), (-1e7, 1e7))


@pytest.fixture
def sheet(tmp_path):
    def write(*rows):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            page = book.add_worksheet()
            for number, row in enumerate(rows):
                page.write_row(number, 0, row)
        return tmp_path / "a.xlsx"

    return write


@pytest.mark.parametrize(
    ("separator", "sign", "mark"), [("\t", ".", ","), (",", ".", ","), (";", ",", ".")]
)
def test_thousands_in_one_column_put_another_in_doubt(file, separator, sign, mark):
    path = file("x|y\n448_123|4_636_123\n".replace("|", separator).replace("_", sign))
    with pytest.raises(ValueError, match=r"line 2.*thousands separator"):
        ps.read_points(path, WIDE)
    assert ps.read_points(path, WIDE, decimal=mark).xy.tolist() == [[448123, 4636123]]


def test_a_late_row_can_tell_the_decimal_mark(file):
    start = "x\ty\n" + "448.123\t999.000\n" * 400
    with pytest.raises(ValueError, match="thousands separator"):
        ps.read_points(file(start + "448.123\t1.000.001\n"), WIDE)
    X = ps.read_points(file(start + "448.123\t999.000,5\n"), WIDE)
    assert X.xy[[0, -1]].tolist() == [[448123, 999000], [448123, 999000.5]]


def test_addresses_do_not_put_plain_decimals_in_doubt(file):
    X = ps.read_points(file("x,y,host\n1.234,2.5,192.168.100.200\n"), WIDE)
    assert X.xy.tolist() == [[1.234, 2.5]]
    assert X.marks["host"].tolist() == ["192.168.100.200"]


@pytest.mark.parametrize(("typed", "value"), [("3", 3), ("3,25", 3.25), ("3,125", 3.125)])
def test_true_numbers_in_a_sheet_keep_their_value_among_typed_ones(sheet, typed, value):
    path = sheet(["x", "y"], [1.234, "2,5"], [-0.05, "1"], [1.5e-20, "1"], [typed, "3,5"])
    assert ps.read_points(path, WIDE).xy[:, 0].tolist() == [1.234, -0.05, 1.5e-20, value]


def test_plots_in_a_sheet_keep_their_spelling(sheet):
    found = ps.read_event_times(sheet(["plot", "time"], ["1.1", 1], ["1.10", 2]))
    assert list(found) == ["1.1", "1.10"]


@pytest.mark.parametrize("gap", ["", ";;\n"])
def test_a_missing_number_is_missing_however_it_is_spelt(file, gap):
    path = file(f"x;y;h\n1;2;-9999,0\n{gap}3;4;-9999\n3;5;2,5\n")
    assert ps.read_points(path, WIDE, missing=[-9999]).marks["h"].isna().tolist() == [1, 1, 0]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "rds", "xlsx"])
def test_missing_applies_to_every_format(tmp_path, suffix):
    marks = {"h": [-9999.0, 2.5], "n": [-9999, 3], "s": ["?", "oak"]}
    marks["c"] = pd.Categorical(["?", "a"])
    path = tmp_path / f"a.{suffix}"
    ps.write_points(ps.PointPattern([[1, 2], [3, 4]], WIDE, marks), path)
    found = ps.read_points(path, WIDE, missing=[-9999, "?"]).marks
    assert found.iloc[0].isna().all()
    assert found.iloc[1].tolist() == [2.5, 3, "oak", "a"]


@pytest.mark.parametrize("option", [{"skip": [1]}, {"names": ["y", "x"]}, {"header": 2}])
def test_options_on_lines_are_not_ignored_where_there_are_none(tmp_path, option):
    ps.write_points(ps.PointPattern([[1, 2]], WIDE), tmp_path / "a.geojson")
    with pytest.raises(ValueError, match="does not apply"):
        ps.read_points(tmp_path / "a.geojson", WIDE, **option)


def test_summaries_of_several_rows_are_not_points(file):
    path = file("id,x,y\n,m,m\na,1,2\nb,3,4\nMean,2,3\nSD,1,1\n")
    with pytest.raises(ValueError, match=r"line 5.*'Mean'.*skip=\[5, 6\]"):
        ps.read_points(path, WIDE)
    with pytest.warns(ps.PyspatWarning, match=r"skip=\[2, 5, 6\]"):
        ps.read_points(path, WIDE, skip=[2])
    assert len(ps.read_points(path, WIDE, skip=[2, 5, 6])) == 2


@pytest.mark.parametrize(
    "text",
    [
        "Datum;Uhrzeit;x;y\n01.01.2014;23:30;0;0\n02.01.2014;00:15;1;1\n",
        "date,time,x,y\n2014-01-01,11:30:00 PM,0,0\n2014-01-02,12:15:00 AM,1,1\n",
        "date,clock,x,y\n20140101,23:30:00,0,0\n20140102,0:15:00,1,1\n",
    ],
)
def test_a_date_and_a_time_of_day_are_joined(file, text):
    how = {"origin": "2014-01-01", "unit": "h"}
    assert ps.read_track(file(text), **how).t.tolist() == [23.5, 24.25]
    days = ps.read_event_times(file(text), freq="D", unit="h")
    assert [times.tolist() for times in days.values()] == [[23.5], [0.25]]


@pytest.mark.parametrize("row", ["2014-01-02,", "2014-01-02,noon", ",10:00"])
def test_half_of_a_time_is_refused(file, row):
    path = file(f"id,date,time\na,2014-01-01,10:00\na,2014-01-01,11:00\nb,{row}\n")
    with pytest.raises(ValueError, match="line 4"):
        ps.read_event_times(path)


def test_compact_dates_need_the_name_and_the_calendar(file):
    path = file("x,y,date,tag,end date\n1,2,20140131,20140131,20140231\n1,3,NA,20140201,20140201\n")
    marks = ps.read_points(path, WIDE).marks
    assert marks["date"].tolist() == [pd.Timestamp("2014-01-31"), pd.NaT]
    assert [dtype.kind for dtype in marks.dtypes] == ["M", "i", "i"]


def test_a_replicate_called_na_is_told_its_option(file):
    path = file("id,time\nNA,1\nUS,2\n")
    with pytest.raises(ValueError, match=r"text=\['id'\]"):
        ps.read_event_times(path)
    assert list(ps.read_event_times(path, text="id")) == ["NA", "US"]


def test_animals_followed_in_turn_are_not_joined_in_silence(file):
    with pytest.warns(ps.PyspatWarning, match="read_tracks"):
        ps.read_track(file("animal,t,x,y\na,0,0,0\na,1,1,1\nb,2,50,50\nb,3,51,51\n"))


@pytest.mark.parametrize(
    ("names", "grid"),
    [
        ("500;1.000;1.500", [500, 1000, 1500]),
        ("1.125;1.250;2", [1.125, 1.25, 2]),
        ("lag-3;lag-2;lag-1", [-3, -2, -1]),
        ("dbh.2010;dbh.2015;dbh.2020", [2010, 2015, 2020]),
        ("mean_temp_1;mean_temp_2;mean_temp_3", [1, 2, 3]),
        ("400nm;410nm;420nm", [400, 410, 420]),
    ],
)
def test_names_of_a_grid(file, names, grid):
    curves = ps.read_curves(file(f"id;{names}\na;1,5;7;3\n"))
    assert (curves.grid.tolist(), curves.values.tolist()) == (grid, [[1.5, 7, 3]])


def test_hyphens_do_not_reverse_a_curve(file):
    with pytest.warns(ps.PyspatWarning, match="minus signs"):
        curves = ps.read_curves(file("id,day-1,day-2,day-3\na,1,7,3\n"))
    assert (curves.grid.tolist(), curves.values.tolist()) == ([1, 2, 3], [[1, 7, 3]])


def test_curves_do_not_lose_their_names_in_silence(file):
    with pytest.warns(ps.PyspatWarning, match="by position.*point='name'"):
        ps.read_curves(file("name,kind,d1,d2\nb,oak,1,2\na,oak,3,4\n"))


@pytest.mark.parametrize(
    ("rows", "area"),
    [
        ("plot,x,y A,0,0 A,0,4 A,4,4 A,4,1 B,6,1 B,6,4 B,9,4 B,9,0", 14 + 10.5),
        ("ring,id,x,y 1,1,0,0 1,2,4,0 1,3,4,4 1,4,0,4 2,1,1,1 2,2,2,1 2,3,2,2", 16 - 0.5),
        ("order,x,y 1,0,0 2,4,0 4,2,1 3,4,4 5,0,4", 16 - 6),
    ],
)
def test_rings_and_the_order_of_their_vertices(file, rows, area):
    assert np.isclose(ps.read_window(file(rows.replace(" ", "\n"))).area, area)


def test_swapped_degrees_are_noticed_without_a_window(file):
    path = file("lon,lat\n41.8,-87.6\n41.9,-87.7\n")
    with pytest.warns(ps.PyspatWarning, match="may be swapped"):
        ps.read_points(path, "bounding_box")
    assert ps.read_points(path, "bounding_box", swap_xy=False).xy[0, 0] == 41.8
