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
    if memo is None:
        memo = {}
    if id(problem) not in memo:
        twin = copy.copy(problem)
        memo[id(problem)] = twin
        twin.__dict__ = {name: _copied(value, memo) for name, value in vars(problem).items()}
    return memo[id(problem)]


def _copied(value: Any, memo: dict[int, Any]) -> Any:
    if isinstance(value, Problem):
        return own_copy(value, memo)
    # A method of something that is being copied must be bound to the copy.
    is_bound_to_a_copy = inspect.ismethod(value) and id(value.__self__) in memo
    if callable(value) and not is_bound_to_a_copy:
        return value
    if type(value) is list and value and all(map(callable, value)):
        return [_copied(item, memo) for item in value]

    trial_memo = dict(memo)  # a copy that fails halfway must leave no half-made objects behind
    try:
        copied = copy.deepcopy(value, trial_memo)
    except Exception:
        return value
    memo.update(trial_memo)
    return copied
