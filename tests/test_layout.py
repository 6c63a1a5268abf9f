"""The rules of docs/architecture.md, and the list of public names."""

import ast
import importlib
import inspect
from pathlib import Path

import pytest

import pyspat as ps

PACKAGE = Path(ps.__file__).parent
LAYERS = [
    ["_version"],
    ["core"],
    ["bridge"],
    ["_neighbours"],
    ["kernel"],
    ["pairs"],
    ["simulate"],
    ["envelopes"],
    ["marks", "replicated", "cox"],
    ["crosscheck"],
    ["io"],
    ["datasets"],
    ["plotting"],
    ["cli"],
    ["__init__", "__main__"],
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}
PUBLIC = [
    "pyspat",
    *(f"pyspat.{name}" for name in ("simulate", "datasets", "replicated", "marks", "cox")),
]


def imports(path):
    """Each imported module, and whether it is imported inside a function."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    lazy = {node for f in ast.walk(tree) if isinstance(f, ast.FunctionDef) for node in ast.walk(f)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node in lazy) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((f"{node.module}.{alias.name}", node in lazy) for alias in node.names)


def test_imports_point_towards_the_core_and_rpy2_stays_in_the_bridge():
    faults = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for module, lazy in imports(path):
            top, other = [*module.split("."), ""][:2]
            if top == "rpy2" and not (own == "bridge" and lazy):
                faults.append((path.name, module))
            if top == "pyspat" and other != own and not (other == "plotting" and lazy):
                faults += [(path.name, module)] * (HEIGHT[other] >= HEIGHT[own])
    assert faults == []


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_are_documented_and_nothing_else_is_exported(name):
    module = importlib.import_module(name)
    exposed = {
        key for key, value in vars(module).items() if key[0] != "_" and not inspect.ismodule(value)
    }
    assert exposed <= set(module.__all__)
    assert [key for key in module.__all__ if not getattr(module, key).__doc__] == []


def test_the_lazy_names_complete():
    assert {"cox", "marks", "replicated", "converter"} <= set(dir(ps))
