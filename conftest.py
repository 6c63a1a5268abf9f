"""Fixtures shared by the tests and by the examples in docstrings."""

import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import pyspat as ps

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(ps=ps, np=np, pd=pd)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def data_folder():
    """The folder of real data sets, which may not be bundled."""
    folder = os.environ.get("PYSPAT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real data sets: set PYSPAT_DATA to their folder")
    return Path(folder)
