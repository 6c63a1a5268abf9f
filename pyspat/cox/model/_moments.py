"""Moments of the field and of counts along a track."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.core._memory import require_memory
from pyspat.core._saved import Saved
from pyspat.cox.model._cones import Cone, standard_nodes
from pyspat.cox.model._exposure import exposures
from pyspat.cox.model._rates import rates
from pyspat.cox.track._cells import at_clock, observed_time

if TYPE_CHECKING:
    from pyspat.cox.model._model import OUCox
    from pyspat.cox.track._track import Track

N_NODES = 2**16


@dataclass(frozen=True, kw_only=True)
class CountMoments:
    """The law of the number of events N on part of a track, from `OUCox.count_moments`.

    Attributes
    ----------
    mean, variance : float
    void_probability : float
        P(N = 0).
    duration : float
        The time that the track spends there.
    """

    mean: float
    variance: float
    void_probability: float
    duration: float

    _saved = Saved(
        {"mean": "number", "variance": "number", "void_probability": "number", "duration": "number"}
    )

    @property
    def fano(self) -> float:
        """The variance over the mean, which is 1 for a Poisson process; NaN if the mean is 0."""
        return self.variance / self.mean if self.mean else math.nan

    @property
    def factorial_moment(self) -> float:
        """The second factorial moment, E N (N - 1)."""
        return self.variance - self.mean + self.mean**2

    def __repr__(self) -> str:
        return (
            f"<CountMoments: mean {self.mean:.5g}, variance {self.variance:.5g}, Fano factor "
            f"{self.fano:.4g}, void probability {self.void_probability:.3g}>"
        )


class Quadrature:
    """Integrals over all jumps that involve f_C, the exposure of a jump to a part C of a track.

    A uniform time in C with a draw from its cone has the density f_C / (V |C|). So the integral
    of f_C h is V |C| times the mean of h over such nodes.
    """

    def __init__(self, parts: Sequence[FloatArray], origin: float, cone: Cone, count: int) -> None:
        require_memory(
            8 * count * len(parts) * (len(parts) + 6),
            f"The moments of {len(parts)} counts",
            "Use fewer cells or nodes.",
        )
        self.origin, self.cone = origin, cone
        self.durations = np.array([observed_time(cells) for cells in parts])
        unit = standard_nodes(count, cone.disc)
        unit = unit[np.argsort(unit[:, 0])]
        self.nodes = np.concatenate(
            [
                cone.behind(at_clock(cells, unit[:, 0] * duration), unit[:, 1:])
                for cells, duration in zip(parts, self.durations, strict=True)
            ]
        )
        # Indexed by the part exposed, the part that the node comes from, and the node.
        exposed = np.array([exposures(cells, cone, self.nodes) for cells in parts])
        self.exposures = exposed.reshape(len(parts), len(parts), count)

    def _weights(self, model: OUCox) -> FloatArray:
        rate = rates(model._rate._code(self.origin), self.nodes).reshape(len(self.durations), -1)
        return np.asarray(rate * (self.cone.volume * self.durations / rate.shape[1])[:, None])

    def moments(self, model: OUCox) -> tuple[FloatArray, FloatArray]:
        """The mean count of each part, and the covariances of the integrated intensities."""
        weights = self._weights(model)
        means = model.background * self.durations + model.jump_mean * weights.sum(axis=1)
        estimates = np.einsum("jiq,iq->ij", self.exposures, weights)
        # Each pair has two estimates, of which that from the shorter part is the more precise.
        share = self.durations**2 / np.add.outer(self.durations**2, self.durations**2)
        return means, model._second_moment * (share * estimates + (share * estimates).T)

    def log_void(self, model: OUCox) -> float:
        """log P(no event) for the first part."""
        load = np.maximum(model.jump_mean * self.exposures[0, 0], 1e-300)
        hit = 1 / (1 + load) if model.jumps == "exponential" else -np.expm1(-load) / load
        jumps = model.jump_mean * (self._weights(model)[0] @ hit)
        return float(-model.background * self.durations[0] - jumps)


def count_moments(models: Sequence[OUCox], part: Track, n_nodes: int) -> CountMoments:
    mean = excess = log_void = 0.0
    for model in models if part.observed.any() else ():
        rule = Quadrature([part._cells], part._origin, model._cone, n_nodes)
        means, covariances = rule.moments(model)
        mean, excess = mean + float(means[0]), excess + float(covariances[0, 0])
        log_void += rule.log_void(model)
    return CountMoments(
        mean=mean,
        variance=mean + excess,
        void_probability=math.exp(log_void),
        duration=part.duration,
    )


def pair_moments(model: OUCox, first: Track, second: Track, n_nodes: int) -> FloatArray:
    """The two mean counts, and the covariance of the two integrated intensities."""
    parts = [first._cells, second._cells_from(first._origin)]
    means, covariances = Quadrature(parts, first._origin, model._cone, n_nodes).moments(model)
    return np.append(means, covariances[0, 1])


def overlap(first: Track, second: Track) -> Track:
    """The time that two parts of one track share."""
    times = np.union1d(first.t, second.t)
    middles = (times[:-1] + times[1:]) / 2
    here, there = first.at(middles), second.at(middles)
    shared = ~np.isnan(here[:, 0] + there[:, 0])
    if (here[shared] != there[shared]).any():
        raise ValueError(
            "The two tracks are in different places at the same time. Pass two parts of one "
            "track, each from track.restrict(region, period)."
        )
    return first._replace(t=times, xy=np.vstack([here, here[-1]]), observed=shared)


def field_mean(
    model: OUCox, time: float, xy: FloatArray, unit_nodes: FloatArray | None = None
) -> FloatArray:
    """E Lambda at each point: the jump rate averaged over the cone behind it."""
    cone, code = model._cone, model._rate._code(time)
    if unit_nodes is None:
        unit_nodes = standard_nodes(max(1024, N_NODES // max(len(xy), 1)), cone.disc)
    offsets = cone.behind(np.zeros(3), unit_nodes[: 1 if model._is_stationary else None, 1:])
    points = np.column_stack([np.zeros(len(xy)), np.nan_to_num(xy)])
    mean, batch = np.empty(len(xy)), max(1, 2**15 // len(offsets))
    for first in range(0, len(xy), batch):
        sites = (points[first : first + batch, None] + offsets).reshape(-1, 3)
        mean[first : first + batch] = rates(code, sites).reshape(-1, len(offsets)).mean(axis=1)
    mean[~np.isfinite(xy).all(axis=1)] = np.nan
    return model.background + model.jump_mean * cone.volume * mean


def field_covariance(
    model: OUCox, lag: FloatArray, displacement: FloatArray, time: float, xy: FloatArray
) -> FloatArray:
    """Cov(Lambda(time, xy), Lambda(time + lag, xy + displacement)) for each lag and row."""
    cone = model._cone
    scale = model._second_moment * cone.volume
    if not isinstance(model.rate, float):
        jumps = cone.behind(np.append(0.0, xy), standard_nodes(N_NODES, cone.disc)[:, 1:])
        weights, values = rates(model._rate._code(time), jumps) / N_NODES, np.empty(len(lag))
        for k, (later, shift) in enumerate(zip(lag, displacement, strict=True)):
            age = later - jumps[:, 0]
            inside = cone.distance(xy + shift - jumps[:, 1:]) <= cone.speed * age
            values[k] = weights[inside] @ np.exp(-cone.decay * age[inside])
        return scale * values
    return model.rate * scale / 8 * correlation(cone, lag, displacement)


def correlation(cone: Cone, lag: FloatArray, displacement: FloatArray) -> FloatArray:
    """R of the field with a constant jump rate."""
    from scipy.special import k0e, k1e

    lag, reach = cone.decay * np.abs(lag), np.abs(displacement) / cone.length
    if not cone.disc:
        excess = np.maximum(reach - lag[:, None], 0.0)
        difference = np.abs(excess[:, 0] - excess[:, 1])
        return np.asarray(np.exp(-lag - excess.max(axis=1)) * (1 + difference / 2))
    values, gap = np.exp(-lag), cone.distance(reach)
    far = gap > lag
    k, lag, total = gap[far], lag[far], np.zeros(far.sum())
    kink, first, second = np.arccos(lag / k), k * k1e(k), k**2 * k0e(k)
    for low, high in ((0.0, kink), (kink, np.pi)):  # the integrand is smooth on either side
        for node, weight in zip(*np.polynomial.legendre.leggauss(48), strict=True):
            angle = low + (high - low) * (node + 1) / 2
            height = (first + second * np.sin(angle) ** 2) * np.exp(
                -k - abs(lag - k * np.cos(angle))
            )
            total += weight * (high - low) / 2 * height
    values[far] = total / np.pi
    return np.asarray(values)
