"""The format is a promise. If a test here fails, see "Changing the format" in saved-format.md."""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest

import pyspat as ps
from pyspat.io import _classes
from pyspat.io._encode import Encoder, state_of
from tests.io.examples import FIXTURES, PROBES, build, flat
from tests.zoo import ignoring, in_r

KEPT = sorted(FIXTURES.glob("version*/*.pyspat"))
LATEST = FIXTURES / f"version{_classes.VERSION}"


@pytest.fixture(scope="module")
def examples():
    return build()


def objects_within(value):
    encoder = Encoder()
    with ignoring():
        encoder.encode(value)
    return [(_classes.name_of(type(item)), item) for _, item in encoder._seen.values()]


@pytest.mark.parametrize("path", KEPT, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_files_of_every_version_give_the_values_that_were_saved(path):
    expected = json.loads((path.parent / "values.json").read_text())[path.stem]
    close = [pytest.approx(v, 1e-7, 1e-10) if isinstance(v, float) else v for v in expected]
    assert flat(PROBES[path.stem](ps.load(path))) == close


def test_a_kept_posterior_and_kept_models_go_on_working():
    posterior = ps.load(FIXTURES / "version1" / "Posterior.pyspat")
    lower, upper = posterior.band(0.9)
    assert (lower >= posterior.model.background).all()
    assert (upper > lower).any()
    model = ps.load(FIXTURES / "version1" / "MultiplicativeComponents.pyspat")
    with ignoring():
        assert model.fit(model.simulate(30, rng=0)).scores_.shape == (30, 1)
    envelope = ps.load(FIXTURES / "version1" / "PointwiseEnvelope.pyspat")
    assert (
        in_r("paste(class(e)[1], deparse(attr(e, 'ylab')), unitname(e)$plural)", e=envelope)
        == "envelope K(r) m"
    )


def test_the_fixtures_hold_every_class():
    held = {name for path in LATEST.glob("*.pyspat") for name, _ in objects_within(ps.load(path))}
    assert held == set(_classes.FIELDS)


def test_todays_objects_have_exactly_the_fields_of_the_format(examples):
    found = objects_within(examples)
    assert {name for name, _ in found} == set(_classes.FIELDS)
    for name, item in found:
        stored = {field.attribute for field in _classes.FIELDS[name]}
        assert state_of(item) <= stored, name
        assert all(hasattr(item, attribute) for attribute in stored), name


@pytest.mark.parametrize("name", _classes.FIELDS)
def test_declared_fields_are_those_of_the_format(name):
    """This sees a new field even if it has a default, and no example sets it."""
    kind, fields = _classes.class_of(name), _classes.FIELDS[name]
    if dataclasses.is_dataclass(kind):
        declared = {field.name for field in dataclasses.fields(kind)}
    elif hasattr(kind, "get_params"):
        declared, fields = set(kind().get_params()), [f for f in fields if not f.fitted]
    else:
        declared = {name for base in kind.__mro__ for name in inspect.get_annotations(base)}
    assert declared - {"_extras"} == {field.attribute for field in fields}


def test_every_public_class_is_saved_or_is_known_not_to_be():
    packages = (ps, ps.marks, ps.replicated, ps.cox)
    public = [getattr(package, name) for package in packages for name in package.__all__]
    kinds = [kind for kind in public if inspect.isclass(kind) and not issubclass(kind, Exception)]
    assert {kind.__name__ for kind in kinds if not _classes.name_of(kind)} == {"RObject", "Basis"}


def test_the_manual_lists_the_same_classes_and_fields():
    page = (Path(__file__).parents[2] / "docs" / "saved-format.md").read_text(encoding="utf-8")
    section = page.split("## Classes")[1].split("\n## ")[0]
    listed = {
        name: re.findall(r"`(\w+)` \((\w+\??)\)", fields)
        for name, fields in re.findall(r"(?m)^\| `(\w+)` \| (.*) \|$", section)
    }
    assert listed == {
        name: [(field.name, field.kind) for field in fields]
        for name, fields in _classes.FIELDS.items()
    }


def test_what_is_saved_today_is_loaded_exactly(examples, tmp_path):
    with ignoring():
        ps.save(examples, tmp_path / "all.pyspat")
    loaded = ps.load(tmp_path / "all.pyspat")
    for name, example in examples.items():
        assert type(loaded[name]) is type(example)
        assert flat(PROBES[name](loaded[name])) == flat(PROBES[name](example)), name
    np.testing.assert_array_equal(loaded["Posterior"].band(), examples["Posterior"].band())
    assert not loaded["PointPattern"].xy.flags.writeable
    assert loaded["Hyperframe"]["pattern"][0].window is loaded["Hyperframe"]["pattern"][1].window


def test_a_migration_runs_on_older_files(monkeypatch):
    def doubled(name, fields):
        return name, fields | {"multiplier": 2 * fields["multiplier"]}

    monkeypatch.setitem(_classes.MIGRATIONS, _classes.VERSION, doubled)
    monkeypatch.setattr(_classes, "VERSION", _classes.VERSION + 1)
    assert str(ps.load(FIXTURES / "version1" / "Units.pyspat")) == "1324 microns"
