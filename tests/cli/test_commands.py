import os
import subprocess
import sys

import pytest

from pyspat.cli import main

FIGURES = {
    "pattern",
    "bandwidth-diggle",
    "bandwidth-cvl",
    "intensity",
    "envelope",
    "components",
    "scores",
}


def run(*arguments, **environment):
    command = [sys.executable, "-m", "pyspat", *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_doctor_with_r(capsys):
    assert main(["doctor"]) == 0
    report = capsys.readouterr().out
    assert [line.split()[0] for line in report.splitlines()[:5]] == [
        "pyspat",
        "R",
        "rpy2",
        "spatstat",
        "GET",
    ]
    assert "spatstat loads" in report


def test_doctor_gives_the_cure_without_r_and_for_a_wrong_r_home(tmp_path):
    missing = run("doctor", PATH=str(tmp_path), R_HOME="")
    assert (missing.returncode, "conda install" in missing.stdout) == (1, True)
    assert "Unset R_HOME" in run("doctor", R_HOME=str(tmp_path / "nowhere")).stdout


def test_demo_on_real_data(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("PYSPAT_ENGINE", "native")  # spatstat would take ten seconds more
    assert main(["demo", "--out", str(tmp_path)]) == 0
    summary = (tmp_path / "summary.txt").read_text()
    assert "8,488 fires in 79,355 square kilometres" in summary
    assert "Cronie-van Lieshout bandwidth: 12 kilometres" in summary
    assert "given a trend at scale 38 kilometres?" in summary
    assert capsys.readouterr().out.startswith(summary)
    assert {path.stem for path in tmp_path.glob("*.png")} == FIGURES


def test_demo_without_r_says_that_its_data_are_simulated(tmp_path):
    done = run("demo", "--out", tmp_path, PATH=str(tmp_path), R_HOME="")
    assert (done.returncode, done.stderr) == (0, "")
    assert "SIMULATED" in (tmp_path / "summary.txt").read_text()
    assert {path.stem for path in tmp_path.glob("*.png")} == FIGURES


def test_crosscheck(capsys):
    assert main(["crosscheck", "--dataset", "redwood"]) == 0
    assert "K, isotropic" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "words"), [("redwod", "Did you mean 'redwood'"), ("letterR", "PointPattern")]
)
def test_mistakes_get_one_line_and_a_failing_status(capsys, name, words):
    assert main(["crosscheck", "--dataset", name]) == 1
    message = capsys.readouterr().err
    assert (words in message, message.count("\n")) == (True, 1)
