"""A write that fails leaves the old file whole, and nothing else."""

import os
import subprocess
import sys

import pytest

import pyspat as ps
from tests.io import limited
from tests.io.limited import contents, pattern


def test_every_writer_and_format_under_a_limit_on_the_size_of_files(tmp_path):
    writers = {name for name in ps.__all__ if name.startswith("write_")}
    assert writers <= {write.__name__ for write in limited.WRITERS}
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    done = subprocess.run(
        [sys.executable, limited.__file__, tmp_path],
        capture_output=True,
        text=True,
        env=os.environ | {"TMPDIR": str(scratch)},
    )
    assert done.returncode == 0, done.stderr
    *faults, refused = done.stdout.splitlines()
    assert faults == []
    assert int(refused) >= 3 * sum(len(suffixes) for _, suffixes in limited.WRITERS.values())
    assert [file for file in scratch.rglob("*") if file.is_file()] == []


@pytest.mark.parametrize("fault", [PermissionError, KeyboardInterrupt])
def test_a_shapefiles_parts_are_replaced_all_or_none(tmp_path, monkeypatch, fault):
    path, replace = tmp_path / "a.shp", os.replace
    ps.write_points(pattern(0), path)
    path.with_suffix(".qix").write_text("an index")
    good, new = contents(tmp_path), pattern(1)
    for failing in range(11):  # six parts move out, and five in
        moves = iter(range(99))

        def move(source, destination, failing=failing, moves=moves):
            if next(moves) == failing:
                raise fault
            replace(source, destination)

        monkeypatch.setattr(os, "replace", move)
        with pytest.raises(KeyboardInterrupt if fault is KeyboardInterrupt else OSError):
            ps.write_points(new, path)
        assert contents(tmp_path) == good


def test_nothing_of_an_earlier_file_is_left_to_misdescribe_the_new_one(tmp_path):
    ps.write_points(pattern(0), tmp_path / "a.shp")
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_suffix(file.suffix.upper()))
    plain = ps.PointPattern([[1, 2]], ps.Window.rectangle((0, 4), (0, 3)), {"tag": ["new"]})
    ps.write_points(plain, tmp_path / "a.SHP")
    assert set(contents(tmp_path)) == {"a.SHP", "a.shx", "a.dbf", "a.cpg"}
    assert ps.read_points(tmp_path / "a.SHP", plain.window).equals(plain)
    (tmp_path / "a.gpkg-wal").write_text("changes to the earlier file")
    ps.write_points(plain, tmp_path / "a.gpkg")
    assert not (tmp_path / "a.gpkg-wal").exists()


def test_a_part_that_cannot_be_replaced_stops_the_write_before_it_starts(tmp_path):
    ps.write_points(pattern(0), tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    (tmp_path / "a.prj").mkdir()
    good = contents(tmp_path)
    with pytest.raises(OSError, match=r"a\.prj is a folder"):
        ps.write_points(pattern(1), tmp_path / "a.shp")
    assert contents(tmp_path) == good


def test_a_failed_analysis_leaves_none_of_the_folders_that_it_made(tmp_path):
    with pytest.raises(ZeroDivisionError), limited.reporting(tmp_path / "new" / "results", []):
        raise ZeroDivisionError
    assert contents(tmp_path) == {}
