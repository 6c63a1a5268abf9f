"""What every public class and function has in common. See "Results" in docs/architecture.md.

A class takes part through its fixture in tests/saving/fixtures.
"""

import ast
import functools
import inspect
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pyspat as ps
from tests.released.interface import is_ours, public_modules
from tests.saving.keeping import kept_examples, statements
from tests.zoo import ignoring

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in public_modules()
    for name in module.__all__
}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
# A handle is R's, and the other two are only ever subclassed.
WITHOUT_EXAMPLE = (ps.RObject, ps.replicated.Basis, ps.simulate.NullModel)
RESULTS = {
    name: kind
    for name, kind in CLASSES.items()
    if kind not in WITHOUT_EXAMPLE and not issubclass(kind, Exception)
}


def having(*names):
    """The classes with any of these attributes."""

    def attributes(kind):
        return {
            *dir(kind),
            *(name for base in kind.__mro__ for name in vars(base).get("__annotations__", ())),
        }

    return [name for name, kind in RESULTS.items() if attributes(kind) & set(names)]


@functools.cache
def examples():
    return kept_examples()


@pytest.fixture
def example(name):
    return examples()[RESULTS[name]]


def assert_same_statements(found, expected):
    assert type(found) is type(expected)
    np.testing.assert_equal(*(plain(statements(one)) for one in (found, expected)))


def plain(values):
    tables = pd.DataFrame | pd.Series
    return {k: v.to_csv() if isinstance(v, tables) else v for k, v in values.items()}


@pytest.mark.parametrize("name", [*CLASSES, *FUNCTIONS])
def test_it_gives_its_public_module(name):
    assert f"{PUBLIC[name].__module__}.{PUBLIC[name].__qualname__}" == name


@functools.cache
def written_docstrings():
    """From the source, since a dataclass makes one up where none was written."""
    trees = [ast.parse(path.read_text("utf-8")) for path in Path(ps.__file__).parent.rglob("*.py")]
    classes = [node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    return {(node.name, ast.get_docstring(node)) for node in classes}


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_and_its_public_members_have_docstrings(name):
    kind = CLASSES[name]
    assert (kind.__name__, inspect.cleandoc(kind.__doc__ or "")) in written_docstrings()
    undocumented = [
        member
        for base in filter(is_ours, kind.__mro__)
        for member, value in vars(base).items()
        if member[0] != "_"
        and (inspect.isroutine(value) or isinstance(value, property))
        and not inspect.getdoc(getattr(kind, member))
    ]
    assert undocumented == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns(name):
    function = FUNCTIONS[name]
    assert function.__doc__
    if function.__annotations__["return"] != "None":
        assert "\nReturns\n-------\n" in inspect.getdoc(function)


@pytest.mark.parametrize("name", RESULTS)
def test_it_prints_briefly_and_by_name(name, example):
    assert type(example).__name__ in repr(example)
    assert " object at 0x" not in repr(example)
    assert len(repr(example)) < 2500


@pytest.mark.parametrize("name", RESULTS)
def test_it_survives_pickling_and_saving(name, example, tmp_path):
    assert_same_statements(pickle.loads(pickle.dumps(example)), example)
    ps.save(example, tmp_path / "example.pyspat")
    assert_same_statements(ps.load(tmp_path / "example.pyspat"), example)


@pytest.mark.parametrize("name", having("plot"))
def test_it_draws_on_the_given_axes_or_returns_a_figure(name, example):
    if isinstance(example, ps.NamedList):
        example = example[:1]  # its other item is a number
    if "ax" in inspect.signature(example.plot).parameters:
        ax = Figure().add_subplot()
        assert example.plot(ax=ax) is ax
        panels = [ax]
    else:
        with ignoring():
            panels = example.plot().axes
    assert all(isinstance(ax, Axes) for ax in panels)
    assert panels[0].has_data()


@pytest.mark.parametrize("name", having("pvalue", "pvalues", "rejected"))
def test_every_test_has_one_shape(name, example):
    """Numbers, or for a test at each point arrays of them."""
    assert np.shape(example.statistic) == np.shape(example.pvalue) == np.shape(example.rejected)
    assert np.isfinite(example.statistic).all()
    assert np.all((example.pvalue >= 0) & (example.pvalue <= 1))
    assert np.array_equal(example.rejected, example.pvalue <= example.alpha)
    assert len(example.to_frame()) > 0
    assert isinstance(example.to_frame(), pd.DataFrame)
    assert callable(example.plot)


@pytest.mark.parametrize("name", having("r"))
def test_every_curve_has_the_same_names(name, example):
    curve = example.central if isinstance(example, ps.CentralRegion) else example.values
    assert curve.shape[-1] == len(example.r)
    assert isinstance(example.name, str)
    assert isinstance(example.units, ps.Units)
    assert isinstance(example.to_frame(), pd.DataFrame)
    assert callable(example.plot)


@pytest.mark.parametrize("name", having("lower", "upper", "bound", "path_bound"))
def test_every_band_has_the_same_names(name, example):
    assert example.lower.shape == example.central.shape == example.upper.shape
    assert not (example.lower > example.upper).any()
    if hasattr(example, "pvalue") or hasattr(example, "observed") or hasattr(example, "outside"):
        np.testing.assert_array_equal(example.observed, example.values)
        beyond = (example.observed < example.lower) | (example.observed > example.upper)
        np.testing.assert_array_equal(example.outside, beyond)
