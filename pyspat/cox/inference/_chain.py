"""What the two samplers share: the parameters, their tuning and the record of draws."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.cox.inference._priors import plausible_range
from pyspat.cox.inference._rate_updates import rate_update
from pyspat.cox.model._cones import Cone, random_cone, sobol_cone
from pyspat.cox.model._exposure import exposures
from pyspat.cox.model._model import OUCox
from pyspat.cox.model._rates import rates
from pyspat.cox.model._weights import Weights
from pyspat.cox.track._cells import at_clock
from pyspat.cox.track._track import Track

_TARGET_ACCEPTANCE = 0.35


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What is sampled, and for how long."""

    model: OUCox
    track: Track
    events: FloatArray
    priors: dict[str, Any]
    n_warmup: int
    thin: int
    n_nodes: int
    n_states: int  # how many states a chain keeps, at least

    def stride(self, n_draws: int) -> int:
        """Which draws keep their parents. It doubles as a chain grows, as that may end early."""
        return int(2 ** max((n_draws // self.n_states).bit_length() - 1, 0))


@dataclass
class Record:
    """Consecutive draws of one chain, and the parents of some by the number of the draw."""

    rows: list[FloatArray] = field(default_factory=list)
    parents: dict[int, FloatArray] = field(default_factory=dict)


class Chain:
    """One Markov chain. It carries its random stream, so it can stop and go on anywhere."""

    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        self.plan, self.rng, self.priors = plan, rng, plan.priors
        model, track = plan.model, plan.track
        self.cells, self.points = track._cells, track._points(plan.events)
        self.origin, self.weights = track._origin, Weights(model.history, track, plan.events)
        self.duration = self.weights.duration
        self.update = rate_update(model._rate, self.origin, self.priors.get("rate"))
        self.values = model._rate._values.flatten()
        self.cone = model._cone._replace(
            decay=self._dispersed("decay", model.decay), speed=self._dispersed("speed", model.speed)
        )
        self.jump_mean = self._dispersed("jump_mean", model.jump_mean)
        self.background = model.background
        if (prior := self.priors.get("background")) and not self.background:
            self.background = min(prior.shape / prior.rate, (len(self.points) + 1) / self.duration)
        unit = sobol_cone(rng, plan.n_nodes, self.cone.disc)
        unit = unit[np.argsort(unit[:, 0])]
        self.anchors = self.weights.at_shares(self.cells, unit[:, 0])
        self.even_anchors = at_clock(self.cells, unit[:, 0] * track.duration)
        self.unit_nodes = np.ascontiguousarray(unit[:, 1:])
        self.steps = dict.fromkeys(self.priors, 1 / math.sqrt(1 + len(self.points) / 10))
        self.sweeps = 0

    def _dispersed(self, name: str, value: float) -> float:
        """Chains start apart, or R-hat could not tell that one is stuck."""
        if name not in self.priors:
            return value
        prior = self.priors[name]
        factor = math.exp(min(prior._spread, 0.5) * self.rng.uniform(-1, 1))
        return float(np.clip(value * factor, *plausible_range(prior)))

    @property
    def code(self) -> FloatArray:
        return self.plan.model._rate._code(self.origin, self.values)

    def exposures(self, cone: Cone, jumps: FloatArray) -> FloatArray:
        return exposures(self.cells, cone, jumps, self.weights)

    def first_parents(self) -> FloatArray:
        """Sites (s, x, y), one in the cone behind each event, where the jump rate is not zero."""
        sites, pending = np.empty_like(self.points), np.arange(len(self.points))
        for _ in range(1000):
            unit = random_cone(self.rng, len(pending), self.cone.disc)
            sites[pending] = self.cone.behind(self.points[pending], unit)
            possible = (rates(self.code, sites[pending]) > 0) & (unit[:, 0] < self.cone.depth)
            pending = pending[~possible]
            if not pending.size:
                break
        if pending.size and not self.background and "rate" not in self.priors:
            raise ValueError(
                f"The jump rate is zero all around {pending.size} events (first: at "
                f"{self.plan.events[pending[0]]:.10g}), so the model cannot have caused them. "
                "Give it a background, or free the rate."
            )
        return sites

    def factor(self, name: str) -> float:
        """A proposed factor for a parameter."""
        return math.exp(self.steps[name] * self.rng.standard_normal())

    def prior_change(self, name: str, old: float, new: float) -> float:
        return float(self.priors[name]._of_log(new) - self.priors[name]._of_log(old))

    def accepts(self, name: str, log_ratio: float) -> bool:
        """The Metropolis decision. During the warm-up it also tunes the step."""
        chance = 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
        if self.sweeps < self.plan.n_warmup:
            change = (chance - _TARGET_ACCEPTANCE) / (1 + self.sweeps / 4) ** 0.6
            self.steps[name] = min(self.steps[name] * math.exp(change), 5.0)
        return self.rng.random() < chance

    def draw_background(self, n_events: int) -> None:
        prior = self.priors["background"]
        self.background = self.rng.gamma(prior.shape + n_events, 1 / (prior.rate + self.duration))

    def sweep(self) -> None:
        raise NotImplementedError

    def mean_jump_rate(self) -> float:
        """The jump rate, averaged over the cones behind the track."""
        nodes = self.update.features(self.cone.behind(self.even_anchors, self.unit_nodes))
        return self.update.mean(self.values, nodes)

    def current_parents(self) -> FloatArray:
        raise NotImplementedError

    def row(self) -> FloatArray:
        """jump_mean, decay, speed, background, mean_rate, and then the rate's parameters."""
        mean = self.background + self.jump_mean * self.cone.volume * self.mean_jump_rate()
        scalars = [self.jump_mean, self.cone.decay, self.cone.speed, self.background, mean]
        return np.concatenate([scalars, self.values])


def advance(task: tuple[Chain, int]) -> tuple[Chain, Record]:
    """Take a chain so many sweeps further."""
    (chain, count), record = task, Record()
    plan = chain.plan
    for _ in range(count):
        chain.sweep()
        chain.sweeps += 1
        done, rest = divmod(chain.sweeps - plan.n_warmup, plan.thin)
        if done > 0 and not rest:
            record.rows.append(chain.row())
            if (done - 1) % plan.stride(done) == 0:
                record.parents[done - 1] = chain.current_parents()
    return chain, record
