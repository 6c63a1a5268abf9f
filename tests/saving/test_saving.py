"""Saving loses nothing in silence and spares the old file. Loading runs nothing."""

import datetime
import json
import os
import pickle
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from tests.zoo import UNIT, X30, in_r


@pytest.fixture
def path(tmp_path):
    return tmp_path / "work.pyspat"


def again(value, path):
    ps.save(value, path)
    return ps.load(path)


def edit(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    changed = change(members[member])
    assert changed != members[member]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members | {member: changed}).items():
            archive.writestr(name, content)


def replace(path, old, new):
    edit(path, "objects.json", lambda text: text.replace(old.encode(), new.encode()))


def test_plain_values(path):
    values = [None, True, 10**30, -0.0, float("inf"), 1 + 2j, "\ud800é", b"\0a", range(1, 9, 2)]
    values += [(1, [2]), {(1, 2): {}, 3: "a"}, np.float32(1.5), np.int8(3), pd.NA, pd.NaT]
    values += [datetime.date(2014, 1, 2), datetime.datetime(2014, 1, 2, 3), datetime.time(4, 5)]
    values += [datetime.timedelta(1), pd.Timestamp("2014-07-01", tz="Europe/Berlin")]
    values += [pd.Period("2014-01"), pd.Interval(0, 1), np.datetime64("2014-01-02")]
    values += [np.empty((0, 2)), np.array(1.5), np.array(["a", "bé"]), np.arange(6).reshape(2, 3).T]
    assert repr(again(values, path)) == repr(values)
    np.testing.assert_array_equal(again(np.arange(6, dtype=">i4")[::2], path), [0, 2, 4])


def test_every_kind_of_column(path):
    days = pd.date_range("2014-03-08", periods=3)
    columns = {
        "text": ["a", None, "007"],
        "objects": pd.Series(["a", "b", "c"], dtype=object),
        "mixed": [1, "a", None],
        "string": pd.array(["a", None, ""], dtype="string"),
        "Int8": pd.array([1, None, 3], dtype="Int8"),
        "boolean": pd.array([True, None, False]),
        "classes": pd.cut([1, 5, 9], [0, 4, 8]),
        "days": days.as_unit("s"),
        "zoned": days.tz_localize("America/Chicago"),
        "offset": days.tz_localize("+05:30"),
        "months": days.to_period("M"),
        (1, 2): days - days[0],
    }
    frame = pd.DataFrame(columns).set_axis(
        pd.MultiIndex.from_arrays([days, [1, 1, 2]], names=["a", None])
    )
    frame.attrs = {"source": "survey"}
    loaded = again(frame, path)
    pd.testing.assert_frame_equal(loaded, frame, check_exact=True)
    assert loaded.attrs == frame.attrs
    pd.testing.assert_series_equal(again(frame["zoned"], path), frame["zoned"])


def test_what_cannot_be_saved_is_named_and_the_old_file_stays(path):
    ps.save(UNIT, path)
    fit = ps.r.ppm(X30, ps.r.formula("~ x"))
    with pytest.raises(TypeError, match=r"class 'ppm'.*\.table\['fit'\]\[0\].*ps\.r\.saveRDS"):
        ps.save(ps.Hyperframe({"pattern": [X30], "fit": [fit]}), path)
    with pytest.raises(TypeError, match=r"a function \(at object\['f'\]\)"):
        ps.save({"f": lambda: 0}, path)
    with pytest.raises(TypeError, match="a Own"):
        ps.save(type("Own", (ps.Units,), {})(), path)
    with pytest.raises(TypeError, match="does not know, \\['note'\\]"):
        ps.save(X30._replace(note=1), path)
    loop = []
    loop.append(loop)
    with pytest.raises(ValueError, match="holds itself"):
        ps.save(loop, path)
    with pytest.raises(TypeError, match="The path comes second"):
        ps.save(path, X30)
    with pytest.raises(ValueError, match="write_points"):
        ps.save(X30, path.with_suffix(".csv"))
    assert (ps.load(path), list(path.parent.iterdir())) == (UNIT, [path])


