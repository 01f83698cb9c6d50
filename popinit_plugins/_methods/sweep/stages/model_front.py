"""The search on models with several objectives."""

from __future__ import annotations

from functools import partial

import moocore
import numpy as np

from ...._space import Indices, Mask, Points
from ...._space.distances import far_apart
from ..protocol import Situation
from ..solvers.differential_evolution import evolved
from ..solvers.selection import distances, most_gaining, sample_of, scaled
from ..solvers.steps import Steps
from ..surrogates import Surrogates
from ..views import LogView
from .model_points import CAUTION, TRAINING, known_points, topped_up

_GENERATIONS = 12
"""Of a search on the models: enough to follow a front that has moved by one round."""
_ALL_CANDIDATES = 3000
"""The rounds share so many candidates, so that few rounds are searched better in the same time."""
_CANDIDATES = (80, 240)
"""The fewest and the most candidates of one round."""
_OPTIMISM = 0.3
"""Standard deviations by which objectives are taken for better than predicted."""
_REFERENCE = 2.0
"""The hypervolume's corner, where the front runs from 0 to 1.

It lies far out, so that a point which extends the front is worth more than one which fills it. An
early front is often a small part of the true one.
"""
_NEW = 1e-5
"""A candidate that is nearer than this to a known point tells nothing."""
_MOST_COMPARED = 2000
"""Of a larger archive, only the best points are checked for such near copies."""
_MOST_SMALL_MOVES = 0.75
"""The share of a round that goes to small moves, if all the evolved points miss the constraints."""
_LEARNING_RATE = 0.4
"""How much one round counts in the rate of such misses."""
_SMALL_MOVES = 1000
"""The small moves that are drawn for the models to choose from."""
_MOST_MOVED = 4
"""The most variables that a small move changes, on average."""


class FrontSearch:
    """Evolves a front on the models, and picks the points that would add most hypervolume.

    Where the models cannot follow the constraints, many of those points are infeasible or fail.
    Part of each round then goes to *small moves*, which change a few variables of a point on the
    front. They keep whatever that point has right in the others, though no model knows what it is.
    """

    def __init__(self, situation: Situation, n_rounds: float) -> None:
        self._situation = situation
        self._models = Surrogates(situation.space.unordered, situation.n_obj)
        self._log_view = LogView(situation.space)
        self._miss_rate = 0.0
        self._n_candidates = int(np.clip(_ALL_CANDIDATES / n_rounds, *_CANDIDATES))
        self._last_candidates = np.empty((0, situation.d))

    def step(self, count: int) -> Steps[Points]:
        """Fit the models, and evaluate ``count`` points. Return those."""
        situation = self._situation
        U, Y = known_points(situation)
        rows = _training_rows(U)
        self._models.fit(U[rows], Y[rows], situation.spent + 1, self._log_view.choices())
        candidates, F, violation = self._evolve(U, max(self._n_candidates, 2 * count))

        known = U[:_MOST_COMPARED]
        small_moves = self._small_moves(known, round(count * _MOST_SMALL_MOVES * self._miss_rate))
        n_evolved = count - len(small_moves)
        is_new = self._is_new(candidates, known)
        eligible = np.flatnonzero(is_new & (violation <= violation.min()))
        chosen = eligible[self._most_gaining(F[eligible], n_evolved)]
        reserves = candidates[is_new & (violation <= np.median(violation))]
        points = topped_up(situation, candidates[chosen], reserves, known, n_evolved)

        points = np.vstack([points, small_moves])
        outputs = yield points
        if n_evolved > 0:
            self._count_misses(outputs[:n_evolved])
        return points

    def _count_misses(self, Y: Points) -> None:
        is_miss = np.isnan(Y[:, 0]) | (self._situation.order.violation(Y) > 0)
        self._miss_rate += _LEARNING_RATE * (is_miss.mean() - self._miss_rate)

    def _is_new(self, candidates: Points, known: Points) -> Mask:
        resolved = self._log_view.resolved
        return distances(resolved(candidates), resolved(known)) > _NEW

    def _small_moves(self, known: Points, count: int) -> Points:
        """Return up to ``count`` small moves that the models favour."""
        if count == 0:
            return known[:0]
        moves = self._draw_small_moves(known)
        moves = moves[self._is_new(moves, known)]
        if len(moves) <= count:
            return moves
        F, violation = self._models(moves, _OPTIMISM, caution=0)
        eligible = np.flatnonzero(violation <= violation.min())
        if len(eligible) < count:
            return moves[violation.argsort()[:count]]
        eligible = eligible[moocore.is_nondominated(F[eligible])]
        return moves[eligible[self._most_gaining(F[eligible], count)]]

    def _draw_small_moves(self, best_first: Points) -> Points:
        """Change a few variables of the front's points: at random, or to a candidate's values."""
        situation = self._situation
        rng = situation.rng
        front, _ = situation.archive.front()
        if len(front) == 0:  # nothing is feasible yet
            front = best_first[:3]
        parents = rng.choice(front, _SMALL_MOVES)

        each_move = (_SMALL_MOVES, 1)
        step_sizes = 10 ** rng.uniform(-1.7, -0.5, each_move)
        at_random = parents + step_sizes * rng.normal(size=parents.shape)
        of_candidates = rng.choice(self._last_candidates, _SMALL_MOVES)
        values = np.where(rng.random(each_move) < 0.5, of_candidates, at_random)

        chances = rng.uniform(1, _MOST_MOVED, each_move) / situation.d
        is_moved = rng.random(parents.shape) < chances
        return situation.inside(np.where(is_moved, values, parents))

    def _evolve(self, best_first: Points, size: int) -> tuple[Points, Points, Points]:
        """Return ``size`` candidates that the models favour, with their predictions."""
        situation = self._situation
        anywhere = situation.rng.random((size, situation.d))
        anywhere = situation.inside(self._log_view.over_decades(anywhere))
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
        front = sample_of(self._situation.archive.front_objectives())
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
