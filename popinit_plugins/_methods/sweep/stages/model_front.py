"""The search on models with several objectives."""

from __future__ import annotations

from functools import partial

import moocore
import numpy as np

from ...._space import Indices, Points, Space
from ...._space.distances import far_apart
from ..protocol import Situation
from ..solvers.differential_evolution import evolved
from ..solvers.selection import distances, most_gaining, scaled
from ..solvers.steps import Steps
from ..surrogates import Surrogates, View
from .model_points import CAUTION, TRAINING, known_points, topped_up

_GENERATIONS = 25
"""Of a search on the models: enough to follow a front that has moved by one round."""
_ALL_CANDIDATES = 3000
"""The rounds share so many candidates, so that few rounds are searched better in the same time."""
_CANDIDATES = (80, 240)
"""The fewest and the most candidates of one round."""
_OPTIMISM = 0.3
"""Standard deviations by which objectives are taken for better than predicted."""
_REFERENCE = 1.1
"""The hypervolume's corner, where the front runs from 0 to 1. It gives the ends some weight."""
_LOG_OFFSET = 0.01
"""On a log scale, a range that begins at 0 is taken to begin at this share of its width."""
_NEW = 1e-5
"""A candidate that is nearer than this to a known point tells nothing."""
_MOST_COMPARED = 2000
"""Of a larger archive, only the best points are checked for such near copies."""


class FrontSearch:
    """Evolves a front on the models, and picks the points that would add most hypervolume."""

    def __init__(self, situation: Situation, n_rounds: float) -> None:
        self._situation = situation
        self._models = Surrogates(situation.space.unordered, situation.n_obj)
        self._views = _views(situation.space)
        self._n_candidates = int(np.clip(_ALL_CANDIDATES / n_rounds, *_CANDIDATES))
        self._last_candidates = np.empty((0, situation.d))

    def step(self, count: int) -> Steps[None]:
        """Fit the models, and evaluate ``count`` points."""
        situation = self._situation
        U, Y = known_points(situation)
        rows = _training_rows(U)
        self._models.fit(U[rows], Y[rows], situation.spent + 1, self._views)
        candidates, F, violation = self._evolve(U, max(self._n_candidates, 2 * count))

        known = U[:_MOST_COMPARED]
        is_new = distances(candidates, known) > _NEW
        eligible = np.flatnonzero(is_new & (violation <= violation.min()))
        chosen = eligible[self._most_gaining(F[eligible], count)]
        reserves = candidates[is_new & (violation <= np.median(violation))]
        yield topped_up(situation, candidates[chosen], reserves, known, count)

    def _evolve(self, best_first: Points, size: int) -> tuple[Points, Points, Points]:
        """Return ``size`` candidates that the models favour, with their predictions."""
        situation = self._situation
        anywhere = situation.inside(situation.rng.random((size, situation.d)))
        seeds = np.vstack([best_first[: size // 2], self._last_candidates, anywhere])
        predict = partial(self._models, optimism=_OPTIMISM, caution=CAUTION)
        candidates, F, violation = evolved(
            predict, seeds, size, _GENERATIONS, situation.inside, situation.rng
        )
        self._last_candidates = candidates
        return candidates, F, violation

    def _most_gaining(self, F: Points, count: int) -> list[int]:
        """Return the rows of the predictions that would add most to the archive's front."""
        if len(F) == 0:
            return []
        front = self._situation.archive.front_objectives()
        front = front[:: 1 + len(front) // 500]
        both = np.vstack([front, F])
        hoped_for = both[moocore.is_nondominated(both)]
        return most_gaining(scaled(F, hoped_for), scaled(front, hoped_for), count, _REFERENCE)


def _training_rows(U: Points) -> Indices:
    """Return the best points of a ranked archive, and some that show what lies around them."""
    rows = np.arange(len(U))
    if len(U) <= TRAINING:
        return rows
    n_best = 2 * TRAINING // 3
    best = rows[:n_best]
    others = rows[n_best :: 1 + len(U) // 1000]
    return np.append(best, others[far_apart(U[others], TRAINING - n_best, U[best])])


def _views(space: Space) -> list[View]:
    """Return the variables as they are; and sizes on a log scale, where a power law is a plane."""
    low = space.low[space.free]
    high = space.high[space.free]
    is_size = (low >= 0) & (low < high / 2) & ~space.unordered & (space.counts != 2)
    if not is_size.any():
        return [np.asarray]

    offsets = np.ones(space.d)
    offsets[is_size] = np.where(low > 0, low / (high - low), _LOG_OFFSET)[is_size]

    def logarithmic(U: Points) -> Points:
        return np.where(is_size, np.log1p(U / offsets) / np.log1p(1 / offsets), U)

    return [np.asarray, logarithmic]
