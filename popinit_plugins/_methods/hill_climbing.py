"""A start whose members each climb a little."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._checks import require_integer
from .._evaluation.scorer import Scorer
from .._space import Points, Space
from .._space.neighbours import neighbour
from .base import Method
from .costs import affordable_rounds

_WIDTH = 0.2
"""A move's deviation, as a share of the variable's range."""


@dataclass(frozen=True)
class HillClimbing(Method):
    """Uniform members that each try some moves, and keep those that gain. Costs (steps + 1) n.

    A move changes one or two variables. In a permutation it reverses a stretch, exchanges two
    items or moves one.

    Parameters
    ----------
    steps
        Moves for each member. By default 5, or fewer if the start would take over a quarter of the
        run's stated budget.

    References
    ----------
    Kumar, Narula and Kumar, "A population initialization method by memetic algorithm", as
    Salehinejad and Rahnamayan cite it.

    Examples
    --------
    >>> from popinit_plugins import HillClimbing, initialize
    >>> initialize(HillClimbing(2), [(0, 1)] * 5, 20, objective=sum, rng=1).n_eval
    60
    """

    steps: int | None = None
    permutations = True

    def __post_init__(self) -> None:
        if self.steps is not None:
            require_integer("steps", self.steps)

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        steps = affordable_rounds(self, scorer, n, self.steps, usual=5)
        climbers = space.snap(rng.random((n, space.d)))
        tried = [climbers]
        scores = scorer.score(climbers, "base points")
        rows = np.arange(n)  # where each climber stands among all the points tried

        for _ in range(steps):
            moved = np.array([neighbour(space, u, rng, _WIDTH) for u in climbers])
            moved_scores = scorer.score(moved, "moves")
            moved_rows = len(scores) + np.arange(n)
            tried.append(moved)
            scores += moved_scores

            gained = moved_scores.beats(scores[rows])
            climbers = np.where(gained[:, None], moved, climbers)
            rows = np.where(gained, moved_rows, rows)

        members = rows[scorer.best(scores[rows], n)]
        # Where two climbers have met or one has failed, the best of the other points step in.
        reserves = scorer.best(scores, 2 * n)
        return np.vstack(tried)[np.concatenate([members, reserves])]
