"""Searching on models of the outputs, and evaluating only the points that they favour."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import moocore
import numpy as np

from ...._space import Points
from ...._space.distances import far_apart
from ..cloud import cloud
from ..protocol import Note, Situation
from ..solvers.differential_evolution import evolved
from ..solvers.selection import distances, most_gaining, scaled
from ..solvers.steps import Steps
from ..surrogates import Surrogates, View

_MOST_EVALUATIONS = 500
"""In one turn. A model of `_TRAINING` points has little more to give, and it takes time."""
_TRAINING = 150
"""Points that a model is fitted to. The time grows with their third power."""
_FITS = 40
"""Rounds are made larger than the workers need if there would be more than this many."""
_CANDIDATES, _GENERATIONS = 80, 25
"""Of a search on the models: enough to follow a front that has moved by one round."""
_ALL_CANDIDATES, _MOST_CANDIDATES = 3000, 240
"""A front's rounds share so many, so that few rounds are searched better in the same time."""
_OPTIMISM, _CAUTION = 0.3, 0.3
"""Standard deviations by which objectives are taken for better, and constraints for worse."""
_REFERENCE = 1.1
"""The hypervolume's corner, where the front runs from 0 to 1. It gives the ends some weight."""
_LOG_OFFSET = 0.01
"""On a log scale, a range that begins at 0 is taken to begin at this share of its width."""
_FIRST_RADIUS, _NOISY_RADIUS = 0.4, 0.1
"""Half the side of the trust region: at first, and at the least where noise hides small steps."""
_SEARCHES = 8
"""Searches of the trust region for one round. Further workers get points around the centre."""
_NEW = 1e-5
"""A candidate that is nearer than this to a known point tells nothing."""


