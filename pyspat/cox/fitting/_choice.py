"""Choosing the place field's degree and the history's reach by the quick filter's evidence."""

from __future__ import annotations

import math

import numpy as np

from pyspat.core._base import FloatArray, IntArray
from pyspat.cox.fitting._lags import candidate_edges
from pyspat.cox.fitting._place import Place
from pyspat.cox.fitting._quick import DECAY, JUMP_MEAN, N_SCALARS, SPEED
from pyspat.cox.fitting._recording import Recording
from pyspat.cox.fitting._surface import Point, Surface
from pyspat.cox.track._track import Track

_HIGHEST, _HIGHEST_ON_A_LINE = 8, 12
_PATIENCE = 2  # degrees in a row that are no better
_CLEAR = 2.0  # the gain in log evidence for which a degree or a history is worth its cost
_ROUGHLY = 0.1

Fitted = tuple[Surface, Point]


def choose(
    track: Track,
    events: FloatArray,
    place: Place,
    degree: int | None,
    history: bool,
    rng: np.random.Generator,
) -> tuple[Surface, Point, FloatArray | None]:
    """The chosen form and its top, and the scalars of any other top that fits about as well."""
    data = Recording(track, events, place, candidate_edges(events))
    first = (2 if place.moves else 0) if degree is None else min(degree, 2)
    surface = Surface(data, first, len(data.edges) if history else 0, detail=2.0)
    top, other = _from_both_starts(surface, rng)
    best = surface, top
    if degree is None and place.moves:
        best = _by_evidence(best)
    for higher in range(3, (degree or 0) + 1):
        best = _refitted(best, higher)
    surface, top = best
    final = Surface(data, surface.degree, _reach(surface, top), surface.detail)
    return final, final.climb(final.start(final.carried(surface, top.theta))), other


def _from_both_starts(
    surface: Surface, rng: np.random.Generator
) -> tuple[Point, FloatArray | None]:
    """A slow field and a fast one are often two tops, with a valley between them."""
    # Until the place field and the history are about right, the score of the rest misleads.
    slow = surface.climb(surface.start(surface.centre), range(N_SCALARS), tolerance=5.0)
    slow = surface.climb(slow, tolerance=_ROUGHLY)
    start, field = slow.theta.copy(), [DECAY, SPEED, JUMP_MEAN]
    faster = max(math.log(0.3 / surface.data.step) - surface.centre[DECAY], 1.0)
    start[field] = surface.centre[field] + faster * np.array([1.0, 0.7, 0.5])
    fast = surface.climb(surface.start(start), tolerance=_ROUGHLY)
    tops, other = sorted([slow, fast], key=lambda top: -top.value), None
    apart = abs(slow.theta[DECAY] - fast.theta[DECAY]) > 1.5
    if apart and tops[0].value - tops[1].value < 5 * surface.margin:
        # The quick filter is too rough to judge between them.
        heights = [surface.anchor(top.theta, rng)[1] for top in tops]
        surface.ratios = np.ones(len(surface.ratios))
        if heights[1] > heights[0]:
            tops.reverse()
        if abs(heights[1] - heights[0]) < surface.margin / 2:
            other = tops[1].theta[:N_SCALARS]
    return surface.start(tops[0].theta), other


def _by_evidence(first: Fitted) -> Fitted:
    best = latest = first
    on_a_line = first[0].data.place.direction is not None
    for degree in range(3, (_HIGHEST_ON_A_LINE if on_a_line else _HIGHEST) + 1):
        if degree > best[0].degree + _PATIENCE * (1 + on_a_line):
            break
        latest = _refitted(latest, degree)
        if _evidence(latest) > _evidence(best) + _CLEAR:
            best = latest
    for degree in (1, 0):
        if _log_odds_of_zeros(*first, _beyond(first[0], degree)) > -30:
            simpler = _refitted(first, degree)
            if _evidence(simpler) > _evidence(best) - _CLEAR:
                best = simpler
    return best


def _evidence(fitted: Fitted) -> float:
    return fitted[0].evidence(fitted[1])


def _beyond(surface: Surface, degree: int) -> IntArray:
    return surface.place.start + np.flatnonzero(surface.degrees > degree)


def _refitted(fitted: Fitted, degree: int) -> Fitted:
    """At another degree, with the prior of the detail moved to the greatest evidence."""
    old, top = fitted
    surface = Surface(old.data, degree, old.n_bins, max(old.detail, 1.0))
    top = surface.climb(surface.start(surface.carried(old, top.theta)), tolerance=_ROUGHLY)
    rows = _beyond(surface, 2)
    for _ in range(4 if len(rows) else 0):  # MacKay's update
        unknown = np.linalg.inv(top.curvature).diagonal()[rows].sum() / surface.detail**2
        detail = math.sqrt((top.theta[rows] ** 2).sum() / max(len(rows) - unknown, 0.1))
        detail = min(max(detail, 0.1), 30.0)
        if abs(math.log(detail / surface.detail)) < 0.3:
            break
        surface.set_detail(detail)
        top = surface.climb(surface.start(top.theta), tolerance=_ROUGHLY)
    return surface, top


def _reach(surface: Surface, top: Point) -> int:
    """The number of bins, beyond which the factor is 1."""
    bins = np.arange(surface.size)[surface.history]
    odds = [_log_odds_of_zeros(surface, top, bins[count:]) for count in range(len(bins) + 1)]
    odds[0] += _CLEAR
    count = int(np.argmax(odds))
    # One more bin catches a tail that is too weak to show, which the field would else take up.
    return min(count + 1, len(bins)) if count else 0


def _log_odds_of_zeros(surface: Surface, top: Point, rows: IntArray) -> float:
    """The evidence that some parameters are zero, without a refit: the Savage-Dickey ratio."""
    posterior, prior = (
        np.linalg.inv(matrix)[np.ix_(rows, rows)] for matrix in (top.curvature, surface.precision)
    )
    distance = top.theta[rows] @ np.linalg.solve(posterior, top.theta[rows])
    return float(np.linalg.slogdet(prior)[1] - np.linalg.slogdet(posterior)[1] - distance) / 2
