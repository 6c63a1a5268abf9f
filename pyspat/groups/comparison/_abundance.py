"""Abundance: keeping it from passing for arrangement, and testing it apart.

A curve from few points is noisy and skewed, so units of a poor and a rich group cannot change
places even if they are arranged alike. Independent thinning leaves K unchanged and makes them
alike in noise. That noise is set by the number of close pairs, which goes as n_i n_j / area, so
what is matched for each type is n / sqrt(area).
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyspat.core._base import BoolArray, FloatArray, IntArray
from pyspat.groups.comparison._design import FEWEST_UNITS, Design
from pyspat.groups.comparison._permutation import PermutationTest, adjusted


def matched_counts(design: Design, counts: IntArray, areas: FloatArray) -> IntArray:
    """Rows by types: the points that each keeps, given those and the area of each image."""
    totals, root = design.totals(counts), np.sqrt(design.totals(areas))[:, None]
    levels = np.column_stack([_matched(design, own) for own in (totals / root).T])
    return np.asarray(np.minimum(np.maximum(np.rint(levels * root), 1), totals), dtype=np.intp)


def _matched(design: Design, own: FloatArray) -> FloatArray:
    """Each comes down to the poorest of its peers: in its unit, or at its quantile of a group.

    So groups that are alike lose little. A group that will not be tested brings no other down.
    """
    members = [np.flatnonzero((design.groups == k) & (own > 0)) for k in range(len(design.labels))]
    fewest = FEWEST_UNITS if design.numbers is None else 1
    members = [
        rows[np.argsort(own[rows], kind="stable")] for rows in members if len(rows) >= fewest
    ]
    levels = own.copy()
    if design.paired and members:
        rows, least = np.concatenate(members), np.full(design.units.max() + 1, np.inf)
        np.minimum.at(least, design.units[rows], own[rows])
        return np.asarray(np.minimum(levels, least[design.units]))
    shares = [(np.arange(len(rows)) + 0.5) / len(rows) for rows in members]
    for rows, at in zip(members, shares, strict=True):
        peers = [np.interp(at, known, own[k]) for k, known in zip(members, shares, strict=True)]
        levels[rows] = np.min(peers, axis=0)
    return levels


def draw_kept(
    design: Design, codes: list[IntArray], wanted: IntArray, rng: np.random.Generator
) -> list[BoolArray]:
    """For each image, which points remain. They are drawn among all the images of a row."""
    keep = [np.ones(len(own), dtype=bool) for own in codes]
    for row, quota in enumerate(wanted):
        images = np.flatnonzero(design.rows == row)
        together = np.concatenate([codes[image] for image in images])
        kept = np.ones(len(together), dtype=bool)
        surplus = np.bincount(together, minlength=len(quota))[: len(quota)] - quota
        for code in np.flatnonzero(surplus):
            kept[rng.permutation(np.flatnonzero(together == code))[: surplus[code]]] = False
        ends = np.cumsum([len(codes[image]) for image in images])
        for image, part in zip(images, np.split(kept, ends[:-1]), strict=True):
            keep[image] = part
    return keep


def abundance_table(
    test: PermutationTest,
    types: tuple[Any, ...],
    counts: IntArray,
    kept: IntArray,
    areas: FloatArray | None,
) -> pd.DataFrame:
    """A row for each type and group. The square root evens out the variance, and allows zeros."""
    design, n_groups = test.design, len(test.design.labels)
    exposure = np.ones(len(counts)) if areas is None else areas
    rates = design.totals(counts) / design.totals(exposure)[:, None]
    pvalues = adjusted([test(np.sqrt(rate)[:, None]) for rate in rates.T])
    of_rows = design.groups == np.arange(n_groups)[:, None]
    of_images = of_rows[:, design.rows].astype(np.intp)
    by_group = {
        "per_image" if areas is None else "intensity": of_rows @ rates / of_rows.sum(1)[:, None],
        "n_points": of_images @ counts,
        "n_kept": of_images @ kept,
        "n_absent": of_images @ (counts == 0),
    }
    columns: dict[str, Any] = {} if types == (None,) else {"type": pd.Index(types).repeat(n_groups)}
    columns["group"] = design.labels.to_flat_index()[np.tile(np.arange(n_groups), len(types))]
    columns |= {name: table.T.ravel() for name, table in by_group.items()}
    return pd.DataFrame(columns | {name: p.repeat(n_groups) for name, p in pvalues.items()})
