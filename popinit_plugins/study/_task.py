"""One run of a study."""

from __future__ import annotations

import copy
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

from pymoo.core.algorithm import Algorithm
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from .. import Method
from .._space import Points
from ..pymoo import MethodSampling
from ..pymoo._run import SEEDS_GLOBALLY
from ..pymoo._wrappers import is_pymoos
from ._copies import own_copy
from ._data import differences, digests
from ._recording import BudgetSpent, Recorded, population_summary
from ._trial import Trial

# Threads must take turns where pymoo draws from the global generator.
_ONE_AT_A_TIME: Any = threading.RLock() if SEEDS_GLOBALLY else nullcontext()


@dataclass(frozen=True)
class Task:
    """One run, complete in itself so that any worker can do it."""

    problem: Problem
    optimizer: Any
    method: Any
    seed: int
    budget: int
    keeps_population: bool
    watches_data: bool
    """Whether to note what the run changes in its problem, for a journal."""

    def run(self) -> dict[str, Any]:
        """Make the run, and return what a journal's line holds of it."""
        own_problem = own_copy(self.problem)
        data_before = digests(own_problem) if self.watches_data else {}
        problem = Recorded(own_problem, self.budget)

        last_population: Callable[[], tuple[Points, Points]]
        if isinstance(self.optimizer, Algorithm):
            algorithm = _with_start(self.optimizer, self.method)
            last_population = partial(_scores_of, self._run_algorithm(algorithm, problem))
            report = algorithm.data.get("popinit")
        else:
            trial = Trial(problem, self.method, self.seed, self.budget)
            with _until_the_cut(problem):
                self.optimizer(trial)
            report = trial._report
            last_population = trial._last_population
        if not problem.n_eval:
            raise ValueError("The run evaluated nothing. Evaluate through trial.evaluate.")

        record = {"start_n_eval": None if report is None else report.n_eval, **problem.summary()}
        if report is not None and report.members is not None:
            record["topped_up"] = report.n_topped_up / len(report.members)
        if self.keeps_population:
            record["population"] = population_summary(*last_population())
        if self.watches_data:
            changes = differences(data_before, digests(own_problem))
            if changes:
                record["changes"] = changes
        return record

    def start_cost(self, record: dict[str, Any]) -> int | None:
        """Return what the start of a finished run evaluated, or None if that is not known."""
        if record.get("start_n_eval") is not None or "error" in record:
            return record.get("start_n_eval")
        start = self.method
        if isinstance(start, Method):
            return None if start.evaluates else 0
        if start is None and isinstance(self.optimizer, Algorithm):
            start = getattr(self.optimizer, "initialization", None)
        # A host's own start only draws points, but a sampling of the user's may evaluate them.
        sampling = getattr(start, "sampling", start)
        return 0 if sampling is None or is_pymoos(sampling) else None

    def rehearse(self) -> None:
        """Take the run up to its first evaluation, so that a bad setting raises a ValueError now.

        Only a pymoo algorithm is rehearsed: a callable may have effects of its own.
        """
        if not isinstance(self.optimizer, Algorithm):
            return
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # of arithmetic on no evaluations
                self._run_without_evaluations(self.method)
                if self.method is not None:
                    self._require_that_the_start_is_used()
        except ValueError:
            raise
        except Exception:  # not a refusal: the run itself will fail, and be reported
            return

    def _run_without_evaluations(self, start: Any) -> None:
        algorithm = _with_start(self.optimizer, start)
        self._run_algorithm(algorithm, Recorded(own_copy(self.problem), budget=0))

    def _require_that_the_start_is_used(self) -> None:
        """Some algorithms have a start that they never ask, so all methods would seem equal."""
        tripwire = _Tripwire()
        try:
            if _replaces_initialization(self.method):
                self._run_without_evaluations(Initialization(tripwire))
            else:
                self._run_without_evaluations(tripwire)
        except _StartWasAsked:
            return
        raise ValueError(
            f"{type(self.optimizer).__name__} begins without asking for a start, so every method "
            "would give the same result. Use an optimizer that takes one."
        )

    def _run_algorithm(self, algorithm: Algorithm, problem: Recorded) -> Population | None:
        """Run to the budget, and return the last population whose members all have scores."""
        population = None
        with _ONE_AT_A_TIME, _until_the_cut(problem):
            algorithm.setup(problem, termination=("n_eval", self.budget), seed=self.seed)
            while self.keeps_population and algorithm.has_next():
                algorithm.next()
                population = algorithm.pop  # CMAES replaces it before the new one is evaluated
            algorithm.run()
        if algorithm.problem is not problem and algorithm.evaluator.n_eval > problem.n_eval:
            raise ValueError(
                "The run replaced algorithm.problem, so its evaluations could not be counted. "
                "Change the problem's attributes instead."
            )
        if algorithm.is_initialized and all(each.evaluated for each in algorithm.pop):
            return algorithm.pop
        return population


class _StartWasAsked(BaseException):
    pass


class _Tripwire(Sampling):
    def do(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise _StartWasAsked


def _replaces_initialization(start: Any) -> bool:
    return isinstance(start, Initialization) and not callable(start)


@contextmanager
def _until_the_cut(problem: Recorded) -> Iterator[None]:
    try:
        yield
    except (BudgetSpent, Exception):
        # A compiled optimizer may have turned the cut into an error of its own.
        if not problem.was_cut:
            raise


def _scores_of(population: Population | None) -> tuple[Points, Points]:
    if population is None:
        raise ValueError("The budget ended before the run had a population.")
    F, violation = population.get("F", "CV")
    return F, violation[:, 0]


def _with_start(optimizer: Any, method: Any) -> Any:
    """Return a copy of a pymoo algorithm that starts with ``method``."""
    algorithm = copy.deepcopy(optimizer)
    if method is None:
        return algorithm
    start = MethodSampling(method) if isinstance(method, Method) else copy.deepcopy(method)
    if _replaces_initialization(start):
        algorithm.initialization = start
    elif hasattr(algorithm, "initialization"):
        algorithm.initialization.sampling = start
    elif hasattr(algorithm, "sampling"):
        algorithm.sampling = start
    else:
        raise ValueError(f"optimizer must take a start, but {type(algorithm).__name__} takes none.")
    return algorithm
