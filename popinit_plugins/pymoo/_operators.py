"""Reading an algorithm's operators: the values that they work on, its repair and duplicate test."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.duplicate import DefaultDuplicateElimination, NoDuplicateElimination
from pymoo.core.mixed import MixedVariableDuplicateElimination
from pymoo.core.repair import NoRepair, Repair

from .._evaluation.repair import RepairStep, pointwise
from .._space import Mask, Points, Space
from .._space.values import decode
from .._space.variables import Binary, Integer, Real
from ._individuals import population_of
from ._wrappers import is_pymoos

_PERMUTING = {
    "EdgeRecombinationCrossover",
    "FlowshopScheduling",
    "OrderCrossover",
    "TravelingSalesman",
}
_NOT_MIXING = {"Operator", "Crossover", "NoCrossover"}
_MINUTE = 1e-6
"""pymoo's default test drops points within 1e-16 of each other, which takes a space this small."""


def _pymoo_classes(*instances: Any) -> set[str]:
    """Name pymoo's classes that these are instances of, without importing them all."""
    names = set()
    for instance in instances:
        for cls in type(instance).__mro__:
            if cls.__module__.startswith("pymoo."):
                names.add(cls.__name__)
    return names


def crossover_of(algorithm: Any) -> Any:
    return getattr(getattr(algorithm, "mating", None), "crossover", None)


def mutation_of(algorithm: Any) -> Any:
    return getattr(getattr(algorithm, "mating", None), "mutation", None)


def kind_of(vtype: Any) -> Any:
    """Return the class of variable that a ``vtype`` stands for."""
    if vtype is None:
        return Real
    if np.issubdtype(vtype, np.bool_):
        return Binary
    if np.issubdtype(vtype, np.integer):
        return Integer
    return Real


def implied_kind(algorithm: Any) -> Any:
    """Return Binary or Integer if the operators make it so. To pymoo, ``vtype`` is only a hint."""
    variation = [crossover_of(algorithm), mutation_of(algorithm)]
    owners_of_repairs = [*variation, algorithm, getattr(algorithm, "mating", None)]
    repairs = [getattr(owner, "repair", None) for owner in owners_of_repairs]
    operators = variation + repairs
    kinds = {kind_of(getattr(operator, "vtype", None)) for operator in operators}
    classes = _pymoo_classes(*operators)
    if "BitflipMutation" in classes or Binary in kinds:
        return Binary
    if "RoundingRepair" in classes or Integer in kinds:
        return Integer
    return None


def is_permutation(problem: Any, algorithm: Any) -> bool:
    """pymoo has no way to declare a permutation, but some of its classes give one away."""
    crossover = crossover_of(algorithm)
    if _PERMUTING & _pymoo_classes(getattr(problem, "__wrapped__", problem), crossover):
        return True
    if "InversionMutation" not in _pymoo_classes(mutation_of(algorithm)):
        return False
    # Inversion only rearranges. So may a crossover of the user's own, but none of pymoo's others.
    if _pymoo_classes(crossover) - _NOT_MIXING:
        return False
    is_unbounded = problem.xl is None and problem.xu is None
    are_indices = np.all(problem.xl == 0) and np.all(problem.xu == problem.n_var - 1)
    return bool(is_unbounded or are_indices)


def _operator_of(algorithm: Any, name: str, idle: type) -> Any:
    """Return an operator of the algorithm's Initialization, or else of the algorithm, or None."""
    for owner in (getattr(algorithm, "initialization", None), algorithm):
        operator = getattr(owner, name, None)
        if hasattr(operator, "do") and type(operator) is not idle:
            return operator
    return None


def repairs_of(algorithm: Any) -> list[Any]:
    """Return the repairs that every offspring of the algorithm passes through, in order."""
    repairs = []
    general = _operator_of(algorithm, "repair", NoRepair)
    # pymoo's own repairs on a mutation only round, which the variables' kind covers, or clip.
    of_mutation = getattr(mutation_of(algorithm), "repair", None)
    is_the_users = isinstance(of_mutation, Repair) and not is_pymoos(of_mutation)
    if is_the_users and type(of_mutation) is not type(general):
        repairs.append(of_mutation)
    if general is not None:
        repairs.append(general)
    return repairs


def repair_steps(own: Any, problem: Any, algorithm: Any, **keywords: Any) -> list[RepairStep]:
    """Return the steps of the ``repair`` option, and then those of the algorithm."""

    def step(repair: Any, values: Any) -> list[Any]:
        pop = repair(problem, population_of(values), algorithm=algorithm, **keywords)
        return [individual.X for individual in pop]

    steps: list[RepairStep] = []
    for repair in [own, *repairs_of(algorithm)]:
        if isinstance(repair, Repair):
            steps.append(partial(step, repair))
        elif repair is not None:
            steps.append(pointwise(repair))
    return steps


def duplicate_elimination_of(algorithm: Any) -> Any:
    return _operator_of(algorithm, "eliminate_duplicates", NoDuplicateElimination)


def duplicate_test(algorithm: Any, space: Space) -> Callable[[Points, Points], Mask] | None:
    """Return the algorithm's duplicate elimination, where it can drop points that are not equal."""
    test = duplicate_elimination_of(algorithm)
    if test is None or type(test) is MixedVariableDuplicateElimination:
        return None
    default = DefaultDuplicateElimination()
    is_default = type(test) is type(default) and vars(test) == vars(default)
    largest_value = np.abs([space.low, space.high])[:, space.free].max(initial=0)
    if is_default and largest_value >= _MINUTE:
        return None

    def accepts(new: Points, members: Points) -> Mask:
        candidates = population_of(decode(space, new))
        kept = set(test.do(candidates, population_of(decode(space, members))))
        return np.array([candidate in kept for candidate in candidates], bool)

    return accepts


def needs_distinct_scores(algorithm: Any) -> bool:
    """Tell whether its crowding measure crashes on a front of equal objective vectors."""
    crowding = getattr(getattr(algorithm, "survival", None), "crowding_func", None)
    return bool(getattr(crowding, "filter_out_duplicates", False))
