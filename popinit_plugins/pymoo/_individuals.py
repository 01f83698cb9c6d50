"""Making pymoo's individuals, and giving them their scores."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population

from .._scores import Score, Widths


class StandIn(NamedTuple):
    """The outputs of a point whose evaluation failed."""

    objectives: Sequence[float] | float = np.inf
    constraints: float = np.inf
    replaces_nan: bool = False
    """Whether a point that gave NaN gets them too, but for constraint values that rule it out."""
    other_outputs: Mapping[str, Any] | None = None
    """Those of a point that worked. A population can be read only if all members have them."""


def population_of(X: Any) -> Any:
    """Return the same as ``Population.new(X=X)``, whose general setter is slow."""
    pop = Population.empty(len(X))
    for individual, x in zip(pop.tolist(), X, strict=True):
        individual.X = x
    return pop


def widths_of(problem: Any) -> Widths:
    return Widths(problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr)


def set_score(individual: Any, score: Score, problem: Any, stand_in: StandIn) -> None:
    """Give an individual its outputs."""
    has_raised = score.error is not None
    lacks_objectives = has_raised or (stand_in.replaces_nan and score.failed)
    lacks_constraints = has_raised or (lacks_objectives and not score.is_informative)

    def output(values: Any, width: int, is_lacking: bool, worst: Any) -> Any:
        if is_lacking or len(values) != width:
            return np.full(width, worst, float)
        return np.array(values, float)

    outputs = {
        "F": output(score.F, problem.n_obj, lacks_objectives, stand_in.objectives),
        "G": output(score.G, problem.n_ieq_constr, lacks_constraints, stand_in.constraints),
        "H": output(score.H, problem.n_eq_constr, lacks_constraints, stand_in.constraints),
    }
    own_outputs = {} if has_raised else score.extra or {}
    for name, example in (stand_in.other_outputs or {}).items():
        if name not in own_outputs:
            outputs[name] = _blank_like(example)
    outputs |= copy.deepcopy(own_outputs)
    individual.set_by_dict(**outputs)
    individual.evaluated.update(outputs)


def _blank_like(example: Any) -> Any:
    """Return NaN, or None for anything but numbers, in the shape of ``example``."""
    if not isinstance(example, (np.ndarray, np.generic, int, float)):
        return None
    values = np.asarray(example)
    return np.full(values.shape, np.nan if values.dtype.kind in "biuf" else None)[()]
