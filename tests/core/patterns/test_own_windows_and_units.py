import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pyspat as ps
from tests.zoo import UNIT, WINDOWS


def tiles(across=2, down=2, count=1600):
    X = ps.simulate.uniform(count, ps.Window.rectangle((0, across), (0, down), units="mm"), rng=0)
    return X.with_marks({"fov": X.xy[:, 0].astype(int) + across * X.xy[:, 1].astype(int)})


@pytest.mark.parametrize("shape", [(2, 2), (2, 1), (8, 6)])
def test_tiles_in_one_window_are_pointed_out_and_each_cure_works(shape):
    X = tiles(*shape)
    with pytest.warns(ps.PyspatWarning, match="do not overlap.*window='bounding_box'"):
        X.split("fov")
    assert all(part.window == X.window for part in X.split("fov", window=X.window)["pattern"])
    corners = {fov: divmod(fov, shape[0])[::-1] for fov in set(X.marks["fov"])}
    own = {fov: ps.Window.rectangle((x, x + 1), (y, y + 1)) for fov, (x, y) in corners.items()}
    for window, tolerance in [(own, 0.03), ("bounding_box", 0.08), ("convex_hull", 0.2)]:
        parts = X.split("fov", window=window)
        at = parts.map(lambda part: ps.l_function(part, [0.2]).values[0])
        assert at.mean() == pytest.approx(0.2, rel=tolerance)
        assert sum(parts.map(len)) == len(X)
        assert parts["pattern"][0].units == X.units


def test_an_own_window_keeps_the_holes_of_the_whole():
    X = ps.simulate.uniform(400, WINDOWS["holed"], rng=0)
    left = X.with_marks(X.xy[:, 0] < 3).split(window="bounding_box")["pattern"][1]
    assert not left.window.contains((1.5, 1.5))[0]


def test_own_windows_that_cannot_be_are_refused_by_name():
    X = tiles(count=40).with_marks(["lone"] + ["rest"] * 39)
    with pytest.raises(ValueError, match="points of 'lone' span no area"):
        X.split(window="convex_hull")
    with pytest.raises(ValueError, match="no entry for 'rest'"):
        X.split(window={"lone": X.window})
    with pytest.raises(ValueError, match=r"In 'rest', \d+ of 39 points lie outside"):
        X.split(window={"lone": X.window, "rest": UNIT})


@pytest.mark.parametrize("name", ["lansing", "urkiola", "mucosa", "amacrine", "gorillas", "ants"])
def test_types_that_mingle_split_quietly(name):
    X = ps.datasets.spatstat(name)
    assert sum(X.split(X.marks.columns[0]).map(len)) == len(X)


@pytest.mark.parametrize(
    "window", [ps.Window.disc((3, 4), 50), ps.Window.disc((3, 4), 50).to_mask()]
)
def test_points_on_a_round_rim_are_told_by_how_little_they_miss(window):
    angle = np.linspace(0, 6, 50)
    rim = (3, 4) + 50 * np.column_stack([np.cos(angle), np.sin(angle)])
    with pytest.raises(ValueError, match="miss it by at most") as error:
        ps.PointPattern(rim, window)
    message = str(error.value)
    if window.kind == "polygon":
        assert "at most 0.015 units" in message  # 50 (1 - cos(pi / 128))
        assert "polygon whose sides cut inside the curve" in message
    distance = float(message.partition("dilation(")[2].partition(")")[0])
    assert len(ps.PointPattern(rim, window.dilation(distance))) == 50


def test_points_far_outside_are_no_near_miss():
    with pytest.raises(ValueError, match=r"at \(5, 5\)\)\. Pass outside='drop'"):
        ps.PointPattern([(5, 5)], UNIT)


class Quantity:
    """The attributes by which an array of pint is known."""

    def __init__(self, magnitude, units):
        self.magnitude, self.units, self.shape = magnitude, units, np.shape(magnitude)


def with_attrs(values, unit):
    frame = pd.DataFrame(values, columns=["x", "y"])
    frame.attrs["units"] = unit
    return frame


CARRIERS = [Quantity, with_attrs, lambda values, unit: xr.DataArray(values, attrs={"units": unit})]


@pytest.mark.parametrize("carrier", CARRIERS)
def test_the_unit_of_an_array_is_used_or_contradicted(carrier):
    xy = carrier(np.array([(50.0, 25), (10, 80), (70, 60)]), "cm")
    metres = ps.Window.rectangle((0, 100), (0, 100), units="m")
    np.testing.assert_allclose(ps.PointPattern(xy, metres).xy[0], (0.5, 0.25))
    assert ps.Window.rectangle((0, 1), (0, 1), units="m").contains(xy).all()
    assert str(ps.PointPattern(xy, ps.Window.rectangle((0, 99), (0, 99))).units) == "cm"
    assert str(ps.Window.convex_hull(xy).units) == "cm"
    assert ps.Window.polygon(xy, units="mm").bounds == pytest.approx((100, 250, 700, 800))
    with pytest.raises(ValueError, match="in cm, which cannot be converted to the window's pixels"):
        ps.PointPattern(xy, ps.Window.rectangle((0, 99), (0, 99), units="pixels"))


def test_lengths_of_a_window_may_carry_units():
    plot = ps.Window.rectangle((Quantity(0, "m"), Quantity(2, "m")), Quantity([0, 300], "cm"))
    assert (plot.area, str(plot.units)) == (6, "m")
    disc = ps.Window.disc((0, 0), Quantity(500, "mm"), units="m")
    assert disc.xrange == (-0.5, 0.5)
    assert ps.Window.bounding_box(tiles()).units == tiles().units


def test_a_unit_in_a_column_name_is_contradicted_aloud():
    metres = ps.Window.rectangle((0, 100), (0, 100), units="m")
    table = pd.DataFrame({"x (cm)": [50.0], "y (cm)": [25.0]})
    with pytest.warns(ps.PyspatWarning, match="says cm.*the window's m"):
        ps.PointPattern(table, metres)
    assert ps.PointPattern((table / 100).to_numpy(), metres).xy.tolist() == [[0.5, 0.25]]


def test_two_spellings_of_a_unit_are_one_unit():
    corner = ps.Window.rectangle((0, 1), (0, 1), units="millimetres")
    assert tiles()[corner].window.area == 1
