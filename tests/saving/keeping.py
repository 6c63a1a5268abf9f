"""Fixtures: a small object of each class that can be saved, with what it said before it was saved.

To add a class, or a version of one, call `keep` on a small example from simulated data, and commit
the file that it writes. A released fixture is never written again.
"""

import inspect
import numbers

import numpy as np
import pandas as pd

import pyspat as ps
from pyspat.saving._classes import label_of, name_of
from pyspat.saving._encode import Encoder
from tests.saving.examples import FIXTURES
from tests.zoo import ignoring

BY_CLASS = FIXTURES / "classes"
_PLAIN = str | numbers.Real | np.ndarray | pd.DataFrame | pd.Series


def statements(example):
    """Its public attributes that are plain values, and its table."""
    names = [name for name in dir(example) if not name.startswith("_")]
    found = {name: getattr(example, name, None) for name in names}
    if inspect.ismethod(found.get("to_frame")):
        found["to_frame"] = example.to_frame()
    return {name: value for name, value in found.items() if is_plain(value)}


def is_plain(value):
    if isinstance(value, np.ndarray):
        return value.dtype != object
    return isinstance(value, _PLAIN)


def keep(example):
    path = BY_CLASS / f"{label_of(type(example).__name__)}.pyspat"
    if path.exists():
        raise FileExistsError(f"{path} exists. Remove it first only if it was never released.")
    BY_CLASS.mkdir(exist_ok=True)
    ps.save({"example": example, "statements": statements(example)}, path)


def objects_within(value):
    """Each object of a saved class that the value holds, with its name in a file."""
    encoder = Encoder()
    with ignoring():
        encoder.encode(value)
    return [(name_of(type(item)), item) for _, item in encoder._seen.values()]


def kept_examples():
    """An object of each class in the fixtures: that of its own file, if it has one."""
    loaded = [ps.load(path) for path in sorted(FIXTURES.glob("version1/*.pyspat"))]
    loaded += [ps.load(path)["example"] for path in sorted(BY_CLASS.glob("*.pyspat"))]
    within = [item for _, item in objects_within(loaded)]
    return {type(item): item for item in [*within, *loaded]}
