"""Adjusting Monte Carlo p-values for their number."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.core._checks import check_choice
from pyspat.core._messages import InPython, Message, Option
from pyspat.core._warnings import warn

_R_SPELLINGS = {"BH": "bh", "fdr": "bh", "none": None}


def resolve_adjustment(adjust: str | None) -> str | None:
    name = _R_SPELLINGS.get(adjust, adjust) if isinstance(adjust, str) else adjust
    return check_choice("adjust", name, (None, "holm", "bh"))


def adjusted(counts: IntArray, total: int, method: str | None) -> FloatArray:
    """The p-values ``counts / total``, as R's ``p.adjust`` has them.

    One division of whole numbers gives each, so that a p-value of exactly alpha stays so.
    """
    if method is None:
        return counts / total
    n, order = len(counts), np.argsort(counts)
    ranks, result = np.arange(1, n + 1), np.empty(n)
    if method == "holm":
        result[order] = np.maximum.accumulate(counts[order] * (n + 1 - ranks) / total)
    else:
        result[order] = np.minimum.accumulate((counts[order] * n / (total * ranks))[::-1])[::-1]
    return np.minimum(result, 1.0)


def warn_if_too_coarse(n: int, n_simulations: int, alpha: float, method: str) -> None:
    """Say so if even the smallest possible p-value could not be rejected alone."""
    needed = math.ceil(n / alpha - 1e-9) - 1
    if n_simulations >= needed:
        return
    fact = f"With {n_simulations} simulations the smallest p-value is 1/{n_simulations + 1}, so"
    if method == "holm":
        warn(
            Message(
                f"{fact} Holm's adjustment over {n} points can never reject at alpha={alpha}. Use ",
                Option("n_simulations", needed),
                " or more, or ",
                Option("adjust", "bh"),
                ".",
            )
        )
    else:
        together = math.ceil(n / (alpha * (n_simulations + 1)) - 1e-9)
        warn(
            Message(
                f"{fact} the Benjamini-Hochberg adjustment can only reject {together} or more "
                "points together. It rejects none, though some have that p-value. To detect fewer, "
                "raise ",
                InPython("n_simulations", Option("n_simulations")),
                f"; {needed} would do for one.",
            )
        )
