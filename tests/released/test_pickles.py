"""Pickles that a release made go on opening. These files are never written again."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from tests.saving.examples import FIXTURES, PROBES, flat
from tests.zoo import X30

FOLDER = Path(__file__).with_name("c18c77b-pickles")
VALUES = json.loads((FIXTURES / "version1" / "values.json").read_text())


def unpickled(name):
    if int(pd.__version__.partition(".")[0]) < 3:
        pytest.skip("the pickles hold tables of pandas 3, which older pandas cannot read")
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", VALUES)
def test_a_pickle_gives_the_values_of_its_release(name):
    expected = [pytest.approx(v, 1e-5, 1e-8) if isinstance(v, float) else v for v in VALUES[name]]
    found = unpickled(name)
    assert flat(PROBES[name](found)) == expected
    assert repr(found)


def test_functions_null_models_and_objects_from_r():
    others = unpickled("others")
    assert others["statistic"](X30).r[-1] == 0.1
    assert [len(null.simulate(X30, rng=0)) for null in others["nulls"][:1]] == [30]
    assert others["nulls"][2] == ps.simulate.Thomas(25, 0.02, 7)
    assert others["r_function"](X30).name == "K"
    assert ps.r.lengths_psp(others["handle"]) == pytest.approx(np.sqrt(2))
    assert isinstance(others["error"], ps.RError)
    assert others["r_array"].attrs == {"note": "kept"}
    assert others["r_list"] == [1, "a"]
