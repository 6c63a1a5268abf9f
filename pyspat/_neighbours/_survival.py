"""The share of nearest distances that exceed r, when the boundary hides some of them.

A place with the *clearance* b from the boundary shows its nearest distance d only if d <= b. If
not, it shows that d exceeds b: it is censored there (Baddeley and Gill's Kaplan-Meier estimator).
Nothing is binned, so the value at one r does not depend on the others.
"""

from __future__ import annotations

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._compiled import compiled


def survival(
    distance: FloatArray, clearance: FloatArray, r: FloatArray, correction: str, slack: float
) -> FloatArray:
    """1 - G or 1 - F. Lengths within ``slack`` are equal. Those past r[-1] need not be exact."""
    radii = r + slack
    if correction == "none":
        return 1 - _count_up_to(distance, radii) / len(distance)
    if correction == "border":
        # A place counts at the r below its clearance, and survives those below both lengths.
        counted = len(distance) - _count_up_to(clearance, radii)
        surviving = len(distance) - _count_up_to(np.minimum(distance, clearance), radii)
        return np.asarray(surviving / np.where(counted > 0, counted, np.nan))
    seen, censored = _split(distance, clearance, slack, radii[-1])
    return _product_limit(np.sort(seen), np.sort(censored), len(distance), radii)


def _count_up_to(lengths: FloatArray, radii: FloatArray) -> FloatArray:
    return np.searchsorted(np.sort(lengths), radii, side="right").astype(np.float64)


@compiled
def _split(
    distance: FloatArray, clearance: FloatArray, slack: float, limit: float
) -> tuple[FloatArray, FloatArray]:
    """The distances that are seen, and where the others are censored, as far as the limit."""
    seen, censored = np.empty(len(distance)), np.empty(len(distance))
    n_seen = n_censored = 0
    for i in range(len(distance)):
        if distance[i] <= min(clearance[i] + slack, limit):
            seen[n_seen] = distance[i]
            n_seen += 1
        elif clearance[i] + slack < limit:
            censored[n_censored] = clearance[i] + slack
            n_censored += 1
    return seen[:n_seen], censored[:n_censored]


@compiled
def _product_limit(
    seen: FloatArray, censored: FloatArray, count: int, radii: FloatArray
) -> FloatArray:
    """Each place that is censored hands its share on to those still at risk."""
    values = np.empty(len(radii))
    at_risk, shares, n_seen, n_censored = count, 1.0, 0, 0
    for k in range(len(radii)):
        while n_seen < len(seen) and seen[n_seen] <= radii[k]:
            before = at_risk
            while n_censored < len(censored) and censored[n_censored] < seen[n_seen]:
                at_risk, n_censored = at_risk - 1, n_censored + 1
            if at_risk < before:
                shares *= before / at_risk
            at_risk, n_seen = at_risk - 1, n_seen + 1
        values[k] = shares * at_risk / count
    return values
