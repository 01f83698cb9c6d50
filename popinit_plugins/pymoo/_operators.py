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
from ._evaluation import population_of

_PERMUTING = {
    "EdgeRecombinationCrossover",
    "FlowshopScheduling",
    "OrderCrossover",
    "TravelingSalesman",
}


def _pymoo_classes(*instances: Any) -> set[str]:
    """The names of pymoo's classes that these are instances of, without importing them all."""
    classes = (cls for instance in instances for cls in type(instance).__mro__)
    return {cls.__name__ for cls in classes if cls.__module__.startswith("pymoo.")}


def _variation(algorithm: Any) -> tuple[Any, Any]:
    mating = getattr(algorithm, "mating", None)
    return getattr(mating, "crossover", None), getattr(mating, "mutation", None)


def kind_of(vtype: Any) -> Any:
    for abstract, kind in ((np.bool_, Binary), (np.integer, Integer)):
        if vtype is not None and np.issubdtype(vtype, abstract):
            return kind
    return Real


def implied_kind(algorithm: Any) -> Any:
    """Binary or Integer if the operators make it so. To pymoo, ``vtype`` is only a hint."""
    operators = _variation(algorithm)
    owners = (*operators, algorithm, getattr(algorithm, "mating", None))
    repairs = [getattr(owner, "repair", None) for owner in owners]
    kinds = {kind_of(getattr(operator, "vtype", None)) for operator in (*operators, *repairs)}
    classes = _pymoo_classes(*operators, *repairs)
    if "BitflipMutation" in classes or Binary in kinds:
        return Binary
    return Integer if "RoundingRepair" in classes or Integer in kinds else None


def is_permutation(problem: Any, algorithm: Any) -> bool:
    """pymoo has no way to declare a permutation, but some of its classes give one away."""
    crossover, mutation = _variation(algorithm)
    if _PERMUTING & _pymoo_classes(getattr(problem, "__wrapped__", problem), crossover):
        return True
    # Inversion only rearranges. So may a crossover of the user's own, but none of pymoo's others.
    mixes = _pymoo_classes(crossover) - {"Operator", "Crossover", "NoCrossover"}
    indices = bool(np.all(problem.xl == 0) and np.all(problem.xu == problem.n_var - 1))
    unbounded = problem.xl is None and problem.xu is None
    return "InversionMutation" in _pymoo_classes(mutation) and not mixes and (indices or unbounded)


def _setting(algorithm: Any, name: str, absent: type) -> Any:
    """An operator of the algorithm's Initialization, or else of the algorithm, or None."""
    owners = (getattr(algorithm, "initialization", None), algorithm)
    found = (getattr(owner, name, None) for owner in owners)
    return next((x for x in found if hasattr(x, "do") and type(x) is not absent), None)


def repair_steps(own: Any, problem: Any, algorithm: Any, **keywords: Any) -> list[RepairStep]:
    """The ``repair`` option, then those that every offspring passes through."""

    def step(repair: Any, values: Any) -> list[Any]:
        pop = repair(problem, population_of(values), algorithm=algorithm, **keywords)
        return [individual.X for individual in pop]

    general = _setting(algorithm, "repair", NoRepair)
    # pymoo's own repairs on a mutation only round, which the variables' kind covers, or clip.
    last = getattr(_variation(algorithm)[1], "repair", None)
    custom = isinstance(last, Repair) and not type(last).__module__.startswith("pymoo.")
    repairs = [own, last if custom and type(last) is not type(general) else None, general]
    return [
        partial(step, repair) if isinstance(repair, Repair) else pointwise(repair)
        for repair in repairs
        if repair is not None
    ]


def duplicate_test(algorithm: Any, space: Space) -> Callable[[Points, Points], Mask] | None:
    """The algorithm's duplicate elimination, where it can drop points that are not equal."""
    test = _setting(algorithm, "eliminate_duplicates", NoDuplicateElimination)
    if test is None or type(test) is MixedVariableDuplicateElimination:
        return None
    default = DefaultDuplicateElimination()
    # The default drops points within 1e-16 of each other, which takes a minute space.
    minute = np.abs([space.low, space.high])[:, space.free].max(initial=0) < 1e-6
    if type(test) is type(default) and vars(test) == vars(default) and not minute:
        return None

    def accepts(new: Points, members: Points) -> Mask:
        candidates, others = (population_of(decode(space, codes)) for codes in (new, members))
        kept = set(test.do(candidates, others))
        return np.array([candidate in kept for candidate in candidates], bool)

    return accepts


def needs_distinct_scores(algorithm: Any) -> bool:
    """Whether its crowding measure is one that crashes on a front of equal objective vectors."""
    crowding = getattr(getattr(algorithm, "survival", None), "crowding_func", None)
    return bool(getattr(crowding, "filter_out_duplicates", False))