def test_a_users_own_code_is_left_out_aloud_and_the_results_are_kept(path):
    from sklearn.model_selection import KFold

    X = X30.with_marks(np.arange(30.0))
    options = {"test_function": lambda a, b: abs(a - b), "intensity": None, "engine": "native"}
    test = ps.marks.local_test(X, n_simulations=19, rng=0, **options)
    with pytest.warns(ps.PyspatWarning, match="test_function is <lambda>, which is code"):
        loaded = again(test, path)
    pd.testing.assert_frame_equal(loaded.to_frame(), test.to_frame())
    with pytest.raises(ValueError, match="was not saved"):
        loaded.envelope(0)
    model = ps.replicated.MultiplicativeComponents(1, cv=KFold(3), rng=np.random.default_rng(5))
    model.rng.spawn(2)
    with pytest.warns(ps.PyspatWarning, match="cv is KFold"):
        loaded = again(model, path)
    assert loaded.rng.spawn(1)[0].random() == model.rng.spawn(1)[0].random()
    assert (loaded.rng.random(), hasattr(loaded, "scores_")) == (model.rng.random(), False)


KILLED = """
import os, signal, sys, zipfile, pyspat as ps
assert not {"numba", "matplotlib", "sklearn", "rpy2"} & set(sys.modules)
print(ps.load(sys.argv[1]).name, "rpy2" in sys.modules, flush=True)
zipfile.ZipFile.close = lambda archive: os.kill(os.getpid(), signal.SIGKILL)
ps.save(ps.Units(), sys.argv[1])
"""


def test_loading_needs_no_r_and_a_killed_save_leaves_the_old_file(path):
    ps.save(ps.r.Kest(X30), path)
    before = path.read_bytes()
    done = subprocess.run([sys.executable, "-c", KILLED, path], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (-signal.SIGKILL, "K False\n")
    assert path.read_bytes() == before


def test_a_full_disk_leaves_the_old_file_and_a_save_keeps_its_permissions(path, monkeypatch):
    ps.save(UNIT, path)
    path.chmod(0o600)
    link = path.with_name("link.pyspat")
    link.symlink_to(path)
    ps.save(X30, link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o600)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        ps.save(UNIT, path)
    assert (len(ps.load(path)), len(list(path.parent.iterdir()))) == (30, 2)


def test_any_truncation_or_changed_byte_is_refused_or_harmless(path):
    ps.save(X30, path)
    whole = path.read_bytes()
    for length in range(0, len(whole), 7):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="cut short"):
            ps.load(path)
    refused = 0
    for position in range(len(whole)):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 0x55]) + whole[position + 1 :])
        try:
            assert ps.load(path).equals(X30)  # such as a changed time stamp
        except ValueError:
            refused += 1
    assert refused > 0.8 * len(whole)


def test_objects_that_double_at_every_level_are_refused(path):
    nested = ps.NamedList([])
    for _ in range(28):
        nested = ps.NamedList([nested, nested])
    ps.save(nested, path)
    with pytest.raises(ValueError, match="absurdly many times"):
        ps.load(path)


