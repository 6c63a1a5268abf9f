"""The cures that the readers offer, followed to the letter in Python and on the command line."""

import argparse
import ast
import json
import re
import shlex

import pytest

import pyspat as ps
from pyspat.cli import _input

PLOT = "x,y\n0,0\n40,0\n40,30\n0,30\n"
TROUBLE = (ValueError, ps.PyspatWarning)
OPTION = re.compile(r"\b(\w+)=(\[[^\]]*\]|'[^']*'|True|False|\d+)")
VALUE = r"(?:'[^']*'|[^\s']*[^\s'.,])"


def geojson(kind, *shapes, **more):
    features = [{"type": "Feature", "geometry": {"type": kind, "coordinates": c}} for c in shapes]
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


TAGGED = {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}}
SLIDE = geojson("Polygon", [[[0, 0], [800, 0], [800, 600], [0, 600], [0, 0]]])

# The points, the window, the options to follow among those offered, and the first point.
CASES = {
    "two pairs": ("a X,a Y,local X,local Y,Slide X,Slide Y\n0,0,1,2,3,4\n", PLOT, "x y", [1, 2]),
    "a rival pair": ("x,y,x_um,y_um\n1,2,3,4\n2,2,5,5\n", PLOT, "x y", [1, 2]),
    "a doubtful pair": ("snout x,snout y\n1,2\n", PLOT, "x y", [1, 2]),
    "no header": ("1,2,7\n3,4,8\n", PLOT, "names", [1, 2]),
    "data above": ("5,6\nx,y\n1,2\n", PLOT, "header", [1, 2]),
    "two long rows": ("x,y\n1,2\n3,4,5\n3,3\n6,7,8\n", PLOT, "skip", [1, 2]),
    "units and a total": ("x,y,n\nm,m,\n1,2,a\n3,4,b\n4,6,Total\n", PLOT, "skip", [1, 2]),
    "flagged": ("x,y,visible\n9,9,false\n1,2,true\n", PLOT, "skip", [1, 2]),
    "outside": ("x,y\nNA,NA\n1,2\n500,1\n", PLOT, "outside", [1, 2]),
    "swapped": ("x,y\n2,35\n3,36\n", PLOT, "swap_xy", [35, 2]),
    "thousands": ("x\ty\n1,250\t2\n", PLOT.replace("40", "4000"), "decimal", [1250, 2]),
    "code page": ("x,y,name\n1,2,Süd\n".encode("cp1252"), PLOT, "encoding", [1, 2]),
    "micrometres": (geojson("Point", [5, 5], [6, 7], [700, 500]), SLIDE, "crs", [5, 5]),
    "tagged": (geojson("Point", [500, 5], **TAGGED), SLIDE, "crs", [500, 5]),
    "small micrometres": (geojson("Point", [5, 5]), PLOT.replace("30", "300"), "crs", [5, 5]),
    "lengths called lon": ("lon,lat\n500,400\n", SLIDE, "crs", [500, 400]),
}


@pytest.fixture(params=CASES)
def case(request, file):
    points, window, wanted, first = CASES[request.param]
    return file(points, "points.txt"), file(window, "window.txt"), wanted.split(), first


def test_the_advice_works_in_python(case):
    points, window, wanted, first = case
    options = {}
    for _ in range(4):
        try:
            X = ps.read_points(points, window, **options)
            break
        except TROUBLE as error:
            said = str(error)
        offered = dict(reversed(OPTION.findall(said)))
        new = {name: ast.literal_eval(offered[name]) for name in wanted}
        assert new != options, f"This advice was followed already: {said}"
        options = new
    assert options
    assert X.xy[0].tolist() == first


