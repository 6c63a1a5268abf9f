"""Fixtures shared by the tests and by the examples in docstrings."""

import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import pyspat as ps

matplotlib.use("Agg")
os.environ.pop("PYSPAT_ENGINE", None)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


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


@pytest.fixture(scope="session")
def get_package():
    if not ps.r.requireNamespace("GET", quietly=True):
        pytest.skip("needs the R package GET, which is on CRAN but not in Debian")
