"""What a method that is left to its defaults may spend, and its refusal when that is too little."""

from __future__ import annotations

import numpy as np

from .._evaluation.scorer import Scorer
from .base import Method

RUN_SHARE = 0.25
"""The share of a run's stated budget that a method allows itself by default."""


def default_allowance(scorer: Scorer, *, at_least: int, keep: int = 0) -> float:
    """Return the evaluations that a default may use, keeping ``keep`` of them for later."""
    share_of_the_run = np.floor(RUN_SHARE * scorer.run_budget)
    allowance = min(share_of_the_run, scorer.left - keep)
    return max(allowance, at_least)


def require_members(method: Method, scorer: Scorer, n: int, cost: int | None = None) -> None:
    """Refuse unless the run can pay ``cost``, which by default is that of the members alone."""
    if cost is None:
        cost = n
    advice = "Use a smaller population, a larger budget or a method that evaluates nothing."
    scorer.require(cost, f"{method.label} with {n:,} members", advice)


def affordable_rounds(method: Method, scorer: Scorer, n: int, given: int | None, usual: int) -> int:
    """Return how many rounds of ``n`` evaluations follow the members' own, and announce the cost.

    The user's number, ``given``, is taken as it is. The ``usual`` one is lowered to fit the run.
    """
    rounds = given
    if rounds is None:
        with_one_round = int(min(scorer.left, 2 * n))
        allowance = default_allowance(scorer, at_least=with_one_round)
        usual_cost = (usual + 1) * n
        rounds = max(int(min(allowance, usual_cost)) // n - 1, 0)
    require_members(method, scorer, n, cost=(rounds + 1) * n)
    return rounds
