"""What the user is told before a pymoo run's first evaluation, where the host breaks a promise."""

from __future__ import annotations

from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.problem import Problem
from pymoo.problems.dyn import DynamicProblem

from .._checks import warn
from .._evaluation.options import Options
from ._algorithms import Trait, has_trait
from ._operators import changes_members, crossover_of, mixes_members, mutation_of
from ._run import SEEDS_GLOBALLY, run_limits
from ._wrappers import evaluators_in, is_pymoos, problems_in


def require_replayable(options: Options, problem: Problem, *, lacks_seed: bool) -> None:
    """Refuse a logged run that could not be resumed."""
    if not options.logs_whole_run:
        return
    if any(isinstance(part, DynamicProblem) for part in problems_in(problem)):
        raise ValueError("A dynamic problem's scores change with time, so log= cannot reuse them.")
    if lacks_seed:
        raise ValueError(
            "A run can be resumed from its log only if it has a seed. Pass seed= to minimize."
        )


def why_it_cannot_repeat(algorithm: Algorithm) -> str | None:
    """Return a warning if the algorithm would take another path with the same seed."""
    name = type(algorithm).__name__
    if has_trait(algorithm, Trait.TAKES_ZERO_FOR_NO_SEED) and algorithm.seed == 0:
        return _unrepeatable(f"{name} takes seed=0 for no seed")
    if SEEDS_GLOBALLY:
        return None
    if has_trait(algorithm, Trait.DRAWS_WITHOUT_SEED):
        return _unrepeatable(f"{name} draws random numbers without a seed")
    has_constraints = algorithm.problem.has_constraints()
    if has_constraints and has_trait(algorithm, Trait.RANKS_CONSTRAINTS_WITHOUT_SEED):
        return _unrepeatable(f"{name} ranks constrained members at random, without a seed")
    return None


def _unrepeatable(reason: str) -> str:
    return (
        f"{reason}, so this run cannot be resumed from its log: a second run would ask for other "
        "points, and pay for them. The log keeps every result, and can serve as history=."
    )


def warn_of_paying_twice(evaluator: Evaluator) -> None:
    """Warn if the evaluator will not keep the scores that a start gives its members."""
    if not evaluators_in(evaluator)[-1].skip_already_evaluated:
        warn(
            "The evaluator has skip_already_evaluated=False, so the members that this start "
            "evaluates are paid for twice. Leave that option out to pay for them once."
        )


def require_mixed_operators(problem: Problem, algorithm: Algorithm, n: int) -> None:
    """Refuse named variables under operators that would raise on the first dict they are given."""
    if not getattr(problem, "vars", None):
        return
    is_only_generation = run_limits(algorithm, n, spent=0).planned == 0
    if is_only_generation or not _needs_arrays(algorithm):
        return
    raise ValueError(
        f"The problem has vars=, so each member is a dict, but the operators of "
        f"{type(algorithm).__name__} work only on arrays. Use MixedVariableGA, or give a genetic "
        "algorithm mating=MixedVariableMating(eliminate_duplicates=test) and "
        "eliminate_duplicates=test, with test = MixedVariableDuplicateElimination(). All are in "
        "pymoo.core.mixed."
    )


def _needs_arrays(algorithm: Algorithm) -> bool:
    """Tell whether pymoo's own numeric operators make the offspring. The user's may take dicts."""
    has_own_way = not type(algorithm)._infill.__module__.startswith("pymoo.")
    if has_own_way or has_trait(algorithm, Trait.HAS_NO_OPERATORS):
        return False
    mating = getattr(algorithm, "mating", None)
    if mating is None:
        return is_pymoos(algorithm)
    if isinstance(mating, MixedVariableMating) or not is_pymoos(mating):
        return False

    crossover = crossover_of(algorithm)
    mutation = mutation_of(algorithm)
    if crossover is None:  # the mating does its own arithmetic, as in differential evolution
        return True
    has_numeric_crossover = is_pymoos(crossover) and mixes_members(crossover)
    return has_numeric_crossover or (is_pymoos(mutation) and changes_members(mutation))
