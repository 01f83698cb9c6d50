"""Reading an algorithm's operators: the values that they work on, its repair and duplicate test."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from pymoo.core import variable as pymoo_variable
from pymoo.core.algorithm import Algorithm
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DefaultDuplicateElimination, NoDuplicateElimination
from pymoo.core.mixed import MixedVariableDuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair, Repair

from .._evaluation.repair import RepairStep, keywords_for, pointwise
from .._space import Mask, Points, Space
from .._space.values import decode, object_array
from .._space.variables import Binary, Integer, Real
from .._start.rearranging import Variation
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
"""pymoo's default test drops points within 1e-16 of each other, which takes a range this small."""


def _pymoo_classes(*instances: Any) -> set[str]:
    """Name pymoo's classes that these are instances of, without importing them all."""
    names = set()
    for instance in instances:
        for cls in type(instance).__mro__:
            if cls.__module__.startswith("pymoo."):
                names.add(cls.__name__)
    return names


def crossover_of(algorithm: Algorithm | None) -> Any:
    return getattr(getattr(algorithm, "mating", None), "crossover", None)


def mutation_of(algorithm: Algorithm | None) -> Any:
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


def implied_kind(algorithm: Algorithm | None) -> Any:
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


def mixes_members(crossover: Crossover) -> bool:
    """Tell whether it is one of pymoo's crossovers that combine values, or is built on one."""
    return bool(_pymoo_classes(crossover) - _NOT_MIXING)


def is_permutation(problem: Problem, algorithm: Algorithm | None) -> bool:
    """pymoo has no way to declare a permutation, but some of its classes give one away."""
    crossover = crossover_of(algorithm)
    if _PERMUTING & _pymoo_classes(getattr(problem, "__wrapped__", problem), crossover):
        return True
    if "InversionMutation" not in _pymoo_classes(mutation_of(algorithm)):
        return False
    # Inversion only rearranges. So may a crossover of the user's own, but none of pymoo's others.
    if mixes_members(crossover):
        return False
    is_unbounded = problem.xl is None and problem.xu is None
    return is_unbounded or consecutive_items(problem) is not None


def consecutive_items(problem: Problem) -> range | None:
    """Return the whole numbers from ``xl`` to ``xu``, if there are as many as variables."""
    if not (isinstance(problem.xl, np.ndarray) and isinstance(problem.xu, np.ndarray)):
        return None
    first = float(problem.xl.min())
    last = first + problem.n_var - 1
    if first.is_integer() and (problem.xl == first).all() and (problem.xu == last).all():
        return range(int(first), int(last) + 1)
    return None


def variation_of(problem: Problem, algorithm: Algorithm | None) -> Variation | None:
    """Return the algorithm's operators for single points, if they might only rearrange them."""
    mutation = mutation_of(algorithm)
    crossover = crossover_of(algorithm)
    changes_values = is_pymoos(mutation) and type(mutation).__name__ != "InversionMutation"
    if changes_values or not callable(mutation):
        return None
    keywords = {"algorithm": algorithm, "random_state": np.random.default_rng(0)}

    def mutate(x: Any) -> Any:
        return copy.deepcopy(mutation)(problem, population_of([x.copy()]), **keywords)[0].X

    def mate(a: Any, b: Any) -> list[Any]:
        parents = population_of([a.copy(), b.copy()])
        matings = np.arange(crossover.n_parents)[None] % 2
        return list(copy.deepcopy(crossover)(problem, parents, matings, **keywords).get("X"))

    return Variation(mutate, mate)


def _operator_of(algorithm: Algorithm | None, name: str, idle: type) -> Any:
    """Return an operator of the algorithm's Initialization, or else of the algorithm, or None."""
    for owner in (getattr(algorithm, "initialization", None), algorithm):
        operator = getattr(owner, name, None)
        if hasattr(operator, "do") and type(operator) is not idle:
            return operator
    return None


def changes_members(mutation: Mutation) -> bool:
    """Tell whether it is one operator for whole members, and not pymoo's that does nothing."""
    does_nothing = is_pymoos(mutation) and type(mutation).__name__ in ("Mutation", "NoMutation")
    return callable(mutation) and not does_nothing


def mutation_of_members(algorithm: Algorithm | None) -> Callable[..., Population] | None:
    """Return what mutates whole members, or None if the algorithm has nothing that does."""
    mutation = mutation_of(algorithm)
    if isinstance(mutation, Mapping):
        return partial(_mutate_by_type, mutation)
    return mutation if changes_members(mutation) else None


