"""Real mistakes, made on the command line, get advice that can be typed there."""

import argparse
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from pyspat.cli import _analyse, main

XY = np.random.default_rng(0).uniform(1, 9, (60, 2)).round(2)
ROWS = "".join(f"{x},{y}\n" for x, y in XY)
POINTS, SQUARE = "x,y\n" + ROWS, "x,y\n0,0\n10,0\n10,10\n0,10\n"
BY_DATE = "--replicate-by d --period day"
PYTHON = re.compile(r"(?<![-\w])\w+=|\b(n_[a-z]+|sigma_m\w+|swap_xy|max_iter|True|False)\b|\.\w+\(")


@pytest.fixture
def said(tmp_path, monkeypatch, capsys):
    """Runs the command on two files, and gives its errors and warnings."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **kwargs: None)

    def run(points, window, more=""):
        (tmp_path / "p.csv").write_bytes(points.encode("cp1252"))
        files = ["p.csv"]
        if window is not None:
            (tmp_path / "w.csv").write_bytes(window.encode("cp1252"))
            files += ["--window", "w.csv"]
        quick = ["--simulations", "19", "--pixels", "16"]
        main(["analyse", *files, "--out", "out", *quick, *shlex.split(more)])
        return capsys.readouterr().err

    return run


def assert_can_be_typed(text):
    parser = argparse.ArgumentParser()
    _analyse.add_arguments(parser)
    assert set(re.findall(r"--[a-z][a-z-]*", text)) <= set(parser._option_string_actions)
    assert PYTHON.search(text) is None, text


@pytest.mark.parametrize(
    ("points", "window", "more", "words"),
    [
        (POINTS, None, "", "as --window. If it is unknown, choose --window bounding_box or"),
        ("a,b\n1,2\n", SQUARE, "", "Name it with --x, and the other with --y."),
        (POINTS, "a,b\n1,2\n", "", "Name it with --window-x, and the other with --window-y."),
        (POINTS, SQUARE, "--x x --y x", "Name two, with --x and --y."),
        ("1,2\n3,4\n", SQUARE, "", "--names x,y, or say which line is the header, as with --head"),
        (POINTS, "0,0\n9,0\n0,9\n", "", "as with --window-header 1."),
        ("x,y\n1,2\n1,2,3\n", SQUARE, "", "pass --skip 3."),
        (POINTS, SQUARE + "Total,4\n", "", "--window-skip 6, or keep it with --window-skip none."),
        ('x,y\n"1,234",2\n', SQUARE, "", "Pass --decimal '.' or --decimal ','."),
        (POINTS, SQUARE, "--decimal ';'", "--decimal ';' is not one of"),
        ("x,y,Süd\n1,2,3\n", SQUARE, "", "Confirm that with --encoding cp1252,"),
        (POINTS, "x,y\n0,0\n9,9\n9,0\n0,9\n", "", "or pass --repair."),
        ("lon,lat\n1,2\n2,3\n3,-999\n", SQUARE, "", "pass --missing NA,-999 if it stands"),
        ("lon,lat\n1,2\n2,3\n3,-999\n", SQUARE, "--missing=-1", "pass --missing=-1,-999 if"),
        (POINTS, "lon,lat\n0,100\n1,100\n0,101\n", "", "Pass --window-swap-xy yes to exchange"),
        (POINTS, "lon,lat\n0,500\n900,0\n900,900\n", "", "pass --window-crs none."),
        ("lon,lat\n1,2\n", "x,y\n0,0\n900,0\n0,900\n", "", "its CRS with --window-crs, so"),
        ("x,y\n1,2\n10.001,2\n", SQUARE, "--outside raise", "as rounded coordinates do.\n"),
        (POINTS, SQUARE, "--project EPSG:32616", "State it with --crs."),
        ("lon,lat\n" + ROWS, SQUARE, "--project EPSG:3857", "--project."),
        ("x,y,d\n1,2,1/2/2014\n", SQUARE, BY_DATE, "Pass --day-first or --month-first.\n"),
        ("x,y,d\n1,2,a\n1,3,A\n", SQUARE, "--replicate-by d", "pass --text-labels if they are."),
        (POINTS, SQUARE, "--scale 2", "Add --null inhomogeneous."),
        (POINTS, SQUARE, "--null inhomogeneous --scale 1", "Raise --scale to 1.8 or more"),
        (POINTS, SQUARE, "--null inhomogeneous --rmax 6", "Lower --rmax, or raise --scale."),
        (POINTS, SQUARE, "--pixels 10000000", "Lower --pixels."),
        (POINTS, SQUARE, "--simulations 1000000000000", "Lower --simulations."),
        ("x,y\n" + "".join(f"{i},{j}\n" for i in (2, 5, 8) for j in (2, 5, 8)), SQUARE, "",
         "Try another rule."),
    ],
    ids=lambda value: str(value)[:24],
)  # fmt: skip
def test_advice_names_flags_that_exist(said, points, window, more, words):
    text = said(points, window, more)
    assert words in text
    assert_can_be_typed(text)


def test_advice_on_a_missing_r_package_names_the_flag(said, monkeypatch):
    monkeypatch.setattr("pyspat.bridge._engine.has_get", lambda: False)
    text = said(POINTS, SQUARE, "--engine r")
    assert "--engine r needs the R package GET" in text
    assert "Or pass --engine native," in text


def test_users_text_stays_as_it_is(said):
    text = said("x=1,crs=False,n_simulations\n1,2,3\n", SQUARE, "--x skip=[]")
    assert "no column 'skip=[]'; its columns are ['x=1', 'crs=False', 'n_simulations']" in text


def test_code_to_convert_a_file_stays_python(said):
    assert "layer=name" in said(
        '<?xml version="1.0"?><FeatureCollection></FeatureCollection>', SQUARE
    )


def test_advice_on_odd_names_can_be_pasted(said):
    header = "x ($a's),y ($a's),lon,lat\n"
    points = header + "".join(f"{x},{y},{y},{x}\n" for x, y in XY[:4])
    advice = said(points, SQUARE).partition("as with ")[2].removesuffix(".\n")
    assert shlex.split(advice) == ["--x", "x ($a's)", "--y", "y ($a's)"]
    assert "at least 5 points" in said(points, SQUARE, advice)


def test_replicates_that_lie_side_by_side_get_advice_for_the_shell(said):
    table = pd.DataFrame(XY, columns=["x", "y"]).assign(
        field=np.argsort(np.argsort(XY[:, 0])) // 15
    )
    text = said(table.to_csv(index=False), SQUARE, "--replicate-by field --components 1")
    assert "The parts by 'field' do not overlap" in text
    assert "`pyspat compare`" in text
    assert "error" not in text
    assert_can_be_typed(text)


def test_advice_on_a_component_model_names_flags(said):
    table = pd.DataFrame(XY, columns=["x", "y"]).assign(plot=np.arange(60) % 6)
    how = "--replicate-by plot --model multiplicative --components 3"
    text = said(table.to_csv(index=False), SQUARE, how)
    assert "Pass --components " in text
    assert_can_be_typed(text)


def test_a_unit_that_is_set_aside_with_the_crs_is_pointed_out(said):
    ps.write_window(ps.Window.rectangle((0, 10), (0, 10), crs=32616), "plot.gpkg")
    text = said("x (cm),y (cm)\n1,2\n", None, "--window plot.gpkg --crs none")
    assert "If they are metres, state that CRS with --window-crs." in text
    assert_can_be_typed(text)
