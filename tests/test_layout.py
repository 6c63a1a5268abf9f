"""The rules of docs/architecture.md, and the list of public names."""

import ast
import graphlib
import inspect
from pathlib import Path

import pytest

import pyspat as ps
from tests.released.interface import public_modules

PACKAGE = Path(ps.__file__).parent
LAYERS = [
    ["_version", "_moved", "drawing"],
    ["core"],
    ["bridge"],
    ["_neighbours"],
    ["kernel"],
    ["pairs"],
    ["simulate"],
    ["envelopes"],
    ["marks", "groups", "replicated", "cox"],
    ["crosscheck"],
    ["saving"],
    ["io"],
    ["datasets"],
    ["cli"],
    ["__init__", "__main__"],
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}
MOST_FILES = 16  # in one folder, beside __init__.py


def sources(package):
    """The text of each module, by its dotted name."""
    return {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path.read_text("utf-8")
        for path in package.rglob("*.py")
    }


def nodes_within(tree, is_block):
    return {node for block in ast.walk(tree) if is_block(block) for node in ast.walk(block)}


def is_for_types(node):
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


def imports(text):
    """Each imported name, and when it is imported: at "start", on a "call", or for "types"."""
    tree = ast.parse(text)
    in_functions = nodes_within(tree, lambda node: isinstance(node, ast.FunctionDef))
    for_types = nodes_within(tree, is_for_types)
    for node in ast.walk(tree):
        when = "types" if node in for_types else "call" if node in in_functions else "start"
        if isinstance(node, ast.Import):
            yield from ((alias.name, when) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "Relative imports would escape these checks."
            yield from ((f"{node.module}.{alias.name}", when) for alias in node.names)


def imports_that_point_down(modules):
    faults = []
    for module, text in modules.items():
        own = module.split(".")[1]
        for name, when in imports(text):
            top, other = [*name.split("."), ""][:2]
            if top == "rpy2" and (own, when) != ("bridge", "call"):
                faults.append((module, name))
            if top == "pyspat" and other != own and HEIGHT[other] >= HEIGHT[own]:
                faults.append((module, name))
    return faults


def a_circle(modules):
    """Files that import each other when the code runs, inside functions too, or None."""
    graph = {module: set() for module in modules}
    for module, text in modules.items():
        for name, when in imports(text):
            holder = name.rpartition(".")[0]
            candidates = [name, f"{name}.__init__", holder, f"{holder}.__init__"]
            found = next((one for one in candidates if one in modules), None)
            if found is not None and when != "types":
                graph[module].add(found)
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_imports_point_towards_the_core_and_rpy2_stays_in_the_bridge():
    assert imports_that_point_down(sources(PACKAGE)) == []


def test_no_files_import_each_other_in_a_circle():
    assert a_circle(sources(PACKAGE)) is None


def test_the_checks_see_inside_functions():
    modules = {
        "pyspat.core._a": "def plot():\n    from pyspat.pairs._b import draw",
        "pyspat.pairs._b": "from pyspat.core import _a",
    }
    assert imports_that_point_down(modules) == [("pyspat.core._a", "pyspat.pairs._b.draw")]
    assert set(a_circle(modules)) == set(modules)


def test_no_folder_is_a_heap():
    folders = {path.parent for path in PACKAGE.rglob("*.py")}
    counts = {folder.name: len(list(folder.glob("*.py"))) - 1 for folder in folders}
    assert {name: count for name, count in counts.items() if count > MOST_FILES} == {}


@pytest.mark.parametrize("module", public_modules(), ids=lambda module: module.__name__)
def test_nothing_is_exported_but_the_public_names(module):
    exposed = {
        key for key, value in vars(module).items() if key[0] != "_" and not inspect.ismodule(value)
    }
    assert exposed <= set(module.__all__)


def test_the_lazy_names_complete():
    assert {"cox", "marks", "replicated", "converter"} <= set(dir(ps))
