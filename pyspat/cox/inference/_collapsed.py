"""The collapsed sampler: jump sizes, and all jumps that caused no event, are integrated out."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pyspat.core._base import FloatArray
from pyspat.cox.inference._chain import Chain, Plan
from pyspat.cox.inference._posterior_field import COUNT, EXPOSURE
from pyspat.cox.inference._rate_updates import Score, Terms
from pyspat.cox.inference._sweep import move_parents, reassign
from pyspat.cox.model._cones import Cone, random_cone

_LOCAL_STEPS = np.array([0.3, 0.6])[:, None, None]  # of the field's scales, in the later moves


class Nodes(NamedTuple):
    """The quadrature of Psi under one cone."""

    exposures: FloatArray
    features: Any


class _Move(NamedTuple):
    parameter: str
    scales_sizes: bool
    changes_cone: bool


_SIZES = _Move("jump_mean", scales_sizes=True, changes_cone=False)
_MOVES = (
    _SIZES,
    _Move("decay", scales_sizes=True, changes_cone=True),  # which keeps the ratio of the two
    _Move("speed", scales_sizes=False, changes_cone=True),
    _SIZES,
)


class CollapsedChain(Chain):
    """The state is the parents, in order of time, and the parent of each event."""

    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        super().__init__(plan, rng)
        sites = self.first_parents()
        exposed = self.exposures(self.cone, sites)
        self.labels = np.arange(len(sites))
        self._adopt(np.column_stack([sites, exposed, np.ones(len(sites))]))
        self.nodes = self._nodes(self.cone)
        # The model's own rate may be orders of magnitude off; this one fits the first state.
        terms = self._terms(
            self.update.features(self.parents), self.nodes, self.cone, self.jump_mean
        )
        self.values = self.update.draw(self.values, terms, rng)

    def sweep(self) -> None:
        self._update_parents()
        if "background" in self.priors:
            self.draw_background(int((self.labels < 0).sum()))
        if self.priors.keys() - {"background"}:
            self._update_parameters()

    def mean_jump_rate(self) -> float:
        if self.plan.model.history is not None:  # the nodes are then spread by weight
            return super().mean_jump_rate()
        return self.update.mean(self.values, self.nodes.features)

    def current_parents(self) -> FloatArray:
        return self.parents.copy()

    def _adopt(self, table: FloatArray) -> None:
        """Keep the rows that have events, in order of time."""
        rows = np.flatnonzero(table[:, COUNT])
        rows = rows[np.argsort(table[rows, 0], kind="stable")]
        renumbered = np.full(len(table) + 1, -1)
        renumbered[rows] = np.arange(len(rows))
        self.parents, self.labels = table.take(rows, axis=0), renumbered[self.labels]

    def _update_parents(self) -> None:
        rng, cone, code, count = self.rng, self.cone, self.code, len(self.points)
        table = np.concatenate([self.parents, np.zeros((count, 5))])
        offsets = np.concatenate(
            [
                random_cone(rng, 2 * count, cone.disc),
                rng.normal(0, _LOCAL_STEPS, (2, count, 3)).reshape(-1, 3),
            ]
        )
        offsets = cone.behind(np.zeros(3), offsets).reshape(4, count, 3)
        self.labels = self.labels.copy()  # a worker may be handed arrays that it cannot write to
        state = self.points, self.labels, table
        weights = self.weights.table(cone.decay)
        reassign(
            self.cells,
            weights,
            cone,
            code,
            cone.volume,
            self.jump_mean,
            self.background,
            *state,
            len(self.parents),
            self.points + offsets[0],
            rng.random(count),
        )
        thresholds = rng.standard_exponential((3, count))
        move_parents(
            self.cells, weights, cone, code, self.jump_mean, *state, offsets[1:], thresholds
        )
        self._adopt(table)

    def _nodes(self, cone: Cone) -> Nodes:
        sites = cone.behind(self.anchors, self.unit_nodes)
        return Nodes(self.exposures(cone, sites), self.update.features(sites))

    def _terms(self, features: Any, nodes: Nodes, cone: Cone, jump_mean: float) -> Terms:
        scale = cone.volume * self.duration / len(nodes.exposures)
        return Terms(features, nodes.features, scale / (1 / jump_mean + nodes.exposures))

    def _update_parameters(self) -> None:
        features = self.update.features(self.parents)
        terms = self._terms(features, self.nodes, self.cone, self.jump_mean)
        score = self.update.score(self.values, terms)
        fit = self._fit(self.parents, self.cone, self.jump_mean)
        for move in _MOVES:
            if move.parameter in self.priors:
                terms, score, fit = self._step(move, terms, score, fit)
        self.values = self.update.draw(score.values, terms, self.rng)

    def _fit(self, parents: FloatArray, cone: Cone, jump_mean: float) -> float:
        """The log of the parents' factors in the target, without their jump rates."""
        caused, counts = self.labels >= 0, parents[:, COUNT]
        ages = (self.points[caused, 0] - parents[self.labels[caused], 0]).sum()
        loads = (counts + 1) @ np.log1p(jump_mean * parents[:, EXPOSURE])
        return float(counts.sum() * math.log(jump_mean) - loads - cone.decay * ages)

    def _step(
        self, move: _Move, terms: Terms, score: Score, fit: float
    ) -> tuple[Terms, Score, float]:
        """One Metropolis step on the log scale."""
        name = move.parameter
        factor, log_ratio = self.factor(name), 0.0
        cone, jump_mean, parents, nodes = self.cone, self.jump_mean, self.parents, self.nodes
        features = terms.jumps
        if move.scales_sizes and "jump_mean" in self.priors:
            jump_mean *= factor
            log_ratio += self.prior_change("jump_mean", self.jump_mean, jump_mean)
        if move.changes_cone:
            old = getattr(cone, name)
            cone = cone._replace(**{name: old * factor})
            parents, log_jacobian = self._carried_to(cone)
            log_ratio += self.prior_change(name, old, old * factor) + log_jacobian
            nodes, features = self._nodes(cone), self.update.features(parents)
        new_terms = self._terms(features, nodes, cone, jump_mean)
        new_score = self.update.score(score.values, new_terms, score)
        new_fit = self._fit(parents, cone, jump_mean)
        if not self.accepts(name, log_ratio + new_score.value - score.value + new_fit - fit):
            return terms, score, fit
        self.cone, self.jump_mean, self.parents, self.nodes = cone, jump_mean, parents, nodes
        if move.changes_cone:
            self._adopt(parents)
            new_terms = new_terms._replace(jumps=self.update.features(self.parents))
        return new_terms, new_score, new_fit

    def _carried_to(self, cone: Cone) -> tuple[FloatArray, float]:
        """The parents, moved so that they cover their events under another cone as they do now.

        Each scales about the centre of its events, and keeps its lead, in units of 1 / decay, on
        the latest time at which it could have fallen.
        """
        caused, old, count = self.labels >= 0, self.parents, len(self.parents)
        labels, points = self.labels[caused], self.points[caused]

        def latest(xy: FloatArray, under: Cone) -> FloatArray:
            times = np.full(count, np.inf)
            travel = under.distance(points[:, 1:] - xy[labels]) / under.speed
            np.minimum.at(times, labels, points[:, 0] - travel)
            return times

        stretch, slowing = cone.length / self.cone.length, self.cone.decay / cone.decay
        sums = [np.bincount(labels, points[:, axis], count) for axis in (1, 2)]
        centres = np.column_stack(sums) / old[:, COUNT, None]
        new = old.copy()
        new[:, 1:3] = centres + stretch * (old[:, 1:3] - centres)
        lead = latest(old[:, 1:3], self.cone) - old[:, 0]
        new[:, 0] = latest(new[:, 1:3], cone) - lead * slowing
        new[:, EXPOSURE] = self.exposures(cone, new)
        return new, count * math.log(stretch**2 * slowing)
