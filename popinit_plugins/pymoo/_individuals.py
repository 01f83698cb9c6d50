"""Making pymoo's individuals, and giving them their scores."""

from __future__ import annotations

import copy
import numbers
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from .._content.digest import Unreadable, content_digest
from .._scores import Score, Widths


class StandIn(NamedTuple):
    """The outputs of a point whose evaluation failed."""

    objectives: Sequence[float] | float = np.inf
    constraints: float = np.inf
    replaces_nan: bool = False
    """Whether a point that gave NaN gets them too, but for constraint values that rule it out."""
    other_outputs: Mapping[str, Any] | None = None
    """Those of a point that worked. A population can be read only if all members have them."""


def population_of(X: Any) -> Population:
    """Return the same as ``Population.new(X=X)``, whose general setter is slow."""
    pop = Population.empty(len(X))
    for individual, x in zip(pop.tolist(), X, strict=True):
        individual.X = x
    return pop


class Member(Individual):
    """An individual of a start. It gives up its scores if its ``X`` is changed.

    pymoo's own starts evaluate nothing, so programs change ``X`` between ``ask`` and ``eval``.
    """

    X: Any
    _scored_point: str | None = None

    @classmethod
    def like(cls, individual: Individual) -> Member:
        """Return a member that takes over from ``individual``, with any scores that it has."""
        member = cls.__new__(cls)
        member.__dict__.update(vars(individual))
        if member.evaluated:
            member._scored_point = _digest_of(member.X)
        return member

    @property
    def evaluated(self) -> set[str]:
        self._drop_stale_scores()
        return vars(self)["evaluated"]

    @evaluated.setter
    def evaluated(self, names: set[str]) -> None:
        self.__dict__["evaluated"] = names

    def _drop_stale_scores(self) -> None:
        if self._scored_point is not None and _digest_of(self.X) != self._scored_point:
            X = self.X
            self.reset(data=False)
            self.X = X
            self._scored_point = None

    def __deepcopy__(self, memo: dict[int, Any]) -> Member:
        twin = Member.__new__(Member)
        twin.__dict__.update(copy.deepcopy(vars(self), memo))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        # A stored population should open wherever pymoo is installed.
        self._drop_stale_scores()
        state = {name: value for name, value in vars(self).items() if name != "_scored_point"}
        return Individual, (), state


def _digest_of(x: Any) -> str | None:
    try:
        return content_digest(x)
    except Unreadable:
        return None


def as_members(individuals: Iterable[Individual]) -> Population:
    """Return a start's individuals as the population that the algorithm is given."""
    return Population([Member.like(each) if each.evaluated else each for each in individuals])


def widths_of(problem: Problem) -> Widths:
    return Widths(problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr)


def give_scores(
    pop: Population, scores: Sequence[Score | None], problem: Problem, stand_in: StandIn
) -> None:
    """Give each individual that has a score its outputs."""
    other_names: set[str] = set()
    for individual, score in zip(pop, scores, strict=True):
        if score is not None:
            _set_score(individual, score, problem, stand_in)
            other_names |= individual.evaluated - {"F", "G", "H"}
    for name in other_names:
        _as_pymoo_would([each for each in pop if name in each.evaluated], name)


def _as_pymoo_would(individuals: list[Individual], name: str) -> None:
    """Make numbers of an output that has text or None, but only if that works for the whole batch.

    pymoo does so. For one point at a time it would also turn a label such as "00e42" into 0.0.
    """
    values = [individual.get(name) for individual in individuals]
    if all(map(is_numeric, values)):
        return
    with suppress(TypeError, ValueError):
        numbers = np.array(values).astype(float)
        for individual, number in zip(individuals, numbers, strict=True):
            individual.set(name, number)


def is_numeric(output: Any) -> bool:
    """Tell whether an output is a number, or an array or a list of nothing else."""
    if isinstance(output, (list, tuple)):
        return all(map(is_numeric, output))
    if isinstance(output, (np.ndarray, np.generic)):
        return output.dtype.kind in "biufc"
    return isinstance(output, numbers.Number)


def _set_score(individual: Individual, score: Score, problem: Problem, stand_in: StandIn) -> None:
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
