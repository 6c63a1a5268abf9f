"""How a converter is found."""

import ast
import inspect
import pkgutil
from importlib import import_module

import pytest

import pyspat as ps
from pyspat.bridge import _convert, _sexp, converters
from tests.zoo import in_r


@pytest.fixture
def tables(monkeypatch):
    """Whatever a test registers is forgotten after it."""
    for name in ("_readers_by_class", "_readers_by_family", "_writers"):
        monkeypatch.setattr(_convert, name, dict(getattr(_convert, name)))


@pytest.mark.parametrize("order", [list, reversed])
def test_the_nearest_class_writes_whatever_the_order_of_registration(tables, order):
    class Tree(dict):
        pass

    class Oak(Tree):
        pass

    class Sapling(Oak):
        pass

    for kind in order([Tree, Oak]):
        _convert.writes(kind)(lambda value, memo, name=kind.__name__: _sexp.strings([name]))
    assert [ps.r.identity(kind()) for kind in (Tree, Oak, Sapling)] == ["Tree", "Oak", "Oak"]


@pytest.mark.parametrize("order", [list, reversed])
def test_the_most_specific_reader_wins_whatever_the_order_of_registration(tables, order):
    claims = {
        "any tree": _convert.reads_family(("tree",)),
        "any oak": _convert.reads_family(("oak", "tree")),
        "just an oak": _convert.reads(("oak", "tree")),
    }
    for answer in order(claims):
        claims[answer](lambda view, answer=answer: answer)

    def read(*classes):
        return in_r("structure(list(), class = classes)", classes=classes)

    assert read("ash", "tree") == "any tree"
    assert read("young", "oak", "tree") == "any oak"
    assert read("oak", "tree") == "just an oak"
    assert isinstance(read("tree", "stump"), ps.RObject)


def test_no_two_converters_claim_the_same_class(tables):
    with pytest.raises(ValueError, match="already has the converter window_to_r"):
        _convert.writes(ps.Window)(print)
    with pytest.raises(ValueError, match="already has the converter window_from_r"):
        _convert.reads(("owin",))(print)


def test_every_module_that_registers_a_converter_is_listed():
    decorators = {"reads", "reads_family", "reads_type", "writes"}
    registering = {
        module.name
        for module in pkgutil.iter_modules(converters.__path__)
        if decorators & vars(import_module(f"{converters.__name__}.{module.name}")).keys()
    }
    nodes = ast.walk(ast.parse(inspect.getsource(converters)))
    assert registering == {node.name for node in nodes if isinstance(node, ast.alias)}
