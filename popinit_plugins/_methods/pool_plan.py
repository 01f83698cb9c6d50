"""Choosing q, and the rows of the sequence pool that a run can pay for."""

from __future__ import annotations

import bisect
from dataclasses import dataclass

import numpy as np

from .._checks import MAX_POINTS
from .._evaluation.scorer import Scorer
from .._scores import Scores
from .._space import Indices, Points, Space
from .costs import default_allowance
from .pool import Pool, nominal_size

PAPER_Q = 10
_PAPER_Q_SEVERAL_OBJECTIVES = 5
_LEAST_DEFAULT_Q = 2
"""The pool of q=1 is only corners of the box, which does harm where the optimum lies inside."""
_THINNED_Q = 4
"""Where not even q=2 fits, a spread of this pool's points is evaluated."""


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
    if q is not None:
        pool = Pool(space, q)
        _announce(len(pool) + keep - scorer.n_eval, pool, space, scorer, keep)
        return _evaluate(pool, np.arange(len(pool)), scorer)

    allowance = default_allowance(scorer, at_least=at_least, keep=keep)
    pool = Pool(space, _default_q(space, scorer, allowance))
    rows = pool.spread(int(min(allowance, len(pool))))
    # The pool is sized to fit, if need be without some of what ``keep`` is for.
    cost = min(len(rows) + keep - scorer.n_eval, scorer.left)
    _announce(int(cost), pool, space, scorer, keep)
    try:
        return _evaluate(pool, rows, scorer)
    finally:  # only now may the number of objectives be known, and so the paper's q
        note = _note_on_q(pool, len(rows), paper_q(scorer), allowance)
        if pool.q % 2 == 1 and pool.q != paper_q(scorer):
            note += ". With an odd q, the pool has no point at the centre"
        scorer.notes.append(note)


def _evaluate(pool: Pool, rows: Indices, scorer: Scorer) -> ScoredPool:
    def unit_points(positions: Indices) -> Points:
        return pool.unit_points(rows[positions])

    return ScoredPool(pool, rows, scorer.score_lazily(len(rows), unit_points, "pool"))


def _note_on_q(pool: Pool, n_rows: int, usual_q: int, allowance: float) -> str:
    """Say which q was chosen, and why if it is not the paper's."""
    if pool.q == usual_q:
        return f"q={pool.q}"
    lowered = f"q={pool.q}, lowered from {usual_q}"
    if allowance >= MAX_POINTS:
        return f"{lowered} because a pool may have at most {MAX_POINTS:,} points"
    note = f"{lowered} because the run's budget leaves the pool {int(allowance):,} evaluations"
    if n_rows < len(pool):
        note += f", which are spread over its {len(pool):,} points"
    return note


def _announce(cost: int, pool: Pool, space: Space, scorer: Scorer, keep: int) -> None:
    """Tell the scorer the cost, with the largest q that would fit if this one does not."""
    what = f"q={pool.q}"
    if keep:
        what += f" (a pool of {len(pool):,})"
    advice = "Leave q unset."
    if cost > scorer.left:
        smaller_q = _largest_q(space, pool.q, scorer.left - keep)
        if smaller_q >= _LEAST_DEFAULT_Q:
            smaller_cost = len(Pool(space, smaller_q)) + keep
            advice = f"Use q={smaller_q} ({smaller_cost:,}), or leave q unset."
    scorer.require(cost, what, advice)


def _default_q(space: Space, scorer: Scorer, allowance: float) -> int:
    q = _largest_q(space, PAPER_Q, allowance)
    if q < _LEAST_DEFAULT_Q:
        return _largest_q(space, _THINNED_Q, MAX_POINTS)
    if q > _PAPER_Q_SEVERAL_OBJECTIVES and scorer.n_obj is None:
        least_cost = nominal_size(_PAPER_Q_SEVERAL_OBJECTIVES, len(space.variables))
        scorer.require_feasible_work(least_cost, f"q={q}")
        _find_number_of_objectives(space, scorer)
    return min(q, paper_q(scorer))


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
