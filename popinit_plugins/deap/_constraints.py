"""Constraints in DEAP's generations, whose loops compare nothing but the fitness's values."""

from __future__ import annotations

import numpy as np

from .._scores import INFEASIBLE_VALUES, Score, total_violation
from .._space import Points

ONLY_IN_THE_START = (
    "constraints= holds only in the start, and the generations will ignore it. To keep it for the "
    "whole run, register SafeMap(constraints=) as the toolbox's map"
)


def violation_of(score: Score) -> float:
    """Return 0 unless the score's constraints rule its point out."""
    violation = total_violation(np.array([score.G], float), np.empty((1, 0)))[0]
    return float(violation) if violation > 0 else 0.0


def penalised_values(violation: float, signs: Points, stated: Points | None) -> Points:
    """Return a fitness below every feasible one, and the lower the greater the violation.

    ``stated`` is the user's ``failure_value``, which gives the scale of the real values.
    """
    least, most = INFEASIBLE_VALUES
    if stated is not None:
        return stated + signs * min(violation, most)
    # A product keeps all of the violation's digits, where a sum would lose them.
    return signs * np.clip(violation * np.sqrt(least * most), least, most)