@pytest.mark.filterwarnings("ignore:.*were left out")
@pytest.mark.filterwarnings("always::pyspat.PyspatWarning")
def test_the_advice_works_on_the_command_line(case, monkeypatch):
    points, window, wanted, first = case
    parser, flags, said = argparse.ArgumentParser(), {}, []
    _input.add_arguments(parser)
    monkeypatch.setattr("warnings.showwarning", lambda message, *_, **__: said.append(message))
    names = "|".join(name.replace("_", "-") for name in wanted)
    for _ in range(4):
        said.clear()
        line = [str(points), "--window", str(window), *shlex.split(" ".join(flags.values()))]
        try:
            data = _input.read_input(parser.parse_args(line), [])
        except ValueError as error:
            said[:] = [error]
        said[:] = [str(each) for each in said if "were left out" not in str(each)]
        if not said:
            break
        assert not re.search(r"\b[a-z_]+=[\['TF\d]", said[0])
        offered = re.findall(rf"(--(?:window-)?(?:{names}))([ =](?!so\b){VALUE})", said[0])
        flags |= {flag: flag + value for flag, value in reversed(offered)}
    assert flags
    assert not said
    assert data.pattern.xy[0].tolist() == first


@pytest.mark.parametrize("outside", ["raise", "drop"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\nNA,NA\n500,500\n600,700\n", r"line 3: \(500, 500\).*No point lies inside"),
        ("x,y\nNA,NA\nNA,NA\n", "no row with both coordinates"),
    ],
)
def test_dropping_is_not_advised_where_nothing_would_remain(file, text, cause, outside):
    with pytest.raises(ValueError, match=cause) as caught:
        ps.read_points(file(text), file(PLOT, "plot.csv"), outside=outside)
    assert "drop" not in str(caught.value)


def test_advice_on_a_windows_file_says_where_its_options_go(file):
    points, window = file("x,y\n1,2\n"), file("x,y\n0,0\n9,9\n9,0\n0,9\n", "plot.csv")
    with pytest.raises(ValueError, match=r"repair=True.*ps\.read_window"):
        ps.read_points(points, window)
    assert len(ps.read_points(points, ps.read_window(window, repair=True))) == 1


def test_a_unit_for_a_file_that_counts_as_degrees(file):
    path = file(geojson("Polygon", [[[0, 0], [4, 0], [0, 3], [0, 0]]]))
    with pytest.raises(ValueError, match="if the coordinates are in µm, pass crs=False"):
        ps.read_window(path, units="µm")
    assert ps.read_window(path, units="µm", crs=False).area == 6


def test_a_code_for_gaps_is_added_to_the_usual_one(file):
    path = file("lon,lat,h\n1,2,NA\n3,4,1\n-999,-999,2\n")
    with pytest.raises(ValueError, match=r"missing=\['NA', '-999'\]"):
        ps.read_points(path, "bounding_box")
    X = ps.read_points(path, "bounding_box", missing=["NA", "-999"], outside="drop")
    assert X.marks["h"].isna().tolist() == [True, False]


def test_a_swap_that_was_asked_for_is_not_advised_again(file):
    with pytest.raises(ValueError, match="Leave swap_xy= out"):
        ps.read_points(file("lon,lat\n120,30\n121,31\n"), "bounding_box", swap_xy=True)


def test_a_track_in_degrees_gets_an_arena(file):
    path = file("t,lon,lat\n0,-73.9,42.74\n1,NA,NA\n2,-73.89,42.75\n3,-73.89,42.76\n")
    with pytest.raises(ValueError, match=r"needs lengths.*window='bounding_box'"):
        ps.read_track(path)
    assert ps.read_track(path, window="bounding_box").length == pytest.approx(1110, abs=2)


def test_a_gap_at_the_end_of_a_curve_can_be_bridged(file):
    path = file("id,1,2,3\na,5,6,NA\nb,1,2,3\n")
    with pytest.raises(ValueError, match=r"resample=grid.*extend=True"):
        ps.read_curves(path)
    assert ps.read_curves(path, resample=[1, 2, 3], extend=True).values[0].tolist() == [5, 6, 6]
