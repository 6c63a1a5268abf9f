"""The public interface as plain data.

To pin a release, run this file with that release on the path, and keep what it prints beside it.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import json
from unittest import mock

import pyspat
from pyspat.cli import main

SPECIAL = {
    *("__array__", "__call__", "__contains__", "__float__", "__getitem__", "__iter__", "__len__"),
    *("__add__", "__radd__", "__sub__", "__mul__", "__rmul__", "__truediv__"),
}


def public_modules():
    """pyspat, and each module that it offers by name."""
    offered = [getattr(pyspat, name) for name in ("simulate", "datasets", *pyspat._SUBPACKAGES)]
    return [pyspat, *offered]


def parameters(function):
    """Each as its name, its kind and its default."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception's constructor, which is Python's
        return []
    return [[one.name, one.kind.name, default_of(one)] for one in found]


def default_of(parameter):
    if parameter.default is parameter.empty:
        return "required"
    return getattr(parameter.default, "__name__", None) or repr(parameter.default)


def is_ours(kind):
    return kind.__module__.partition(".")[0] == "pyspat"


def members(kind):
    """Attributes as None, and methods as their parameters."""
    found = {}
    for base in filter(is_ours, reversed(kind.__mro__)):
        found |= dict.fromkeys(inspect.get_annotations(base))
        for name, value in vars(base).items():
            method = getattr(kind, name, None)
            if inspect.isroutine(value) and callable(method):
                found[name] = parameters(method)
            elif value is not None:
                found[name] = None
    if dataclasses.is_dataclass(kind):
        found |= dict.fromkeys(field.name for field in dataclasses.fields(kind))
    return {name: found[name] for name in sorted(found) if name[0] != "_" or name in SPECIAL}


def describe(value):
    if inspect.isclass(value):
        bases = [base.__name__ for base in value.__mro__[1:] if is_public_base(base)]
        return {"parameters": parameters(value), "bases": bases, "members": members(value)}
    return {"parameters": parameters(value)} if inspect.isroutine(value) else {}


def is_public_base(kind):
    if not is_ours(kind):
        return kind.__name__[0] != "_"
    return any(getattr(module, kind.__name__, None) is kind for module in public_modules())


def flags():
    """Every argument of every command."""
    parsing = mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True)
    with parsing as parse, contextlib.suppress(SystemExit):
        parse.side_effect = SystemExit
        main([])
    (commands,) = parse.call_args.args[0]._subparsers._group_actions
    return {
        f"{command} {flag}": {
            "default": repr(action.default),
            "nargs": action.nargs,
            "required": action.required,
            "choices": action.choices and list(action.choices),
        }
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def interface():
    names = {
        f"{module.__name__}.{name}": describe(getattr(module, name))
        for module in public_modules()
        for name in module.__all__
    }
    return {"names": names, "flags": flags()}


def places():
    """Where each public function and class says that it lives, which is what a pickle holds."""
    values = [getattr(module, name) for module in public_modules() for name in module.__all__]
    named = [value for value in values if inspect.isclass(value) or inspect.isroutine(value)]
    return sorted({f"{value.__module__}:{value.__qualname__}" for value in named})


def resolve(place):
    module, _, name = place.partition(":")
    return getattr(importlib.import_module(module), name)


if __name__ == "__main__":
    pinned = interface() | {"places": dict.fromkeys(places(), "")}
    sections = [
        f'"{section}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in pinned.items()
    ]
    print("{" + ",\n".join(sections) + "}")