def search_on_models(s: Situation) -> Steps[None]:
    end = s.allowance.spent + min(s.left, _MOST_EVALUATIONS)
    if (missing := min(2 * s.d + 2, max(s.d + 2, s.left // 3)) - len(s.archive)) > 0:
        yield Note(label="spread")
        yield s.spread(min(s.width * -(-missing // s.width), s.left))
    yield Note(replace(s.found, sampled=s.n_obj > 1), label="the model")
    left = max(end - s.allowance.spent, 1)
    size = s.width * -(-left // (s.width * _FITS * (1 if s.n_obj > 1 else 2)))
    search = _Front(s, left / size) if s.n_obj > 1 else _TrustRegion(s)
    while (count := min(size, end - s.allowance.spent)) > 0:
        yield from search.step(count)


def _known(s: Situation) -> tuple[Points, Points]:
    """The archive, best first, with failures."""
    U, scores = s.archive.everything()
    return U, s.archive.outputs_of(scores)


def _topped_up(s: Situation, chosen: Points, P: Points, known: Points, count: int) -> Points:
    """``chosen``, then the candidates ``P`` that are farthest from all others, then any points."""
    chosen = np.vstack([chosen, P[far_apart(P, count - len(chosen), np.vstack([known, chosen]))]])
    return np.vstack([chosen, s.spread(count - len(chosen))]) if len(chosen) < count else chosen


def _views(s: Situation) -> list[View]:
    """The variables as they are; and sizes on a log scale, in which a power law is a plane."""
    low, high = s.space.low[s.space.free], s.space.high[s.space.free]
    sizes = (low >= 0) & (low < high / 2) & ~s.space.unordered & (s.space.counts != 2)
    offset = np.ones(s.d)
    offset[sizes] = np.maximum(low[sizes] / (high[sizes] - low[sizes]), _LOG_OFFSET)

    def logarithmic(U: Points) -> Points:
        return np.where(sizes, np.log1p(U / offset) / np.log1p(1 / offset), U)

    return [np.asarray, logarithmic] if sizes.any() else [np.asarray]


class _Front:
    """Evolves a front on the models, and picks the points that would add most hypervolume."""

    def __init__(self, s: Situation, rounds: float) -> None:
        self._s, self._models = s, Surrogates(s.space.unordered, s.n_obj)
        self._size = int(np.clip(_ALL_CANDIDATES / rounds, _CANDIDATES, _MOST_CANDIDATES))
        self._candidates, self._views = np.empty((0, s.d)), _views(s)

    def step(self, count: int) -> Steps[None]:
        s, (U, Y), size = self._s, _known(self._s), max(self._size, 2 * count)
        rows = np.arange(len(U))
        if len(U) > _TRAINING:  # the best, and some that show what lies around them
            rows = rows[: 2 * _TRAINING // 3]
            others = np.arange(len(rows), len(U))[:: 1 + len(U) // 1000]
            rows = np.append(rows, others[far_apart(U[others], _TRAINING - len(rows), U[rows])])
        self._models.fit(U[rows], Y[rows], s.allowance.spent + 1, self._views)
        seeds = [U[: size // 2], self._candidates, s.inside(s.rng.random((size, s.d)))]
        P, F, violation = evolved(
            lambda P: self._models(P, _OPTIMISM, _CAUTION),
            np.vstack(seeds),
            size,
            _GENERATIONS,
            s.inside,
            s.rng,
        )
        self._candidates, known = P, U[:2000]
        new = distances(P, known) > _NEW
        fit = np.flatnonzero(new & (violation <= violation.min()))
        front = s.archive.front()[1][:, : s.n_obj]
        front = front[:: 1 + len(front) // 500]
        if len(fit):
            both = np.vstack([front, F[fit]])
            both = both[moocore.is_nondominated(both)]
            fit = fit[most_gaining(scaled(F[fit], both), scaled(front, both), count, _REFERENCE)]
        yield _topped_up(s, P[fit], P[new & (violation <= np.median(violation))], known, count)


class _TrustRegion:
    """Minimises the models in a box around the best point, which shrinks while nothing gains."""

    def __init__(self, s: Situation) -> None:
        self._s, self._models = s, Surrogates(s.space.unordered, 1)
        self._radius, self._misses, self._centre = _FIRST_RADIUS, 0, s.archive.best

    def step(self, count: int) -> Steps[None]:
        s, (U, Y), ordered = self._s, _known(self._s), ~self._s.space.unordered
        centre, before = self._centre if s.problem.noisy else s.archive.best, s.archive.outputs
        size = _TRAINING if s.problem.noisy else min(max(40, 12 * s.d), _TRAINING)
        near = np.union1d(((U - centre) ** 2).sum(axis=1).argsort(kind="stable")[:size], 0)
        # Fitted in the box of the near points, the model sharpens as the search closes in.
        scale = max(np.abs(U[near] - centre)[:, ordered].max(initial=0), 1e-9)
        self._models.fit(U[near], Y[near], s.allowance.spent + 1, [lambda P: (P - centre) / scale])
        if s.problem.noisy:  # the best score is a lucky one
            F, violation = self._models(U[near], 0, 0)
            self._centre = U[near[np.lexsort((F[:, 0], violation))[0]]]
            yield Note(replace(s.found, mean=self._centre), gained=True)
        chosen, searches = U[:0], min(count, _SEARCHES)
        for j in range(searches):  # from a narrow box to a wide one, and with more or less hope
            radius = self._radius * 2.0 ** (0 if count == 1 else 3 * j / searches - 2)
            P = self._candidates(
                centre, radius, s.rng.choice([0, 0.5, 1]) if count == 1 else j % 3, U
            )
            new = distances(P, np.vstack([U[near], chosen])) > radius / 50
            chosen = np.vstack([chosen, P[new][:1]])
        yield _topped_up(s, chosen, cloud(s, 2 * count, centre), U[near], count)
        self._misses += count
        if s.archive.outputs is not before:
            moved = np.abs(s.archive.best - centre)[ordered].max(initial=0)
            self._radius, self._misses = min(0.5, max(0.8 * self._radius, 2.5 * moved)), 0
        elif self._misses >= max(4, s.d):
            self._radius, self._misses = max(self._radius / 2, _NOISY_RADIUS * s.problem.noisy), 0

    def _candidates(self, centre: Points, radius: float, optimism: float, best: Points) -> Points:
        s = self._s
        reach = np.where(s.space.unordered, 1, np.maximum(radius, s.resolution))
        low, high = (centre - reach).clip(0), (centre + reach).clip(max=1)

        def inside(P: Points) -> Points:
            return s.inside(P.clip(low, high))

        size, predict = _CANDIDATES // 2, partial(self._models, optimism=optimism, caution=_CAUTION)
        seeds = np.vstack([best[: size // 2], s.rng.uniform(low, high, (size, s.d))])
        return evolved(predict, inside(seeds), size, _GENERATIONS // 2, inside, s.rng)[0]
