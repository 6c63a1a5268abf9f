"""Two studies of tissue, each with images within patients within groups."""

from __future__ import annotations

import pandas as pd

from pyspat.datasets._files import path


def pancreas_cells() -> pd.DataFrame:
    """253,777 cells of 16 types in 120 images of the pancreas, from 12 donors.

    The columns are ``image``, ``donor``, ``stage`` of type 1 diabetes (Non-diabetic, Onset or
    Long-duration, with four donors each), ``part`` of the organ, ``x`` and ``y`` in whole pixels,
    and ``type``. The source gives no windows. From Damond and others (2019), *Cell Metabolism* 29,
    755-768, in the subset of the R package spicyR (Canete and others 2022).

    Returns
    -------
    pandas.DataFrame
        A row for each cell.
    """
    return pd.read_csv(path("damond_diabetes_cells.csv.gz"))


def colorectal_cells() -> pd.DataFrame:
    """258,385 cells of 11 types in 140 images of colorectal tumours, from 35 patients.

    The columns are ``image``, ``patient``, ``group`` (the source's codes: 1 for 17 patients, and 2
    for 18), ``x`` and ``y`` in whole pixels, and ``type``. The source gives no windows. From
    Schürch and others (2020), *Cell* 182, 1341-1359, with types merged by S. Seal and others for
    the R package SpaceANOVA.

    Returns
    -------
    pandas.DataFrame
        A row for each cell.
    """
    return pd.read_csv(path("schurch_crc_cells.csv.gz"))


def colorectal_pvalues() -> pd.DataFrame:
    """SpaceANOVA's published p-values for a difference between the groups of `colorectal_cells`.

    They are those of its univariate test of the pair correlation, by S. Seal and others.

    Returns
    -------
    pandas.DataFrame
        ``from``, ``to`` and ``p``, for each of the 121 ordered pairs of types.
    """
    return pd.read_csv(path("schurch_spaceanova_pvalues.csv.gz"))
