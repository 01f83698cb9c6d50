"""The search on models with one objective."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...._space import Indices, Points
from ..cloud import cloud
from ..protocol import Note, Situation
from ..solvers.differential_evolution import evolved
from ..solvers.selection import distances
from ..solvers.steps import Steps
from ..surrogates import Surrogates
from ..views import LogView, View
from .model_points import CAUTION, TRAINING, known_points, topped_up

_FIRST_RADIUS = 0.4
"""Half the side of the trust region, in widths of the box."""
_LARGEST_RADIUS = 0.5
_NOISY_RADIUS = 0.1
"""The least radius where noise hides small steps."""
_SEARCHES = 8
"""Searches of the trust region for one round. Further workers get points around the centre."""
_OTHER_OPTION = 0.5
"""How far away another option counts as, in widths of the box, when points are chosen to fit."""
_DARING = 0.5
"""How much of a search's optimism holds for the constraints too.

A whole number's best value often lies exactly on a constraint, where caution would never try it.
"""
_CANDIDATES = 40
_GENERATIONS = 12


class TrustRegion:
    """Minimises the models in a box around its best point, which shrinks while nothing gains.

    It begins at ``centre``, whose outputs are ``outputs``. The ``held`` variables do not move.
    """

    def __init__(
        self,
        situation: Situation,
        centre: Points,
        outputs: Points,
        radius: float | None = None,
        held: Indices | None = None,
        models: Surrogates | None = None,
    ) -> None:
        self.centre = centre
        self.outputs = outputs
        self._situation = situation
        self._models = models or Surrogates(situation.space.unordered, 1)
        self._is_ordered = ~situation.space.unordered
        self._held = np.arange(0) if held is None else held
        self._log_view = LogView(situation.space)
        self._radius = radius or _FIRST_RADIUS
        self._n_misses = 0

    def step(self, count: int) -> Steps[Points]:
        """Fit the models, and evaluate ``count`` points. Return those."""
        situation = self._situation
        centre = self.centre
        U, Y = known_points(situation)
        near = self._rows_near(centre, U)
        self._fit(centre, U[near], Y[near])
        if situation.problem.noisy:  # the best score is a lucky one, so the model says where to go
            F, violation = self._models(U[near], 0, 0)
            self.centre = U[near[np.lexsort((F[:, 0], violation))[0]]]
            yield Note(replace(situation.found, mean=self.centre), gained=True)

        chosen = self._choose(centre, U, U[near], count)
        around = cloud(situation, 2 * count, centre)
        around[:, self._held] = centre[self._held]
        points = topped_up(situation, chosen, around, U[near], count)
        outputs = yield points

        best = situation.order.ranking(outputs)[0]
        if np.isnan(outputs[best, 0]) or not situation.order.beats(outputs[best], self.outputs):
            self._count_misses(count)
            return points
        self._follow(points[best] - centre)
        self.outputs = outputs[best]
        if not situation.problem.noisy:
            self.centre = points[best]
        return points

    def _rows_near(self, centre: Points, U: Points) -> Indices:
        """Return the rows to fit: those nearest to the centre."""
        count = TRAINING
        if not self._situation.problem.noisy:
            count = min(max(40, 12 * self._situation.d), TRAINING)
        offsets = np.where(self._is_ordered, U - centre, _OTHER_OPTION * (centre != U))
        return np.sort((offsets**2).sum(axis=1).argsort(kind="stable")[:count])

    def _fit(self, centre: Points, U: Points, Y: Points) -> None:
        views = [self._close_up(np.asarray, centre, U)]
        if self._log_view.is_wide.any():
            views.append(self._close_up(self._log_view, centre, U))
        self._models.fit(U, Y, self._situation.spent + 1, views)

    def _close_up(self, view: View, centre: Points, U: Points) -> View:
        """Scale a view to the box of the points ``U``, so that it sharpens as they close in."""
        origin = view(centre)
        reach = np.abs(view(U) - origin)[:, self._is_ordered].max(initial=1e-9)
        return lambda points: (view(points) - origin) / reach

    def _choose(self, centre: Points, best_first: Points, known: Points, count: int) -> Points:
        """Return the best new candidate of each search, for up to ``count`` searches."""
        resolved = self._log_view.resolved
        chosen = known[:0]
        for radius, optimism in self._searches(count):
            candidates = self._candidates(centre, radius, optimism, best_first)
            taken = np.vstack([known, chosen])
            is_new = distances(resolved(candidates), resolved(taken)) > radius / 50
            chosen = np.vstack([chosen, candidates[is_new][:1]])
        return chosen

    def _searches(self, count: int) -> list[tuple[float, float]]:
        """Return each search's radius and optimism, in standard deviations."""
        if count == 1:
            return [(self._radius, self._situation.rng.choice([0, 0.5, 1]))]
        n_searches = min(count, _SEARCHES)
        searches: list[tuple[float, float]] = []
        for j in range(n_searches):  # from a quarter of the radius to nearly twice it
            radius = self._radius * 2.0 ** (3 * j / n_searches - 2)
            searches.append((radius, j % 3))
        return searches

    def _candidates(
        self, centre: Points, radius: float, optimism: float, best_first: Points
    ) -> Points:
        """Return points within ``radius`` of the centre that the models favour, best first."""
        situation = self._situation
        reach = np.where(self._is_ordered, np.maximum(radius, situation.resolution), 1)
        reach[self._held] = 0
        low = (centre - reach).clip(min=0)
        high = (centre + reach).clip(max=1)

        def inside(points: Points) -> Points:
            return situation.inside(points.clip(low, high))

        anywhere = situation.rng.uniform(low, high, (_CANDIDATES, situation.d))
        seeds = inside(np.vstack([best_first[: _CANDIDATES // 2], anywhere]))
        predict = partial(self._models, optimism=optimism, caution=CAUTION - _DARING * optimism)
        candidates, _, _ = evolved(predict, seeds, _CANDIDATES, _GENERATIONS, inside, situation.rng)
        return candidates

    def _follow(self, step: Points) -> None:
        """Fit the radius to a step that gained."""
        length = np.abs(step)[self._is_ordered].max(initial=0)
        self._radius = min(_LARGEST_RADIUS, max(0.8 * self._radius, 2.5 * length))
        self._n_misses = 0

    def _count_misses(self, count: int) -> None:
        self._n_misses += count
        if self._n_misses < max(4, self._situation.d):
            return
        self._n_misses = 0
        self._radius /= 2
        if self._situation.problem.noisy:
            self._radius = max(self._radius, _NOISY_RADIUS)
