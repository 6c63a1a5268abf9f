"""The cache of compiled loops can cost time, but never a result."""

import importlib.util
import os
import sys

import pytest

from pyspat.core import _compiled_cache

SOURCE = """
from pyspat.core._compiled import compiled

@compiled
def twice(x):
    return 2 * x
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """The function as a new process would find it, with its cache in ``tmp_path``."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loops.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("loops", tmp_path / "loops.py")
        monkeypatch.setitem(sys.modules, "loops", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.twice

    return load


def is_cached(function):
    assert function(21) == 42
    return bool(function.stats.cache_hits)


def changed_code(data):
    start = len(data) // 8
    return data[:start] + bytes(200) + data[start + 200 :]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], changed_code])
def test_a_damaged_cache_heals(fresh, tmp_path, ending, damage):
    assert not is_cached(fresh())
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert [is_cached(fresh()), is_cached(fresh())] == [False, True]


def test_a_full_disk_costs_no_result_then_or_later(fresh, tmp_path, monkeypatch):
    assert fresh()(0.25) == 0.5
    next(tmp_path.rglob("*.nbi")).unlink()  # the next entry takes the name of the code for floats
    replace = os.replace

    def room_for_the_index_only(source, destination):
        if destination.endswith(".nbc"):
            raise OSError(28, "No space left on device")
        replace(source, destination)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", room_for_the_index_only)
        assert fresh()(21) == 42
    assert fresh()(2**60 + 1) == 2**61 + 2
    assert is_cached(fresh())


def test_a_cache_that_can_no_longer_be_written(fresh, tmp_path):
    function = fresh()
    (tmp_path / "cache").rename(tmp_path / "gone")
    (tmp_path / "cache").write_text("not a folder")
    assert not is_cached(function)


@pytest.mark.parametrize("terminal", [True, False])
def test_a_terminal_is_told_once_of_compiling_and_never_of_the_cache(
    fresh, monkeypatch, capsys, terminal
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    for notices in (int(terminal), 0):  # the second process finds both in the cache
        _compiled_cache._announce.cache_clear()
        twice = fresh()
        assert (twice(21), twice(0.25)) == (42, 0.5)
        assert capsys.readouterr().err.count("compiling") == notices
