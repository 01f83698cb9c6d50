"""Reading the problems and methods of a study, and naming them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.initialization import Initialization
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from .. import Method
from .._methods.base import require_method


def named_problems(problem: Any) -> dict[str, list[Any]]:
    if isinstance(problem, Mapping):
        named = {str(k): list(v) if isinstance(v, Sequence) else [v] for k, v in problem.items()}
        groups = list(named.values())
    else:
        groups = [[p] for p in problem] if isinstance(problem, Sequence) else [[problem]]
    if not groups or not all(
        group and all(isinstance(p, Problem) for p in group) for group in groups
    ):
        raise TypeError(
            f"problem must be a pymoo Problem, or a list or dict of them, got {problem!r}. "
            "Wrap a plain function in pymoo.problems.functional.FunctionalProblem."
        )
    if isinstance(problem, Mapping):
        return named
    names = [p.name() if callable(p.name) else p.name for (p,) in groups]
    return dict(zip(_numbered(names), groups, strict=True))


def named_methods(methods: Any, optimizer: Any) -> dict[str, Any]:
    is_pymoo = isinstance(optimizer, Algorithm)
    if not is_pymoo and (not callable(optimizer) or isinstance(optimizer, type)):
        raise TypeError(
            f"optimizer must be a pymoo algorithm such as DE(), or a callable, got {optimizer!r}."
        )
    if not isinstance(methods, (Mapping, list, tuple)) or not methods:
        raise ValueError(f"methods must be a list such as [Uniform(), Sweep()], got {methods!r}.")
    starts = list(methods.values() if isinstance(methods, Mapping) else methods)
    for start in starts:
        if start is not None and not (is_pymoo and isinstance(start, (Sampling, Initialization))):
            require_method("each of methods", start)
        if getattr(getattr(start, "sampling", start), "_log", None) is not None:
            raise ValueError("Runs would feed each other through a start's log=. Use journal=.")
    names = list(methods) if isinstance(methods, Mapping) else [_label(start) for start in starts]
    return dict(zip(_numbered(names), starts, strict=True))


def _label(start: Any) -> str:
    method = getattr(start, "method", start)
    if isinstance(method, Method):
        return method.label.removesuffix("()")
    return "default" if start is None else type(start).__name__


def _numbered(names: Sequence[Any]) -> list[str]:
    """The names as text, with a number after any that has come before."""
    unique: list[str] = []
    for name in map(str, names):
        candidate, count = name, 1
        while candidate in unique:
            count += 1
            candidate = f"{name} #{count}"
        unique.append(candidate)
    return unique
