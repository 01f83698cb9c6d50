"""Sweep's stages, in order."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..._checks import MAX_POINTS, require_integer, require_within_limit
from ..._evaluation.scorer import Scorer
from ..._space import Points, Space
from ..base import RUN_SHARE, Method
from ..random_designs import Latin
from .descent import descend
from .drift import drift
from .members import along_front, around_best
from .search import Search
from .sweeps import Sweeps, least_cost
from .texture import Texture, read_texture

# Evaluations a variable:
_DEFAULT_BUDGET, _GREATEST_DEFAULT = 100, 500
_POLISH = 6  # kept for a descent when sweeps do the searching
_SWEEPS, _DRIFT = 12, 100  # the most for one further round of sweeps, and for one drift
_SETTLING = 60  # the most for the variables on which several objectives agree

_ADDITIVE, _ROUGHLY_ADDITIVE = 1e-3, 0.15
"""How nearly variables' effects must add up: to be searched by sweeps alone, and to be settled
by sweeps when objectives are several and so their sum is only a stand-in."""
_RESTARTS, _SAME_MINIMUM = 6, 0.02
_RESTART_POINTS = 16
"""A restart begins at the best of this many uniform points."""


@dataclass(frozen=True)
class Sweep(Method):
    """Search briefly, then start the population around what was found. The one to try first.

    This project's own method. It sweeps each variable, combines the best levels, and spends the
    rest of its budget on local search, so it does not depend on where the optimum lies. With
    several objectives it settles the variables on which they agree, and spreads the others.

    Parameters
    ----------
    budget
        The most evaluations to make, the members' own included. By default a quarter of the run's
        stated budget, up to 500 D, or 100 D if the run states none. Below about n + 2 D, the
        start is a Latin hypercube.
    """

    budget: int | None = None
    batch: int | None = None

    def __post_init__(self) -> None:
        if self.budget is not None:
            require_integer("budget", self.budget, at_least=0)
            require_within_limit(self.label, self.budget, "evaluations", MAX_POINTS, "Use less.")

    def evaluation_cap(self, space: Space, n: int, run_budget: float) -> float:
        if self.budget is not None:
            return self.budget
        D = len(space.variables)
        if run_budget == np.inf:
            return min(_DEFAULT_BUDGET * D, MAX_POINTS)
        return min(int(RUN_SHARE * run_budget), _GREATEST_DEFAULT * D, MAX_POINTS)

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        if scorer.left <= n + least_cost(space.d):
            return Latin().unit_points(n, space.d, rng)
        scorer.require(int(scorer.left), self.label, "")
        search = Search(space, rng, scorer, n)
        sweeps = None if search.score.failed[0] else Sweeps(search)
        if sweeps is None or sweeps.flat():  # nothing to go on
            U = Latin().unit_points(n, space.d, rng)
        elif scorer.n_obj == 1:
            _search_one_objective(search, sweeps)
            U = around_best(search, n)
        else:
            U = _search_several_objectives(search, sweeps, n)
            # Along the front, which is the order in which MOEA/D hands members to directions.
            U = U[scorer.score(U, "members").F[:, -1].argsort(kind="stable")]
        return np.vstack([U, *search.spares.values()])


def _search_one_objective(search: Search, sweeps: Sweeps) -> None:
    sweeps.deepen(search.left // 4, refine=False, among=search.space.unordered)
    sweeps.combine()
    if not search.score.constrained and sweeps.add_up(np.ones(search.d, bool), _ADDITIVE):
        # The variables do not interact, so each can be searched on its own, all in one batch.
        discrete = search.space.discrete
        sweeps.deepen(search.left - _POLISH * (~discrete).sum(), refine=discrete.any())
        sweeps.combine()
        texture = read_texture(search)
        (_drift if texture.step is None else _descend)(search, texture)
        return

    texture = read_texture(search)
    (_drift if texture.rugged or texture.step is None else _descend)(search, texture)
    # Try each way out of a local minimum in turn, until none of them pays.
    escapes, idle = (_restart, _sweep_again, _drift), 0
    for escape in itertools.cycle(escapes):
        if idle == len(escapes) or search.left <= least_cost(search.d):
            break
        before = search.score
        escape(search, texture)
        idle = 0 if search.has_improved_on(before) else idle + 1


def _descend(search: Search, texture: Texture) -> None:
    descend(search, search.best, texture)


def _drift(search: Search, texture: Texture) -> None:
    before = search.score
    kept = 0 if texture.step is None else search.left // 3  # for the descent
    centre = drift(
        search, search.best, np.ones(search.d, bool), min(search.left - kept, _DRIFT * search.d)
    )
    fresh = search.has_improved_on(before) or not search.has_descended
    descend(search, search.best if fresh else centre, texture)


def _restart(search: Search, texture: Texture) -> None:
    """Descend from elsewhere, and again for as long as that leads to other minima."""
    for _ in range(_RESTARTS):
        if texture.step is None or texture.rugged or search.left <= _RESTART_POINTS:
            return
        before = search.best
        U = np.where(search.space.discrete, before, search.rng.random((_RESTART_POINTS, search.d)))
        end = descend(search, U[search.evaluate(U, "restarts").ranking()[0]], texture)
        if np.abs(end - before).max() < _SAME_MINIMUM:
            return


def _sweep_again(search: Search, texture: Texture) -> None:
    before, sweeps = search.score, Sweeps(search)
    sweeps.deepen(min(_SWEEPS * search.d, search.left * 2 // 3), refine=texture.step is None)
    sweeps.combine()
    if search.has_improved_on(before):
        descend(search, search.best, texture)


def _search_several_objectives(search: Search, sweeps: Sweeps, n: int) -> Points:
    centre, settled = sweeps.base, sweeps.unlinked(sweeps.agreeing())
    count = int(settled.sum())
    if not count or sweeps.add_up(settled, _ROUGHLY_ADDITIVE):
        sweeps.deepen(min(search.left, _SETTLING * count), refine=True, among=settled)
        settled &= sweeps.agreeing()
        centre = np.where(settled, sweeps.best_levels(), centre)
    else:
        centre = drift(search, centre, settled, _SETTLING * count)
    return along_front(search, centre, settled, n)
