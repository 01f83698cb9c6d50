"""Looking inside the wrappers that pymoo puts around problems and evaluators."""

from __future__ import annotations

from typing import Any

from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.problems.dyn import DynamicProblem


def inherits(instance: Any, base: type, *method_names: str) -> bool:
    """Tell whether all these methods of ``instance`` are still those of ``base``."""
    for name in method_names:
        function = getattr(getattr(instance, name), "__func__", None)
        if function is not getattr(base, name):
            return False
    return True


def is_pymoos(instance: Any) -> bool:
    """Tell whether the class of ``instance`` is one of pymoo's own, and not the user's."""
    return type(instance).__module__.startswith("pymoo.")


def problems_in(problem: Problem) -> list[Any]:
    """Return ``problem``, and what pymoo's constraint wrappers hand its points to, in order."""
    is_wrapper = getattr(problem.do, "__module__", "").startswith("pymoo.constraints")
    if is_wrapper and inherits(problem, Problem, "evaluate"):
        return [problem, *problems_in(problem.__object__)]
    return [problem]


def evaluators_in(evaluator: Evaluator) -> list[Any]:
    """Return ``evaluator``, and those that pymoo's adaptive constraint handling has wrapped."""
    if is_pymoos(evaluator) and hasattr(evaluator, "wrapped"):
        return [evaluator, *evaluators_in(evaluator.wrapped)]
    return [evaluator]


def name_of(problem: Problem) -> str:
    """Return a problem's classes, with the settings of pymoo's that change what a point scores."""
    *wrappers, core = problems_in(problem)
    name = type(core).__name__
    if isinstance(core, DynamicProblem):
        name += f" at time {getattr(core, 'time', None)}"
    for wrapper in reversed(wrappers):
        kind = type(wrapper).__name__
        if "Penalty" in kind:
            name += f", penalty={wrapper.penalty}"
        name = f"{kind}({name})"
    return name
