"""The format is a promise. If a test here fails, see "Changing the format" in saved-format.md."""

import dataclasses
import functools
import inspect
import json

import numpy as np
import pytest

import pyspat as ps
from pyspat.saving import _classes
from pyspat.saving._encode import state_of
from tests.released.interface import public_modules
from tests.saving.examples import FIXTURES, PROBES, build, flat
from tests.saving.keeping import BY_CLASS, objects_within, statements
from tests.zoo import ignoring, in_r

KEPT = sorted(FIXTURES.glob("version*/*.pyspat"))


@pytest.fixture(scope="module")
def examples():
    return build()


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


@pytest.mark.parametrize("path", sorted(BY_CLASS.glob("*.pyspat")), ids=lambda path: path.stem)
def test_a_class_still_says_what_it_said_when_it_was_kept(path):
    kept = ps.load(path)
    now = statements(kept["example"])
    for name, then in kept["statements"].items():
        close = [pytest.approx(v, 1e-7, 1e-10) if isinstance(v, float) else v for v in flat(then)]
        assert flat(now[name]) == close, name


def test_the_fixtures_hold_every_class():
    paths = FIXTURES.glob("*/*.pyspat")
    held = {name for path in paths for name, _ in objects_within(ps.load(path))}
    assert held == set(_classes.MODULES)
    later = [label for label in map(_classes.label_of, _classes.MODULES) if "@" in label]
    assert [label for label in later if not (BY_CLASS / f"{label}.pyspat").exists()] == []


def test_todays_objects_have_exactly_the_fields_of_the_format(examples):
    found = objects_within([examples, [ps.load(path) for path in BY_CLASS.glob("*.pyspat")]])
    assert {name for name, _ in found} == set(_classes.MODULES)
    for name, item in found:
        stored = {field.attribute for field in _classes.fields_of(name)}
        assert state_of(item) <= stored, name
        assert all(hasattr(item, attribute) for attribute in stored), name


def is_derived(member):
    return isinstance(member, property | functools.cached_property)


@pytest.mark.parametrize("name", _classes.MODULES)
def test_declared_fields_are_those_of_the_format(name):
    """This sees a new field even if it has a default, and no example sets it."""
    kind, fields = _classes.class_of(name), _classes.fields_of(name)
    if dataclasses.is_dataclass(kind):
        declared = {field.name for field in dataclasses.fields(kind)}
    elif hasattr(kind, "get_params"):
        declared, fields = set(kind().get_params()), [f for f in fields if not f.fitted]
    else:
        annotated = [
            pair for base in kind.__mro__ for pair in inspect.get_annotations(base).items()
        ]
        declared = {name for name, text in annotated if not str(text).startswith("ClassVar")}
        declared -= {name for name in declared if is_derived(getattr(kind, name, None))}
    assert declared - {"_extras"} == {field.attribute for field in fields}


def test_every_public_class_is_saved_or_is_known_not_to_be():
    packages = [package for package in public_modules() if package is not ps.simulate]
    public = [getattr(package, name) for package in packages for name in package.__all__]
    kinds = [kind for kind in public if inspect.isclass(kind) and not issubclass(kind, Exception)]
    assert {kind.__name__ for kind in kinds if not _classes.name_of(kind)} == {"RObject", "Basis"}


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


def with_a_migration(monkeypatch):
    def doubled(fields):
        return fields | {"multiplier": 2 * fields["multiplier"]}

    later = dataclasses.replace(ps.Units._saved, migrations=[doubled])
    monkeypatch.setattr(ps.Units, "_saved", later)


def test_a_migration_runs_on_older_files(monkeypatch):
    with_a_migration(monkeypatch)
    assert str(ps.load(FIXTURES / "version1" / "Units.pyspat")) == "1324 microns"


def test_a_later_version_of_one_class_closes_only_the_files_that_hold_it(monkeypatch, tmp_path):
    with monkeypatch.context() as later_release:
        with_a_migration(later_release)
        ps.save(ps.Units("m", "m", 3), tmp_path / "units.pyspat")
        ps.save(ps.simulate.Thomas(1, 2, 3), tmp_path / "model.pyspat")
        assert ps.load(tmp_path / "units.pyspat").multiplier == 3
    assert ps.load(tmp_path / "model.pyspat").mu == 3
    with pytest.raises(ValueError, match=r"Units is of version 2.*Upgrade"):
        ps.load(tmp_path / "units.pyspat")


def test_a_kept_null_model_simulates_the_same_patterns(tmp_path):
    X = ps.load(FIXTURES / "version1" / "LocalTest.pyspat").pattern
    trend = ps.Image.from_function(lambda x, y: 100 * x, X.window, 8)
    models = [ps.simulate.InhomogeneousPoisson(trend, True), ps.simulate.RandomLabelling()]
    models += [ps.simulate.CompleteRandomness(), ps.simulate.Thomas(9, 0.1, 4)]
    ps.save(models, tmp_path / "nulls.pyspat")
    for model, loaded in zip(models, ps.load(tmp_path / "nulls.pyspat"), strict=True):
        assert loaded.simulate(X, rng=1).equals(model.simulate(X, rng=1))
