"""A run's own copy of a problem."""

from __future__ import annotations

import copy
import inspect
from typing import Any

from pymoo.core.problem import Problem


def own_copy(problem: Any, memo: dict[int, Any] | None = None) -> Any:
    """A deep copy, so that a clock or a cache in the problem starts afresh in each run.

    Functions, other callables such as runners, and whatever cannot be copied are shared.
    """
    memo = {} if memo is None else memo
    if id(problem) not in memo:
        memo[id(problem)] = twin = copy.copy(problem)
        twin.__dict__ = {name: _copied(value, memo) for name, value in vars(problem).items()}
    return memo[id(problem)]


def _copied(value: Any, memo: dict[int, Any]) -> Any:
    if isinstance(value, Problem):
        return own_copy(value, memo)
    if callable(value) and not (inspect.ismethod(value) and id(value.__self__) in memo):
        return value
    if type(value) is list and value and all(map(callable, value)):
        return [_copied(item, memo) for item in value]
    trial = dict(memo)  # a copy that fails halfway must leave no half-made objects behind
    try:
        copied = copy.deepcopy(value, trial)
    except Exception:
        return value
    memo.update(trial)
    return copied
