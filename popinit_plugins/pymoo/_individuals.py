"""Making pymoo's individuals, and giving them their scores."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from pymoo.core.population import Population

from .._scores import WORST, Score, Widths


def population_of(X: Any) -> Any:
    """Return the same as ``Population.new(X=X)``, whose general setter is slow."""
    pop = Population.empty(len(X))
    for individual, x in zip(pop.tolist(), X, strict=True):
        individual.X = x
    return pop


def widths_of(problem: Any) -> Widths:
    return Widths(problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr)


def set_score(individual: Any, score: Score, problem: Any, *, finite: bool) -> None:
    """Give an individual its outputs. One whose evaluation raised gets the worst that there are.

    With ``finite``, so does one that gave NaN, but for constraint values that rule it out.
    """
    worst = WORST if finite else np.inf
    lacks_objectives = score.error is not None or (finite and score.failed)
    lacks_constraints = score.error is not None or (finite and not score.is_informative)

    def output(values: Any, width: int, is_lacking: bool) -> Any:
        if is_lacking or len(values) != width:
            return np.full(width, worst)
        return np.array(values, float)

    outputs = {
        "F": output(score.F, problem.n_obj, lacks_objectives),
        "G": output(score.G, problem.n_ieq_constr, lacks_constraints),
        "H": output(score.H, problem.n_eq_constr, lacks_constraints),
    }
    if score.error is None:
        outputs |= copy.deepcopy(score.extra or {})
    individual.set_by_dict(**outputs)
    individual.evaluated.update(outputs)
