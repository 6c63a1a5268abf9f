"""pyspat compare."""

import json
import shlex

import pandas as pd
import pytest

import pyspat as ps
from pyspat.cli import main
from tests.groups.small_studies import cells

USUAL = "cells.csv --by image --group Stage --out out --simulations 99 --rmax 0.1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path, **more: path.touch())
    table = cells(attraction=(0.0, 0.8)).replace({"type": {"c": "=../c"}})
    table.rename_axis("cell").to_csv("cells.csv")
    return lambda more: (main(["compare", *shlex.split(f"{USUAL} {more}")]), *capsys.readouterr())


def test_it_names_its_columns_and_writes_what_python_gives(run, tmp_path):
    status, said, warned = run("--unit patient")
    assert (status, warned) == (0, "")
    for line in ("coordinates: 'x', 'y'", "types: 'type'", "group: 'stage'", "unit: 'patient'"):
        assert line in said
    assert "image: 'image'" in said
    images = ps.read_patterns("cells.csv", "image", "convex_hull")
    options = {"types": "all", "mark": "type", "rmax": 0.1, "n_simulations": 99, "rng": 0}
    expected = ps.groups.compare(images, "stage", unit="patient", **options)
    pd.testing.assert_frame_equal(ps.load("out/comparison.pyspat").to_frame(), expected.to_frame())
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["pvalue"] == expected.pvalue == pd.read_csv("out/pairs.csv")["pvalue_fwer"][0]
    assert {"pairs.png", "points.png", "abundance.csv", "envelopes.csv"} < set(summary["files"])
    assert run("--unit patient --types a b --draw p03-1")[0] == 0
    assert [file.name for file in tmp_path.glob("out/pair*.png")] == ["pair-01-a-to-b.png"]


def test_groups_that_are_numbered_get_advice_that_works(run):
    table = cells((4, 4, 4), (30, 30, 30), (0.0, 0.0, 0.0))
    table.assign(stage=table["stage"].map({"A": 1, "B": 2, "C": 3})).to_csv("cells.csv")
    assert "pass --categorical stage" in run("--unit patient --types a b")[2]
    _, said, warned = run("--unit patient --types a b --categorical stage --by patient")
    assert ("by stage (1, 2, 3)" in said, warned) == (True, "")
    assert "image: 'image', 'patient'" in said


def test_a_missing_unit_gets_advice_that_can_be_typed(run):
    status, _, warned = run("--mark none")
    assert status == 0
    assert "Pass --unit patient" in warned


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--unit pateint", "Did you mean 'patient'"),
        ("--unit type", "varies within an image"),
        ("--unit stage", "of --unit"),
        ("--types a d", "no type 'd'"),
        ("--formula stage", "must start with ~"),
    ],
)
def test_a_mistake_leaves_nothing_behind(run, tmp_path, more, words):
    status, _, error = run(more)
    assert status == 1
    assert words in error
    assert not (tmp_path / "out").exists()
