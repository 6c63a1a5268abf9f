"""Which columns are the coordinates, and in what unit."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xlsxwriter

import pyspat as ps
from pyspat.core._checks import as_xy

WIDE = ps.Window.rectangle((-1e7, 1e7), (-1e7, 1e7))
METRES = ps.Window.rectangle((0, 10), (0, 10), units="m")
MOVEBANK = """\
visible,timestamp,location-long,location-lat,individual-local-identifier,utm-easting,utm-northing,utm-zone
true,2009-02-11 12:16:45.000,-73.9,42.74,A,590036.6,4732529.7,18N
true,2009-02-11 12:31:38.000,-73.89,42.75,A,590840.7,4733650.9,18N
true,2009-02-11 12:46:38.000,-73.88,42.73,A,591688.6,4731440.8,18N
"""


def numbered(header, separator=","):
    """Two rows, in which the k-th column holds k + 0.5 and then k + 20.5."""
    names = header.split("|")
    rows = [[f"{start + k}.5" for k in range(len(names))] for start in (0, 20)]
    return "\n".join(separator.join(row) for row in [names, *rows]) + "\n"


EXPORTS = [
    ("Centroid X|Centroid Y|Area|Round", 0, 1),
    ("Image|Centroid X µm|Centroid Y µm|Nucleus: Area", 1, 2),
    ("Centroid.Y.µm|Centroid.X.µm", 1, 0),
    ("cell_id|x_centroid|y_centroid|cell_area", 1, 2),
    ("Cell ID|Cell X Position|Cell Y Position|Nucleus Axis Ratio", 1, 2),
    (
        "AreaShape_BoundingBoxMinimum_X|AreaShape_BoundingBoxMinimum_Y|Location_Center_X|"
        "Location_Center_Y|Location_MaxIntensity_X_DNA|Location_MaxIntensity_Y_DNA",
        2,
        3,
    ),
    ("fov|center_x|center_y|min_x|max_x|min_y|max_y", 1, 2),
    ("in_tissue|array_row|array_col|pxl_row_in_fullres|pxl_col_in_fullres", 4, 3),
    ("row|col|imagerow|imagecol", 3, 2),
    ("Area|X|Y|XM|YM|BX|BY|FeretX|FeretY", 1, 2),
    ("Area|XM|YM|BX|BY", 1, 2),
    ("tag|PX|PY|dbh", 1, 2),
    ("lx|ly|gx|gy", 2, 3),
    ("CenterX_global_px|CenterY_global_px|Width", 0, 1),
    ("Xcentroid|Ycentroid", 0, 1),
    ("x_um|y_um|z_um", 0, 1),
    ("UTM_N|UTM_E", 1, 0),
    ("vx|vy|size_x|size_y|nose_x|nose_y", 4, 5),
    ("x|y|dbh.x|dbh.y", 0, 1),
    ("x|northing", 0, 1),
    ("long|utm_x|utm_n", 1, 2),
    ("Northing_Y|Easting_X", 1, 0),
]


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
@pytest.mark.parametrize(("header", "x", "y"), EXPORTS)
def test_coordinates_are_known_by_the_shape_of_their_names(file, header, x, y, separator):
    X = ps.read_points(file("An export\n" + numbered(header, separator)), WIDE)
    assert X.xy[0].tolist() == [x + 0.5, y + 0.5]
    assert set(X._table) == set(header.split("|")) - {header.split("|")[k] for k in (x, y)}


@pytest.mark.parametrize(
    "header",
    [
        *("xmin|ymin", "XMin|XMax|YMin|YMax", "max|may", "MAX|MAY", "Box|Boy", "sex|sey"),
        *("size_x|size_y", "Velocity X|Velocity Y", "vx|vy", "dX|dY", "x_err|y_err"),
        *("head x (cm/s)|head y (cm/s)", "UMAP_x|UMAP_y", "x_centroid|y_local", "row|col"),
    ],
)
def test_other_columns_with_an_x_are_not_coordinates(file, header):
    with pytest.raises(ValueError, match="no column with a usual name for x"):
        ps.read_points(file(numbered(header)), WIDE)


@pytest.mark.parametrize("header", ["snout_x|snout_y", "QX|QY"])
def test_a_doubtful_pair_is_named_aloud(file, header):
    with pytest.warns(ps.PyspatWarning, match="Confirm that with x="):
        assert ps.read_points(file(numbered(header)), WIDE).xy[0].tolist() == [0.5, 1.5]


@pytest.mark.parametrize(
    "header",
    [
        "CenterX_local_px|CenterY_local_px|CenterX_global_px|CenterY_global_px",
        "PX|PY|QX|QY",
        "Centroid X px|Centroid Y px|Centroid X µm|Centroid Y µm",
        "pickup_longitude|pickup_latitude|dropoff_longitude|dropoff_latitude",
        "x1|y1|x2|y2",
        "lon.x|lat.x|lon.y|lat.y",
    ],
)
def test_two_pairs_get_a_question_and_one_name_answers_it(file, header):
    path, names = file(numbered(header)), header.split("|")
    with pytest.raises(ValueError, match=f"several columns.*{names[0]}.*{names[2]}"):
        ps.read_points(path, "bounding_box")
    for given in ({"x": names[2]}, {"y": names[3]}):
        assert ps.read_points(path, "bounding_box", **given).xy[0].tolist() == [2.5, 3.5]


def test_plain_x_and_y_are_read_beside_another_pair_which_is_pointed_out(file):
    with pytest.warns(ps.PyspatWarning, match="also has 'global_x' and 'global_y'"):
        X = ps.read_points(file(numbered("global_x|global_y|x|y")), WIDE)
    assert X.xy[0].tolist() == [2.5, 3.5]


def test_a_pair_that_repeats_another_is_no_rival(file):
    header = "AreaShape_Center_X,AreaShape_Center_Y,Location_Center_X,Location_Center_Y\n"
    assert ps.read_points(file(header + "1,2,1,2\n3,4,3,4\n"), WIDE).xy[1].tolist() == [3, 4]


@pytest.mark.parametrize("given", [{}, {"y": "center_y"}, {"x": "center_x"}])
def test_rs_row_names_are_not_x(file, given):
    path = file("X,fov,center_x,center_y\n88869,1,12501.3,10052.7\n15589,1,12512.6,10251.2\n")
    assert ps.read_points(path, WIDE, **given).xy[0].tolist() == [12501.3, 10052.7]


@pytest.mark.parametrize("given", [{}, {"y": "y"}])
def test_rs_row_names_give_way_to_a_small_x(file, given):
    path = file("X,x,y\n17,1.5,2\n4,3.5,4\n")
    assert ps.read_points(path, WIDE, **given).xy[0].tolist() == [1.5, 2]


def test_a_partner_of_another_family_is_not_taken_in_silence(file):
    with pytest.warns(ps.PyspatWarning, match="do not go together"):
        ps.read_points(file("X,across,up\n17,1.5,2\n4,3.5,4\n"), WIDE, y="up")


@pytest.mark.parametrize(
    "text",
    [
        "Size X\tSize Y\tkind\n100\t200\ta b c\n150\t260\td e f\n",
        "Size X,Size Y,kind\n100,200,a b c\n150,260,d\n",
        "Size X\tSize Y\n1\t100\t200\n2\t150\t260\n3\t5\t6\n",
    ],
)
def test_a_regular_table_beats_an_x_among_words(file, text):
    with pytest.raises(ValueError, match=r"columns are \['Size X', 'Size Y'"):
        ps.read_points(file(text), WIDE)
    assert ps.read_points(file(text), WIDE, x="size x").xy[0].tolist() == [100, 200]


@pytest.mark.parametrize(
    "text",
    ["x y\n1,5 2,5\n", "x y d,cm\n1,5 2,5 3\n", "x\ty z\n1.5\t2.5 3\n", "x y a,b\n1.5 2.5 c,d\n"],
)
def test_spaces_still_separate_where_nothing_else_does(file, text):
    assert ps.read_points(file(text), WIDE).xy.tolist() == [[1.5, 2.5]]


def test_the_other_readers_keep_spaced_names_whole(file):
    events = ps.read_event_times(file("Lever press time\tunit\n1.5\t3\n2.5\t3\n"))
    assert events[3].tolist() == [1.5, 2.5]
    assert ps.read_event_times(file("Lever press time\n1.5\n2.5\n"))[0].tolist() == [1.5, 2.5]
    track = ps.read_track(file("t\tHead X\tHead Y\n0\t0\t0\n1\t3\t4\n"))
    assert track.length == 5
    assert ps.read_window(file("Vertex X\tVertex Y\n0\t0\n4\t0\n0\t3\n")).area == 6


def test_the_sheet_with_coordinates_is_found_by_their_shape(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("notes").write_row(0, 0, ["made by", "QuPath"])
        page = book.add_worksheet("cells")
        page.write_row(0, 0, ["Centroid X µm", "Centroid Y µm"])
        page.write_row(1, 0, [1.5, 2.5])
    X = ps.read_points(tmp_path / "a.xlsx", WIDE)
    assert (X.xy.tolist(), str(X.units)) == ([[1.5, 2.5]], "µm")


@pytest.mark.parametrize(
    "names", [("y", "x"), ("Centroid Y µm", "Centroid X µm"), ("PY", "PX"), ("lat", "Longitude")]
)
def test_a_data_frame_is_put_in_order_by_the_same_names(names):
    assert as_xy(pd.DataFrame([[2, 1]], columns=names)).tolist() == [[1, 2]]
    assert as_xy(pd.DataFrame([[1, 2]], columns=names[::-1])).tolist() == [[1, 2]]


def test_a_data_frame_with_other_names_keeps_its_order_and_its_units_are_compared():
    assert as_xy(pd.DataFrame([[2, 1]], columns=["may", "max"])).tolist() == [[2, 1]]
    with pytest.warns(ps.PyspatWarning, match="different units"):
        as_xy(pd.DataFrame([[2, 1]], columns=["x (m)", "y (cm)"]))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("x (cm),y (cm)", "70,250"),
        ("x [mm],y [mm]", "700,2500"),
        ("x_cm,y_m", "70,2.5"),
        ("X..cm.,Y..cm.", "70,250"),
        ("x (10 cm),y (10 cm)", "7,25"),
        ("x (in cm),y", "70,250"),
        ("Centroid X µm,Centroid Y μm", "700000,2500000"),
        ("x (metres),y (metres)", "0.7,2.5"),
    ],
)
def test_a_headers_unit_is_converted_to_the_windows(file, header, row):
    X = ps.read_points(file(f"{header}\n{row}\n"), METRES)
    np.testing.assert_allclose(X.xy, [[0.7, 2.5]], rtol=1e-15)
    assert X.window == METRES
    track = ps.read_track(file(f"t,{header}\n0,0,0\n1,{row}\n"), METRES)
    np.testing.assert_allclose(track.xy[1], [0.7, 2.5], rtol=1e-15)


def test_a_window_without_a_unit_takes_the_headers(file):
    path = file("x (µm),y (µm)\n0,0\n4,0\n0,3\n")
    for window in (WIDE, "bounding_box", "convex_hull"):
        assert str(ps.read_points(path, window).units) == "µm"
    assert str(ps.read_window(path).units) == "µm"
    assert ps.read_window(path, units="microns").area == 6
    with pytest.warns(ps.PyspatWarning, match="says µm.*converted to the nm"):
        assert ps.read_window(path, units="nm").area == 6e6
    box = ps.read_window(file("xmin (m),xmax (cm),ymin (m),ymax (m)\n0,400,0,3\n"))
    assert (box.area, str(box.units)) == (12, "m")


def test_a_row_of_units_counts_though_it_is_left_out(file):
    text = "ID,POSITION_X,POSITION_Y\nSpot ID,X,Y\nSpot ID,X,Y\n,(mm),(cm)\n7,1000,200\n"
    assert ps.read_points(file(text), METRES, skip=[2, 3, 4]).xy.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    "text",
    ["# units: cm\nx,y\n1,2\n", "All positions in cm\nx,y\n1,2\n", "x,y,unit\n1,2,cm\n"],
)
def test_a_unit_outside_the_header_is_pointed_out_and_the_cure_works(file, text):
    with pytest.warns(ps.PyspatWarning, match=r"speaks of cm.*'x \(cm\)'"):
        assert ps.read_points(file(text), METRES).xy.tolist() == [[1, 2]]
    cured = text.replace("x,y", "x (cm),y (cm)")
    assert ps.read_points(file(cured), METRES).xy.tolist() == [[0.01, 0.02]]
    assert len(ps.read_points(file(text.replace("cm", "m")), METRES)) == 1


def test_coordinates_that_are_no_numbers_are_the_fault(file):
    with pytest.raises(ValueError, match=r"'1 cm'.*is not a number.*Correct the column"):
        ps.read_points(file("Head X,Head Y\n" + "1 cm,2 cm\n" * 3), WIDE)


def test_imaris_states_its_unit_in_a_column(file):
    path = file("Position\n====\nPosition X,Position Y,Position Z,Unit\n1e6,2e6,0,µm\n")
    assert ps.read_points(path, METRES).xy.tolist() == [[1, 2]]


def test_a_lost_micro_sign_does_not_make_metres(file):
    assert ps.read_points(file("Centroid X ?m,Centroid Y ?m\n1,2\n"), WIDE).units == ps.Units()


def test_a_headers_unit_meets_that_of_a_crs(file):
    path = file("easting (km),northing (km)\n450.5,4630\n")
    zone = ps.Window.rectangle((4e5, 5e5), (4.6e6, 4.7e6), crs=32616)
    for options in ({}, {"crs": 32616}, {"crs": False}):
        assert ps.read_points(path, zone, **options).xy.tolist() == [[450500, 4630000]]
    feet = ps.Window.rectangle((0, 2e6), (0, 2e6), crs=3435)
    assert ps.read_points(file("x (ft),y (ft)\n1e6,1e6\n"), feet).xy.tolist() == [[1e6, 1e6]]


def test_pixels_are_not_lengths(file):
    path = file("x_px,y_px\n1,2\n")
    with pytest.warns(ps.PyspatWarning, match="in pixels, but the window is in m"):
        ps.read_points(path, METRES)
    sized = ps.Window.rectangle((0, 9), (0, 9), units=("micron", "microns", 0.5))
    assert ps.read_points(path, sized).xy.tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="cannot be turned into the other"):
        ps.read_points(file("x_px,y_mm\n1,2\n"), WIDE)


def test_a_track_keeps_its_unit_in_an_arena(file):
    path = file("t,x (cm),y (cm)\n0,0,0\n1,3,4\n")
    with pytest.warns(ps.PyspatWarning, match="window='bounding_box'"):
        ps.read_track(path)
    assert str(ps.read_track(path, "bounding_box").units) == "cm"


def test_a_tracks_header_may_state_the_unit_of_time(file):
    path = file("time (ms),x,y\n0,0,0\n1500,3,4\n")
    with pytest.warns(ps.PyspatWarning, match="unit='s'"):
        ps.read_track(path)
    assert ps.read_track(path, unit="s").t.tolist() == [0, 1.5]


def test_movebank_is_in_degrees_unless_only_lengths_will_do(file):
    path = file(MOVEBANK)
    X = ps.read_points(path, "bounding_box")
    assert (X.crs.to_epsg(), X.xy[0].tolist()) == (4326, [-73.9, 42.74])
    arena = X.window.to_crs(32618).dilation(10)
    utm = [590036.6, 4732529.7]
    np.testing.assert_allclose(ps.read_tracks(path, arena)["A"].xy[0], utm, atol=0.1)
    assert ps.read_points(path, WIDE).xy[0].tolist() == utm
    assert ps.read_points(path, "bounding_box", crs=32618).xy[0].tolist() == utm
    assert ps.read_track(path).xy[0].tolist() == utm
    with pytest.warns(ps.PyspatWarning, match=r"UTM zones \[18, 19\]"):
        ps.read_track(file(MOVEBANK.replace("18N", "19N", 1)))


def test_a_longitude_by_name_only_has_no_crs(file):
    path = file("lon_utm,lat_utm\n590036,4732529\n")
    assert ps.read_points(path, WIDE).crs is None


def test_a_flagged_fix_is_pointed_out(file):
    path = file(MOVEBANK.replace("true,2009-02-11 12:31", "false,2009-02-11 12:31"))
    for read in (ps.read_points, ps.read_track):
        with pytest.warns(ps.PyspatWarning, match=r"line 3: 'visible' is false.*skip=\[3\]"):
            read(path, WIDE)
        assert len(read(path, WIDE, skip=[3]).xy) == 2


def test_thousands_of_equal_names_are_refused(file):
    with pytest.raises(ValueError, match="6,000 columns are called 'a'"):
        ps.read_points(file(numbered("x|y" + "|a" * 6000)), WIDE)


@pytest.mark.parametrize("read", [ps.read_window, lambda path: ps.read_points(path, WIDE)])
def test_deeply_nested_well_known_text_is_refused(file, read):
    text = "GEOMETRYCOLLECTION(" * 50_000 + "POINT(1 2)" + ")" * 50_000
    with pytest.raises(ValueError, match=r"line 2.*nested more than 100 deep"):
        read(file(f'id,wkt\n1,"{text}"\n'))


def test_rings_taken_together_give_what_they_give_one_by_one(file):
    rng = np.random.default_rng(0)
    corners, sides = rng.uniform(0, 20, (60, 2)), rng.exponential(3, (60, 1))
    rings = sorted(shapely.box(*np.hstack([corners, corners + sides]).T), key=lambda r: -r.area)
    region = rings[0]
    for ring in rings[1:]:
        region = region.difference(ring) if region.covers(ring) else region.union(ring)
    rows = [f"{x!r},{y!r},{k}" for k, ring in enumerate(rings) for x, y in ring.exterior.coords]
    window = ps.read_window(file("\n".join(["x,y,ring", *rows])))
    assert window.geometry.symmetric_difference(region).area < 1e-9
