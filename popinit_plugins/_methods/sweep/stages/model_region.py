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
_CANDIDATES = 40
_GENERATIONS = 12


class TrustRegion:
    """Minimises the models in a box around the best point, which shrinks while nothing gains."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._models = Surrogates(situation.space.unordered, 1)
        self._is_ordered = ~situation.space.unordered
        self._log_view = LogView(situation.space)
        self._radius = _FIRST_RADIUS
        self._n_misses = 0
        self._best_by_the_model = situation.archive.best

    def step(self, count: int) -> Steps[Points]:
        """Fit the models, and evaluate ``count`` points. Return those."""
        situation = self._situation
        archive = situation.archive
        centre = archive.best
        if situation.problem.noisy:  # the best score is a lucky one
            centre = self._best_by_the_model
        outputs_before = archive.outputs

        U, Y = known_points(situation)
        near = self._rows_near(centre, U)
        self._fit(centre, U[near], Y[near])
        if situation.problem.noisy:
            F, violation = self._models(U[near], 0, 0)
            self._best_by_the_model = U[near[np.lexsort((F[:, 0], violation))[0]]]
            yield Note(replace(situation.found, mean=self._best_by_the_model), gained=True)

        chosen = self._choose(centre, U, U[near], count)
        points = topped_up(situation, chosen, cloud(situation, 2 * count, centre), U[near], count)
        yield points
        if archive.outputs is outputs_before:
            self._count_misses(count)
        else:
            self._follow(archive.best - centre)
        return points

    def _rows_near(self, centre: Points, U: Points) -> Indices:
        """Return the rows to fit: those nearest to the centre, and the best one."""
        count = TRAINING
        if not self._situation.problem.noisy:
            count = min(max(40, 12 * self._situation.d), TRAINING)
        nearest_first = ((U - centre) ** 2).sum(axis=1).argsort(kind="stable")
        return np.union1d(nearest_first[:count], 0)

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
        low = (centre - reach).clip(min=0)
        high = (centre + reach).clip(max=1)

        def inside(points: Points) -> Points:
            return situation.inside(points.clip(low, high))

        anywhere = situation.rng.uniform(low, high, (_CANDIDATES, situation.d))
        seeds = inside(np.vstack([best_first[: _CANDIDATES // 2], anywhere]))
        predict = partial(self._models, optimism=optimism, caution=CAUTION)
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
