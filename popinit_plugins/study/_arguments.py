"""Reading the problems and methods of a study, and naming them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.initialization import Initialization
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from .. import Method
from .._checks import require_integer
from .._methods.base import require_method
from ..pymoo._safe import safe_evaluator_in


def named_problems(given: Any) -> dict[str, list[Any]]:
    """Return each problem's instances, by the problem's name."""
    if isinstance(given, Mapping):
        named = {str(name): _as_list(instances) for name, instances in given.items()}
        _require_problems(list(named.values()), given)
        return named
    problems = _as_list(given)
    groups = [[problem] for problem in problems]
    _require_problems(groups, given)
    names = _numbered(map(_problem_name, problems))
    return dict(zip(names, groups, strict=True))


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Sequence) else [given]


def _require_problems(groups: list[list[Any]], given: Any) -> None:
    none_is_empty = bool(groups) and all(groups)
    all_are_problems = all(isinstance(item, Problem) for group in groups for item in group)
    if not (none_is_empty and all_are_problems):
        raise TypeError(
            f"problem must be a pymoo Problem, or a list or dict of them, got {given!r}. "
            "Wrap a plain function in pymoo.problems.functional.FunctionalProblem."
        )


def _problem_name(problem: Any) -> Any:
    """pymoo's ``name`` is a method, but users' problems often assign text to it."""
    return problem.name() if callable(problem.name) else problem.name


def for_problem(argument: str, given: Any, name: str, all_names: Collection[str]) -> Any:
    """Return one problem's part of an argument that may be a dict by the problems' names."""
    if not isinstance(given, Mapping):
        return given
    for key in given:
        if key not in all_names:
            raise ValueError(f"{argument} names {key!r}, but the problems are {list(all_names)}.")
    return given.get(name)


def for_instances(
    argument: str, given: Any, name: str, problems: Mapping[str, list[Any]]
) -> list[Any]:
    """Do as `for_problem`. A function gives a value for each instance, and anything else one."""
    if callable(given):
        return [given(instance) for instance in problems[name]]
    return [for_problem(argument, given, name, problems)]


def budgets_of(budget: Any, problems: Mapping[str, list[Any]]) -> dict[str, int]:
    """Return each problem's budget, from a number, a dict by name or a function of the problem."""
    budgets = {}
    for name in problems:
        found = for_instances("budget", budget, name, problems)
        what = f"budget for {name}" if callable(budget) or isinstance(budget, Mapping) else "budget"
        for value in found:
            require_integer(what, value)
        if len(set(found)) > 1:
            raise ValueError(
                f"The instances of {name} must have one budget, got {min(found):,} to "
                f"{max(found):,}. Give each of them a name of its own."
            )
        budgets[name] = int(found[0])
    return budgets


def named_optimizers(given: Any) -> dict[str | None, Any]:
    """Return the optimizers by name. One that was given alone has the name None."""
    named: dict[str | None, Any] = {}
    if isinstance(given, Mapping) and given:
        named.update(zip(_numbered(given), given.values(), strict=True))
    elif isinstance(given, (list, tuple)) and given:
        named.update(zip(_numbered(map(_optimizer_name, given)), given, strict=True))
    else:
        named[None] = given
    for optimizer in named.values():
        is_function = callable(optimizer) and not isinstance(optimizer, type)
        if not (isinstance(optimizer, Algorithm) or is_function):
            raise TypeError(
                "optimizer must be a pymoo algorithm such as DE(), a callable, or a list or dict "
                f"of them, got {optimizer!r}."
            )
        if isinstance(optimizer, Algorithm):
            _require_evaluator_of_one_run(optimizer)
    return named


def _require_evaluator_of_one_run(algorithm: Algorithm) -> None:
    evaluator = safe_evaluator_in(algorithm.evaluator)
    if evaluator is None:
        return
    options = evaluator._run.options
    if options.log is not None:
        raise ValueError("Runs would feed each other through SafeEvaluator(log=). Use journal=.")
    if options.workers is not None or options.timeout is not None:
        raise ValueError(
            "A study cannot count evaluations in other processes, so its SafeEvaluator takes no "
            "workers= or timeout=. Use executor=, which runs whole runs side by side."
        )


def _optimizer_name(optimizer: Any) -> str:
    return getattr(optimizer, "__name__", type(optimizer).__name__)


def named_methods(given: Any, *, allow_samplings: bool) -> dict[str, Any]:
    """Return the starts by name. pymoo's own samplings serve only pymoo's algorithms."""
    if not isinstance(given, (Mapping, list, tuple)) or not given:
        raise ValueError(f"methods must be a list such as [Uniform(), Sweep()], got {given!r}.")
    if isinstance(given, Mapping):
        names = list(given)
        starts = list(given.values())
    else:
        names = [_method_name(start) for start in given]
        starts = list(given)

    for start in starts:
        is_sampling = allow_samplings and isinstance(start, (Sampling, Initialization))
        if start is not None and not is_sampling:
            require_method("each of methods", start)
        if sampling_option(start, "log") is not None:
            raise ValueError("Runs would feed each other through a start's log=. Use journal=.")
    return dict(zip(_numbered(names), starts, strict=True))


def sampling_option(start: Any, name: str) -> Any:
    """Return an option of one of our pymoo samplings, or None for any other start."""
    sampling = getattr(start, "sampling", start)  # an Initialization holds its sampling
    return getattr(sampling, f"_{name}", None)


def _method_name(start: Any) -> str:
    if start is None:
        return "default"
    method = getattr(start, "method", start)
    if isinstance(method, Method):
        return method.label.removesuffix("()")
    return type(start).__name__


def _numbered(names: Iterable[Any]) -> list[str]:
    """Return the names as text, with a number after any that has come before."""
    unique: list[str] = []
    for name in map(str, names):
        candidate = name
        count = 1
        while candidate in unique:
            count += 1
            candidate = f"{name} #{count}"
        unique.append(candidate)
    return unique
