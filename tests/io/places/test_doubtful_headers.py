"""Words in a header that look like units and are not, and angles that are not plain degrees."""

import numpy as np
import pytest

import pyspat as ps

ROWS = "\n10,20\n30,70\n70,40\n"
WRITTEN = [[10, 20], [30, 70], [70, 40]]


def square(side, units):
    return ps.Window.rectangle((0, side), (0, side), units=units)


@pytest.mark.parametrize("x", ["left_foot_x", "x_foot", "feet_x", "cm_x", "FT_x", "meter_x"])
def test_what_was_located_is_no_unit(file, x):
    y = x.replace("x", "y")
    X = ps.read_points(file(f"{x},{y}{ROWS}"), square(1000, "m"), x=x, y=y)
    assert X.xy.tolist() == WRITTEN


@pytest.mark.parametrize(
    ("x", "metres"),
    [
        ("x (foot)", 0.3048),
        ("x_feet", 0.3048),
        ("um_x", 1e-6),
        ("x (cm) UTM", 0.01),
        ("x (Zentimeter)", 0.01),
        ("x (kms)", 1000),
        ("x (Å)", 1e-10),
        ("x (10^3 m)", 1000),
        ("x (*1000 m)", 1000),
        ("x [1e-6 m]", 1e-6),
    ],
)
def test_other_ways_to_state_a_unit(file, x, metres):
    X = ps.read_points(file(f"{x},{x.replace('x', 'y')}{ROWS}"), square(1e6, "m"))
    np.testing.assert_allclose(X.xy, np.multiply(WRITTEN, metres))


@pytest.mark.parametrize("units", ["m.", "mètres", "Metros"])
def test_a_window_may_spell_the_unit_otherwise(file, units):
    assert ps.read_points(file(f"x (m),y (m){ROWS}"), square(100, units)).xy.tolist() == WRITTEN


def test_cellprofilers_centre_of_a_shape_is_found(file):
    path = file(f"AreaShape_Center_X,AreaShape_Center_Y{ROWS}")
    assert ps.read_points(path, square(100, None)).xy.tolist() == WRITTEN


def test_numbers_that_fill_the_window_only_as_written_are_pointed_out(file):
    path = file(f"x_cm,y_cm{ROWS}")  # which may be a centre of mass
    with pytest.warns(ps.PyspatWarning, match="no longer fill it. They were converted"):
        np.testing.assert_allclose(ps.read_points(path, square(100, "m")).xy * 100, WRITTEN)
    with pytest.warns(ps.PyspatWarning, match="mostly lie outside it. They were not converted"):
        assert ps.read_points(path, square(100, "mm")).xy.tolist() == WRITTEN
    np.testing.assert_allclose(ps.read_points(path, square(1, "m")).xy * 100, WRITTEN)


def test_a_point_that_is_outside_once_converted_is_shown_both_ways(file):
    with pytest.raises(ValueError, match=r"\(30, 70\), or \(300, 700\) once converted"):
        ps.read_points(file(f"x_cm,y_cm{ROWS}"), square(500, "mm"))


def test_longitudinal_and_lateral_positions_that_fill_a_window_in_metres_are_lengths(file):
    path = file(f"long_pos,lat_pos{ROWS}")
    X = ps.read_points(path, square(80, "m"), x="long_pos", y="lat_pos")
    assert (X.xy.tolist(), X.crs) == (WRITTEN, None)
    with pytest.raises(ValueError, match="is in longitude and latitude, but the window is not"):
        ps.read_points(path, square(5000, "m"))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Longitude (W),Latitude (N)\n87.6,41.8\n87.7,41.9\n", "its name says west"),
        ("Lon (°E),Lat (°S)\n151.2,33.8\n151.3,33.9\n", "its name says south"),
        ("lon_rad,lat_rad\n0.1,0.9\n0.2,0.8\n", "its name says radians"),
        ("LatDeg,LatMin,LongDeg,LongMin\n54,10.5,7,30\n55,3.2,8,2\n", "seems to have minutes"),
        ("lat,N/S,lon,E/W\n41.8,N,87.6,W\n41.9,N,87.7,W\n", "'E/W' says west"),
    ],
)
def test_angles_that_are_not_signed_decimal_degrees_are_pointed_out(file, text, doubt):
    with pytest.warns(ps.PyspatWarning, match=doubt):
        ps.read_points(file(text), "bounding_box")


@pytest.mark.parametrize(
    "text",
    [
        "Longitude (W),Latitude (N)\n-87.6,41.8\n-87.7,41.9\n",
        "lat,N/S,lon,E/W\n41.8,N,-87.6,W\n41.9,N,-87.7,W\n",
        "lat,lat_min,lon\n41.8,41.7,-87.6\n41.9,41.7,-87.7\n",
    ],
)
def test_signed_decimal_degrees_are_read_quietly(file, text):
    assert ps.read_points(file(text), "bounding_box").xy[0].tolist() == [-87.6, 41.8]


@pytest.mark.parametrize("filler", [0, -9999])
def test_a_filler_that_stretches_the_window_is_pointed_out(file, filler):
    rows = [f"{k},{500 + k},{700 + k % 3}" for k in range(10)]
    path = file("\n".join(["t,x,y", *rows, f"10,{filler},{filler}", ""]))
    for read in (lambda path: ps.read_points(path, "bounding_box"), ps.read_track):
        with pytest.warns(ps.PyspatWarning, match=r"line 12: .* far from .* skip=\[12\]"):
            read(path)
    assert ps.read_points(path, "bounding_box", skip=[12]).window.bounds == (500, 700, 509, 702)
    plot = ps.Window.rectangle((400, 800), (400, 800))
    assert len(ps.read_points(path, plot, outside="drop")) == 10


def test_a_point_at_the_corner_of_a_plot_is_no_filler(file):
    path = file("x,y\n" + "".join(f"{k},{k * k}\n" for k in range(12)))
    assert len(ps.read_points(path, "bounding_box")) == 12


def test_a_column_may_state_the_unit_of_the_coordinates(file):
    X = ps.read_points(file("x,y,coordinate_units\n10,20,cm\n"), square(100, "m"))
    assert X.xy.tolist() == [[0.1, 0.2]]


def test_row_names_are_doubted_as_x_where_another_column_could_be(file):
    with pytest.warns(ps.PyspatWarning, match="'X' may be R's row names"):
        ps.read_points(file("X,center_x,y\n5,10.5,20\n9,30.5,50\n"), square(100, None))
