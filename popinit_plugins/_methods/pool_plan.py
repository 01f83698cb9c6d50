"""Choosing q, and the rows of the sequence pool that a run can pay for."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass

import numpy as np

from .._checks import MAX_POINTS
from .._evaluation.scorer import Scorer
from .._evaluation.scores import Scores
from .._space import Indices, Points, Space
from .costs import default_allowance
from .pool import Pool, nominal_size

PAPER_Q = 10
_PAPER_Q_SEVERAL_OBJECTIVES = 5


@dataclass(frozen=True)
class ScoredPool:
    """The rows of a pool that were evaluated. Positions count within those rows."""

    pool: Pool
    rows: Indices
    scores: Scores

    @property
    def anchors(self) -> Indices:
        return self.pool.anchor[self.rows]

    def unit_points(self, positions: Indices) -> Points:
        return self.pool.unit_points(self.rows[positions])


def paper_q(scorer: Scorer) -> int:
    """Return the q that the paper uses for this number of objectives."""
    if scorer.n_obj is not None and scorer.n_obj > 1:
        return _PAPER_Q_SEVERAL_OBJECTIVES
    return PAPER_Q


def evaluate_pool(
    q: int | None, space: Space, scorer: Scorer, *, at_least: int, keep: int
) -> ScoredPool:
    """Evaluate the pool of ``q``, leaving ``keep`` evaluations for afterwards.

    If ``q`` is None, the pool is sized to fit the run, but gets ``at_least`` evaluations.
    """
    allowance = math.inf
    if q is None:
        allowance = default_allowance(scorer, at_least=at_least, keep=keep)
        q = _default_q(space, scorer, allowance)
    pool = Pool(space, q)
    rows = pool.spread(int(min(allowance, len(pool))))

    cost = len(rows) + keep - scorer.n_eval
    if allowance < math.inf:  # it is sized to fit, if need be without what ``keep`` is for
        cost = int(min(cost, scorer.left))
    _announce(cost, pool, space, scorer, keep)

    def unit_points(positions: Indices) -> Points:
        return pool.unit_points(rows[positions])

    return ScoredPool(pool, rows, scorer.score_lazily(len(rows), unit_points, "pool"))


def _announce(cost: int, pool: Pool, space: Space, scorer: Scorer, keep: int) -> None:
    """Tell the scorer the cost, with the largest q that would fit if this one does not."""
    what = f"q={pool.q}"
    if keep:
        what += f" (a pool of {len(pool):,})"
    advice = "Leave q unset."
    if cost > scorer.left:
        smaller_q = _largest_q(space, pool.q, scorer.left - keep)
        if smaller_q:
            smaller_cost = len(Pool(space, smaller_q)) + keep
            advice = f"Use q={smaller_q} ({smaller_cost:,}), or leave q unset."
    scorer.require(cost, what, advice)


def _default_q(space: Space, scorer: Scorer, allowance: float) -> int:
    q = _largest_q(space, PAPER_Q, allowance)
    if q > _PAPER_Q_SEVERAL_OBJECTIVES and scorer.n_obj is None:
        least_cost = nominal_size(_PAPER_Q_SEVERAL_OBJECTIVES, len(space.variables))
        scorer.require_feasible_work(least_cost, f"q={q}")
        _find_number_of_objectives(space, scorer)
    return max(1, min(q, paper_q(scorer)))


def _find_number_of_objectives(space: Space, scorer: Scorer) -> None:
    """Evaluate corners of the box until one succeeds. They are in every pool, so none is wasted."""
    corners = Pool(space, 1)
    for row in range(len(corners)):
        scorer.score(corners.unit_points(np.array([row])), "pool")
        if scorer.n_obj is not None:
            return


def _largest_q(space: Space, at_most: int, allowance: float) -> int:
    """Return the largest q whose pool fits the allowance, or 0 if none does."""
    D = len(space.variables)

    def is_too_large(q: int) -> bool:
        if nominal_size(q, D) > MAX_POINTS:
            return True
        # Repeated points cost nothing, so a pool may fit although its nominal size does not.
        return nominal_size(q, D) > allowance and len(Pool(space, q)) > allowance

    return bisect.bisect(range(1, at_most + 1), False, key=is_too_large)