def _mutate_by_type(
    mutations: Mapping[type, Mutation], problem: Problem, pop: Population, **keywords: Any
) -> Population:
    """Mutate named variables as a mixed mating does, which has an operator for each type."""
    groups: dict[Any, dict[Any, Any]] = {}
    for name, variable in problem.vars.items():
        # Each Choice has options of its own, and so is a group by itself.
        is_choice = isinstance(variable, pymoo_variable.Choice)
        groups.setdefault((type(variable), name if is_choice else None), {})[name] = variable

    for (kind, _), variables in groups.items():
        lower = np.array([getattr(each, "lb", None) for each in variables.values()])
        upper = np.array([getattr(each, "ub", None) for each in variables.values()])
        as_array = object_array if issubclass(kind, pymoo_variable.Choice) else np.array
        parts = population_of([as_array([each.X[name] for name in variables]) for each in pop])
        parts = mutations[kind](Problem(vars=variables, xl=lower, xu=upper), parts, **keywords)
        for member, part in zip(pop, parts, strict=True):
            member.X.update(zip(variables, part.X, strict=True))
    return pop


def repairs_after_mutation(algorithm: Algorithm | None) -> list[Any]:
    """Return the repairs that an offspring passes once it is mutated: the mating's, and its own."""
    general = _operator_of(algorithm, "repair", NoRepair)
    of_mating = getattr(getattr(algorithm, "mating", None), "repair", None)
    repairs = []
    for repair in [*getattr(of_mating, "_repairs", [of_mating]), general]:
        is_idle = not hasattr(repair, "do") or type(repair) is NoRepair
        if not is_idle and repair not in repairs:
            repairs.append(repair)
    return repairs


def repairs_of(algorithm: Algorithm | None) -> list[Any]:
    """Return the repairs that every offspring of the algorithm passes through, in order."""
    general = repairs_after_mutation(algorithm)
    # pymoo's own repairs on a mutation only round, which the variables' kind covers, or clip.
    of_mutation = getattr(mutation_of(algorithm), "repair", None)
    is_the_users = isinstance(of_mutation, Repair) and not is_pymoos(of_mutation)
    if is_the_users and type(of_mutation) not in map(type, general):
        return [of_mutation, *general]
    return general


def repair_steps(
    own: Any, problem: Problem, algorithm: Algorithm | None, **keywords: Any
) -> list[RepairStep]:
    """Return the steps of the ``repair`` option, and then those of the algorithm."""

    def step(repair: Any, values: Any, nearest: bool) -> list[Any]:
        own_keywords = keywords | keywords_for(repair, nearest)
        pop = repair(problem, population_of(values), algorithm=algorithm, **own_keywords)
        return [individual.X for individual in pop]

    steps: list[RepairStep] = []
    for repair in [own, *repairs_of(algorithm)]:
        if isinstance(repair, Repair):
            steps.append(partial(step, repair))
        elif repair is not None:
            steps.append(pointwise(repair))
    return steps


def duplicate_elimination_of(algorithm: Algorithm | None) -> Any:
    return _operator_of(algorithm, "eliminate_duplicates", NoDuplicateElimination)


def duplicate_test(
    algorithm: Algorithm | None, space: Space
) -> Callable[[Points, Points], Mask] | None:
    """Return the algorithm's duplicate elimination, where it can drop points that are not equal."""
    test = duplicate_elimination_of(algorithm)
    if test is None or type(test) is MixedVariableDuplicateElimination:
        return None
    default = DefaultDuplicateElimination()
    is_default = type(test) is type(default) and vars(test) == vars(default)
    if is_default and not _has_minute_values(space):
        return None

    def accepts(new: Points, members: Points) -> Mask:
        candidates = population_of(decode(space, new))
        kept = set(test.do(candidates, population_of(decode(space, members))))
        return np.array([candidate in kept for candidate in candidates], bool)

    return accepts


def _has_minute_values(space: Space) -> bool:
    largest_values = np.abs([space.low, space.high]).max(axis=0)
    if space.d == 0 or (largest_values[space.free] < _MINUTE).any():
        return True
    is_log = [getattr(variable, "log", False) for variable in space.variables]
    return bool((space.low[is_log] < _MINUTE**2).any())


def needs_distinct_scores(algorithm: Algorithm | None) -> bool:
    """Tell whether its crowding measure crashes on a front of equal objective vectors."""
    crowding = getattr(getattr(algorithm, "survival", None), "crowding_func", None)
    return bool(getattr(crowding, "filter_out_duplicates", False))
