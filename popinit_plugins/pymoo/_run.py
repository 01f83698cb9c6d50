"""Reading a pymoo run: which algorithm is calling, its limits, its generator and its display."""

from __future__ import annotations

import copy
import inspect
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymoo.util
from pymoo.core.algorithm import Algorithm, LoopwiseAlgorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.fmin import MinimumFunctionValueTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

from .. import Report
from .._checks import warn
from .._evaluation.limits import Limits
from .._evaluation.progress import Display, Tick, progress_bar
from .._scores import WORST
from ._algorithms import Trait, has_trait

SEEDS_GLOBALLY = not hasattr(pymoo.util, "default_random_state")  # up to 0.6.1.5
_KEPT_MEMBERS = "popinit members"


def calling_algorithm(problem: Problem) -> Any:
    """Find the algorithm that asks for members without saying who it is, as a few of pymoo's do."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("pymoo.", "popinit_plugins.")):
        caller = frame.f_locals.get("self")
        if isinstance(caller, Algorithm) and caller.problem is problem:
            return caller
        frame = frame.f_back
    return None


def members_for(algorithm: Algorithm | None, make: Callable[[], Any]) -> Any:
    """Return the population that ``make`` pays for, only once if the algorithm asks twice."""
    if algorithm is None or not has_trait(algorithm, Trait.ASKS_TWICE):
        return make()
    if _KEPT_MEMBERS in algorithm.data:
        return algorithm.data.pop(_KEPT_MEMBERS)
    algorithm.data[_KEPT_MEMBERS] = make()
    return copy.deepcopy(algorithm.data[_KEPT_MEMBERS])


def run_limits(algorithm: Algorithm | None, n: int, spent: int) -> Limits:
    """Return what is left of a run with ``n`` members, after ``spent`` evaluations."""
    if algorithm is None:
        return Limits()
    limits = _limits_of(algorithm.termination, n, _generation_size(algorithm, n))
    if _has_converted_evaluations(algorithm):
        limits = Limits(evaluations=max(limits.planned, n))
    seconds_left = limits.seconds
    if algorithm.start_time:
        seconds_left -= time.time() - algorithm.start_time
    return replace(limits, evaluations=max(limits.evaluations - spent, 0), seconds=seconds_left)


def _generation_size(algorithm: Algorithm, n: int) -> int:
    """Return the evaluations in each generation after the first; roughly, for a local search."""
    if has_trait(algorithm, Trait.MOVES_ONE_POINT):
        return 1
    if has_trait(algorithm, Trait.SEARCHES_LOCALLY):
        return min(n, algorithm.problem.n_var)
    n_offspring = getattr(algorithm, "n_offsprings", None)
    if isinstance(algorithm, LoopwiseAlgorithm) or not n_offspring:
        return n
    return n_offspring + getattr(algorithm, "n_mutants", 0)


def _limits_of(termination: Termination, n: int, generation_size: int) -> Limits:
    if isinstance(termination, MaximumFunctionCallTermination):
        return Limits(evaluations=_whole_count(termination.n_max_evals))
    if isinstance(termination, MaximumGenerationTermination):
        n_generations = _whole_count(termination.n_max_gen)
        if n_generations <= 1:
            return Limits(planned=0)
        return Limits(planned=n + (n_generations - 1) * generation_size)
    if isinstance(termination, TimeBasedTermination):
        return Limits(seconds=termination.max_time)
    if isinstance(termination, MinimumFunctionValueTermination):
        return Limits(target=termination.fmin)

    parts = [_limits_of(part, n, generation_size) for part in _parts_of(termination)]
    if isinstance(termination, TerminateIfAll):
        return Limits.last_of(parts)
    return Limits.first_of(parts)


def _whole_count(limit: float | None) -> float:
    if limit is None:
        return math.inf
    return float(np.ceil(limit))


def _parts_of(termination: Termination) -> list[Any]:
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    if hasattr(termination, "termination"):
        parts.append(termination.termination)
    return parts


def _has_converted_evaluations(algorithm: Algorithm) -> bool:
    """RVEA turns a limit on evaluations into generations, as a NumPy float, during its setup."""
    n_generations = getattr(algorithm.termination, "n_max_gen", None)
    return has_trait(algorithm, Trait.COUNTS_GENERATIONS) and isinstance(n_generations, np.floating)


def hand_in(
    algorithm: Algorithm | None, evaluator: Evaluator, pop: Population, report: Report
) -> None:
    """Leave the start's report with the algorithm, and see that its cost counts against the run."""
    if algorithm is None:
        if evaluator is None and report.n_eval:
            warn(
                f"{report.method} was called with neither algorithm= nor evaluator=, so its "
                "evaluations are outside the run's count and budget. Pass one of them."
            )
        return
    algorithm.data["popinit"] = report
    n_beyond_members = report.n_eval - sum(bool(member.evaluated) for member in pop)
    if n_beyond_members > 0 and _has_converted_evaluations(algorithm):
        termination = algorithm.termination
        n_generations = termination.n_max_gen - n_beyond_members // algorithm.n_offsprings
        termination.n_max_gen = np.maximum(n_generations, 1.0)


def order_by_directions(algorithm: Algorithm | None, pop: Population) -> Any:
    """MOEA/D gives its i-th member to its i-th direction, so give each direction the best fit."""
    if algorithm is None or not has_trait(algorithm, Trait.PAIRS_MEMBERS_WITH_DIRECTIONS):
        return pop
    if len(pop) != len(algorithm.ref_dirs) or not all(len(member.F) for member in pop):
        return pop
    F = pop.get("F")
    if not (np.abs(F) < WORST).all():
        return pop
    from scipy.optimize import linear_sum_assignment  # slow to import

    ideal = F.min(axis=0)
    costs = []
    for direction in algorithm.ref_dirs:
        costs.append(algorithm.decomposition.do(F, weights=direction, ideal_point=ideal))
    _, member_of_direction = linear_sum_assignment(np.reshape(costs, (len(pop), -1)))
    return pop[member_of_direction]


def default_seed(keywords: dict[str, Any]) -> Any:
    """Return what to seed from when pymoo passes no ``random_state``."""
    if "seed" in keywords or not SEEDS_GLOBALLY:
        return keywords.get("seed")
    return np.random.randint(2**31, size=4)


def display_of(wanted: bool | None, algorithm: Algorithm | None) -> Display | None:
    """Return our own bar, or text beside pymoo's, which holds the terminal while it runs."""
    pymoos_display = getattr(algorithm, "display", None)
    pymoos_bar = getattr(getattr(pymoos_display, "progress", None), "obj", None)
    if wanted is None:
        wanted = pymoos_bar is not None or getattr(pymoos_display, "verbose", False)
    if not wanted:
        return None
    if pymoos_bar is None:
        return progress_bar
    return partial(_beside, pymoos_bar)


@contextmanager
def _beside(bar: Any, title: str, total: int | None) -> Iterator[Tick]:
    done = 0

    def tick(amount: int) -> None:
        nonlocal done
        done += amount
        bar.title = f"{title} {done}/{total or '?'}"

    yield tick