def test_newer_inflating_and_foreign_files(path):
    ps.save(X30, path)
    edit(path, "arrays.bin", lambda data: bytes(2**24))
    with pytest.raises(ValueError, match="would inflate"):
        ps.load(path)
    assert not again(np.zeros(2**21), path).any()  # our own files never look like that
    ps.save(X30, path)
    edit(path, "pyspat.json", lambda text: json.dumps(json.loads(text) | {"version": 99}))
    with pytest.raises(ValueError, match=r"version 99 of the format.*Upgrade pyspat") as caught:
        ps.load(path)
    assert "pip" not in caught.value.args[0].removeprefix(path.name)
    with pytest.raises(ValueError, match=r"Open it with ps\.load"):
        ps.read_points(path)
    path.write_bytes(pickle.dumps(X30))
    with pytest.raises(ValueError, match="a pickle"):
        ps.load(path)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"class":"Units"', '"class":"os.system"', "not a class that may be loaded"),
        ('"type":"table"', '"type":"eval"', "not a type that may be loaded"),
        ('"dtype":"<f8"', '"dtype":"|O"', "not a type of array"),
        ('"singular"', '"__class__"', "should not have the fields"),
        ('"singular":"unit"', '"singular":3', "must be a text"),
        ("[30,2]", "[30000000000,2]", "more bytes than it has"),
        ("[30,2]", "[29,2]", "do not fit together"),
        ('"number":0', '"number":2', "does not come before it"),
        ('"root":', '"root":' + "[" * 5000, "does not follow"),
    ],
    ids=lambda text: text[:20],
)
def test_edited_files(path, old, new, words):
    ps.save(X30, path)
    replace(path, old, new)
    with pytest.raises(ValueError, match=words):
        ps.load(path)


@pytest.mark.parametrize(
    "code",
    [
        "amacrine", "waterstriders", "demohyper", "bei.extra", "murchison", "gorillas", "heather",
        "Kinhom(cells, sigma = 0.3)", "Gest(cells)", "Kdot(amacrine)", "pcf(Kest(cells))",
        "bw.diggle(cells)",
        "envelope(cells, nsim = 3, savefuns = TRUE, savepatterns = TRUE, verbose = FALSE)",
        "density(cells, dimyx = 8)", "table(marks(amacrine))",
    ],
)  # fmt: skip
def test_objects_from_r_go_back_as_they_came(path, code):
    value = in_r(code)
    assert in_r("identical(a, b)", a=again(value, path), b=value)


def test_code_among_rs_notes_is_left_out_aloud(path):
    with pytest.warns(ps.PyspatWarning, match=r"\['helper'\] is an R object of class 'function'"):
        loaded = again(in_r("structure(cells, helper = function() 1, note = 'kept')"), path)
    assert in_r("paste(attr(X, 'note'), is.null(attr(X, 'helper')))", X=loaded) == "kept TRUE"


def test_no_conversion_of_a_loaded_object_runs_code_from_the_file(path):
    K = ps.r.Kest(X30)
    ps.save(K, path)
    replace(path, '"items":["symbol","K"]', '"items":["symbol","stop"]')
    loaded = pickle.loads(pickle.dumps(ps.load(path)))
    assert in_r("deparse(attr(K, 'ylab'))", K=loaded) == "plain(stop)(r)"
    ps.save(K, path)
    replace(path, '".~r"', '"stop(1) ~ r"')
    with pytest.warns(ps.PyspatWarning, match="more than arithmetic"):
        assert in_r("attr(K, 'fmla')", K=ps.load(path)) == ".~r"
    ps.save(K, path)
    replace(path, '"keys":[],"items":[]}]', '"keys":["r"],"items":["function"]}]')
    with pytest.raises(ValueError, match="double, integer or logical"):
        ps.load(path)


def test_the_unit_of_times_is_saved_and_written(path):
    def in_ms(values):
        return pd.Series(values, name="time (ms)")

    track = ps.cox.Track(in_ms([0.0, 20, 40, 60]), [[0, 0], [1, 1], [2, 0], [3, 1]])
    assert again(track, path)._time_unit == "ms"
    ps.write_track(track, table := path.with_suffix(".csv"))
    assert table.read_text().startswith("t (ms),x,y")
    rng = np.random.default_rng(0)
    trains = [in_ms(np.sort(rng.uniform(0, 1000, 30))) for _ in range(6)]
    ps.write_event_times(trains, table)
    assert table.read_text().startswith("replicate,time (ms)\n")
    model = again(ps.replicated.KernelComponents(1, domain=in_ms([0, 1000])).fit(trains), path)
    seconds = [(train / 1000).rename("time (s)") for train in trains]
    np.testing.assert_allclose(model.transform(seconds), model.transform(trains), atol=1e-9)
