"""For authors of methods: does yours keep the promises?"""

from __future__ import annotations

import copy
import pickle
import random
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from . import Binary, Choice, Integer, Method, Permutation, Real, Start, initialize
from ._methods.base import require_method
from ._space.bounds import read_bounds
from ._space.values import encode

__all__ = ["check_method"]

_BOX = [(-2.0, 3.0)] * 3
_SPACES = [
    _BOX,
    [(0.0, 1.0)],
    [(-1.0, 1.0), (4.0, 4.0), *_BOX * 3],
    [Real(1e-3, 10, log=True), Integer(0, 20, step=2), Binary(), Choice([3, 1, 2])],
    Permutation(6),
]


class _Broken(Exception):
    pass


def _hold(condition: Any, otherwise: str) -> None:
    if not condition:
        raise _Broken(otherwise)


class _Counted:
    def __init__(self, n_obj: int = 1, fails: bool = False) -> None:
        self.points: list[tuple[Any, ...]] = []
        self._n_obj = n_obj
        self._fails = fails

    def value(self, x: Any) -> list[float]:
        if self._fails and x[1] > 2:
            return [np.nan] * self._n_obj
        offsets = np.array(x, float) - np.c_[[0.3, 1.1][: self._n_obj]]
        return (offsets**2 @ np.arange(1, len(x) + 1)).tolist()

    def __call__(self, x: Any) -> list[float]:
        self.points.append(tuple(x))
        return self.value(x)


def _starts(method: Method) -> Iterator[tuple[Any, int, _Counted, Start]]:
    """Yield starts of several sizes, on each space that the method does not refuse."""
    for i, bounds in enumerate(_SPACES):
        try:
            method.check(read_bounds(bounds))
        except ValueError:
            continue
        for n, n_obj in ((1, 1), (7, 2), (12, 1)):
            objective = _Counted(n_obj)
            yield bounds, n, objective, initialize(method, bounds, n, objective=objective, rng=i)


def _members(method: Method) -> None:
    for bounds, n, _, start in _starts(method):
        codes = encode(read_bounds(bounds), start.X, "the members")
        _hold(len(np.unique(codes, axis=0)) == n, f"it did not give {n} distinct members")


def _counting(method: Method) -> None:
    for _, _, objective, start in _starts(method):
        calls = objective.points
        _hold(start.n_eval == len(calls) == len(set(calls)), "the count differs from the calls")
        if start.F is not None:
            right = np.ravel([objective.value(x) for x in start.X])
            _hold(np.array_equal(start.F.ravel(), right), "a member has another point's score")


def _ranking(method: Method) -> None:
    _feasibility_first(method)
    objective = _Counted(fails=True)
    start = initialize(method, _BOX, 30, objective=objective, constraints=lambda x: 1 - x[0], rng=1)
    good = [x for x in objective.points if x[0] >= 1 and x[1] <= 2]
    if start.F is None or not good:
        return
    best = min(map(objective.value, good))
    _hold(objective.value(start.best) == best, "the best feasible point that it paid for is lost")
    _hold(not np.isnan(start.F).any(), "a point that failed is a member")


def _feasibility_first(method: Method) -> None:
    """The constraint rules out the lowest values, so a choice by value alone keeps none."""
    objective = _Counted()
    for seed in range(3):
        start = initialize(
            method, _BOX, 8, objective=objective, constraints=lambda x: 2 - x[2], rng=seed
        )
        if start.F is not None and (start.report.violation == 0).any():
            _hold(
                start.best[2] >= 2,
                "it paid for feasible points, and no member is one. Choose with scorer.best, "
                "and not by the objective alone",
            )


def _repeatability(method: Method) -> None:
    def global_states() -> bytes:
        return pickle.dumps((random.getstate(), np.random.get_state()))

    def members(candidate: Method) -> list[Any]:
        return initialize(candidate, _BOX, 9, objective=_Counted(), rng=5).X.tolist()

    # Move both generators on, so that seeding them shows, whatever the seed.
    random.random()
    np.random.random()
    before = global_states()
    first = members(method)
    _hold(global_states() == before, "it uses or seeds a global generator; use rng")
    _hold(members(method) == first, "one seed gave two populations; draw only from rng")
    _hold(members(copy.deepcopy(method)) == first, "a copy gives another population")
    # A class made inside a function or a notebook cannot be found by name, whatever it holds.
    with suppress(pickle.PicklingError, AttributeError):
        method = pickle.loads(pickle.dumps(method))
    pickle.dumps(getattr(method, "__dict__", None))
    _hold(members(method) == first, "it gives another population after pickling")


def _under_budgets(method: Method) -> Iterator[tuple[int, _Counted, ValueError | None]]:
    for budget in (3, 11, 19, 45, 200):
        objective = _Counted()
        refusal = None
        try:
            initialize(method, _BOX, 10, objective=objective, run_budget=budget, rng=1)
        except ValueError as error:
            refusal = error
        yield budget, objective, refusal


def _refusals(method: Method) -> None:
    for budget, objective, refusal in _under_budgets(method):
        _hold(
            refusal is None or not objective.points,
            f"it ran into a budget of {budget} after evaluating; call scorer.require first",
        )


def _budget(method: Method) -> None:
    for budget, objective, _ in _under_budgets(method):
        _hold(len(objective.points) <= budget, f"it spent more than a budget of {budget}")


def _swapping(method: Method) -> None:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    from .pymoo import MethodSampling

    objective = _Counted()
    problem = FunctionalProblem(3, lambda x: objective(x)[0], xl=-2, xu=3)
    try:
        result = minimize(problem, GA(10, sampling=MethodSampling(method)), ("n_eval", 400), seed=1)
    except ValueError:
        _hold(not objective.points, "a pymoo run was refused after it had evaluated")
        return
    count = result.algorithm.evaluator.n_eval
    _hold(count == len(objective.points) < 410, "a pymoo run passed its limit or lost count")


_PROMISES: dict[str, Callable[[Method], None]] = {
    "exactly n distinct members, inside the bounds": _members,
    "every evaluation is counted, and members carry their own scores": _counting,
    "feasibility ranks first, and the best point is kept": _ranking,
    "a seed gives one population, and everything pickles": _repeatability,
    "bad input is refused before the first evaluation": _refusals,
    "a start keeps within the run's budget": _budget,
    "a program that runs with the host's start runs with this one": _swapping,
}


def check_method(method: Method) -> None:
    """Run ``method`` on small problems of several kinds, and hold it to the seven promises.

    Raises
    ------
    AssertionError
        Naming the first promise that is broken.

    Examples
    --------
    >>> from popinit_plugins import Latin
    >>> from popinit_plugins.testing import check_method
    >>> check_method(Latin())
    """
    require_method("method", method)
    states = random.getstate(), np.random.get_state()
    try:
        for number, (promise, check) in enumerate(_PROMISES.items(), 1):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    check(method)
            except Exception as error:
                why = error if isinstance(error, _Broken) else f"{type(error).__name__}: {error}"
                raise AssertionError(
                    f"{method.label} breaks promise {number} ({promise}): {why}"
                ) from error
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
