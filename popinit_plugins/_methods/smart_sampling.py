"""A start that samples again where a classifier expects good points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._checks import require_integer
from .._evaluation.scorer import Scorer
from .._space import Points, Space
from .arithmetic import reflected_into_cube
from .base import Method
from .costs import affordable_rounds

_PROPOSALS = 4
"""Proposals for each point that is evaluated."""
_REACH = 0.5
"""A proposal's deviation, as a share of the promising points' own."""
_LEAST_DEVIATION = 0.01
"""As a share of the range. It keeps a variable moving on which all promising points agree."""
_REDRAWN_SHARE = 0.2
"""The share of a proposal's bits and options that are drawn again."""


@dataclass(frozen=True)
class SmartSampling(Method):
    """Sample, and then sample again near the better points. Costs (rounds + 1) n evaluations.

    The best n / 2 points so far are promising. Points are proposed near them, and only those whose
    nearest evaluated neighbour is promising are evaluated. The members are the best n of all.

    Parameters
    ----------
    rounds
        How often to sample again. By default 3, or fewer if the start would take over a quarter of
        the run's stated budget.

    References
    ----------
    de Melo and Delbem, "Investigating Smart Sampling as a population initialization method for
    Differential Evolution in continuous problems".

    Examples
    --------
    >>> from popinit_plugins import SmartSampling, initialize
    >>> initialize(SmartSampling(), [(0, 1)] * 5, 20, objective=sum, rng=1).n_eval
    80
    """

    rounds: int | None = None

    def __post_init__(self) -> None:
        if self.rounds is not None:
            require_integer("rounds", self.rounds)

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        from scipy.spatial import KDTree  # slow to import

        rounds = affordable_rounds(self, scorer, n, self.rounds, usual=3)
        U = space.snap(rng.random((n, space.d)))
        scores = scorer.score(U, "base points")
        for _ in range(rounds):
            is_promising = scores.places() < (n + 1) // 2
            proposals = _proposals_near(U[is_promising], _PROPOSALS * n, space, rng)

            # The classifier: a proposal is like its nearest evaluated neighbour.
            distance, nearest = KDTree(U).query(proposals)
            is_accepted = is_promising[nearest] & (distance > 0)
            accepted = proposals[is_accepted][:n]

            U = np.vstack([U, accepted])
            scores += scorer.score(accepted, "promising points")
        return U[scorer.best(scores, n)]


def _proposals_near(promising: Points, count: int, space: Space, rng: Generator) -> Points:
    centres = rng.choice(promising, count)
    deviation = np.maximum(_REACH * promising.std(axis=0), _LEAST_DEVIATION)
    stepped = reflected_into_cube(rng.normal(centres, deviation))

    # Bits and options have no values nearby, so some of them are drawn again instead.
    is_redrawn = rng.random(centres.shape) < _REDRAWN_SHARE
    redrawn = np.where(is_redrawn, rng.random(centres.shape), centres)
    has_no_steps = space.unordered | (space.counts == 2)
    return space.snap(np.where(has_no_steps, redrawn, stepped))
