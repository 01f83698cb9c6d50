"""A map that looks after a whole run."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from deap.base import Toolbox

from .._checks import require_callable
from .._content.digest import content_digest
from .._evaluation.generators import undisturbed
from .._evaluation.keeper import RunKeeper
from .._evaluation.options import RAISE, Options
from .._evaluation.run_state import HostBatch, RunState
from .._log.index import HostPoint
from .._log.members import plain_point
from .._log.records import Entry
from .._log.rounding import put_floats
from .._refined.program import Candidate
from .._runners import unwrapped
from .._scores import WORST, Score
from .._space import Points
from .._space.rows import is_row
from .._start.attempt import Outcome
from .._start.report import Report, revise
from .._start.solutions import signs_of
from ._builder import Builder
from ._constraints import ONLY_IN_THE_START, penalised_values, violation_of
from ._individuals import Individual, fitness_values, inputs_of, mark_violations, rewrite
from ._objective import MAP_ADVICE, FitnessObjective

_COUNTS = ("n_eval", "n_failed", "n_logged")
_OPERATORS = ("clone", "mate", "mutate", "select", "repair")
"""The usual names of what a program may map over individuals without evaluating them."""


class _LiveCount:
    """A count that can also be read from ``toolbox.map``.

    A toolbox copies the ``__dict__`` of what is registered. So the count is kept there in an array
    without dimensions, which the copy shares, and which behaves as a number does.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            return self
        return int(vars(instance)[self._name])

    def __set__(self, instance: Any, count: int) -> None:
        vars(instance).setdefault(self._name, np.array(0))[...] = count


class SafeMap(RunKeeper):
    """Look after every evaluation of a run: register it as the toolbox's ``map``.

    A start of ours that is given the toolbox takes these options from it. An individual that
    failed gets 1e100 for each objective that is minimised, and -1e100 for each that is maximised.

    Parameters
    ----------
    log
        A file that each evaluation is written to as it finishes. The same program, with the same
        ``random.seed``, resumes from it. `read_log` reads it.
    workers, timeout, on_error, retries, progress, retry_failed, calls_per_worker
        As for `popinit_plugins.pymoo.SafeEvaluator`.
    failure_value
        The fitness of an individual that failed, as ``evaluate`` would return it: a number, or one
        for each objective. ``selRoulette`` needs one, such as 0.
    constraints
        Takes an individual that ``evaluate`` has just had, in the same worker, and returns one or
        several numbers. Those at or below 0 are satisfied. An infeasible individual gets a fitness
        below every feasible one, with less violation first. The log keeps its true scores.

    Attributes
    ----------
    n_eval, n_failed, n_logged
        The evaluations so far, with the start's and with retries; those that failed; and those
        that the log answered. They can be read from ``toolbox.map`` too.

    Examples
    --------
    >>> from deap import base
    >>> from popinit_plugins.deap import SafeMap
    >>> class Cost(base.Fitness):
    ...     weights = (-1.0,)
    >>> class Individual(list):
    ...     fitness = Cost()
    >>> toolbox = base.Toolbox()
    >>> toolbox.register("evaluate", lambda x: (1 / x[0],))
    >>> toolbox.register("map", SafeMap(on_error="skip"))
    >>> toolbox.map(toolbox.evaluate, [Individual([4]), Individual([0])])
    [(0.25,), (1e+100,)]
    """

    n_eval = _LiveCount()
    n_failed = _LiveCount()
    n_logged = _LiveCount()
    # These defaults also stand in for what a pickle of 0.3.0 or 0.4.0 lacks.
    _constraints: Callable[[Individual], Any] | None = None
    _signs: Points | None = None
    _n_before_this_run = 0

    def __init__(
        self,
        *,
        log: str | os.PathLike[str] | None = None,
        workers: Any = None,
        timeout: float | None = None,
        on_error: str = RAISE,
        retries: int = 0,
        progress: bool = False,
        retry_failed: bool = False,
        failure_value: float | Sequence[float] | None = None,
        calls_per_worker: int | None = None,
        constraints: Callable[[Individual], Any] | None = None,
    ) -> None:
        require_callable("constraints", constraints)
        self._constraints = constraints
        options = Options(
            log,
            on_error,
            retries,
            workers,
            timeout,
            whole_run=True,
            progress=progress,
            retry_failed=retry_failed,
            failure_value=failure_value,
            calls_per_worker=calls_per_worker,
        )
        self._run = RunState(options)
        self.n_eval = 0
        self.n_failed = 0
        self.n_logged = 0
        self._outputs: set[str] = set()

    def __getstate__(self) -> dict[str, Any]:
        counts = {name: getattr(self, name) for name in _COUNTS}
        return super().__getstate__() | counts

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {name: np.array(state[name]) for name in _COUNTS})
        if self.n_eval > 0:
            self._run.end_start([], [])  # it goes on from a checkpoint

    def _begin_start(
        self, toolbox: Toolbox, signs: Points | None, run_budget: int | None
    ) -> RunState:
        """Return the state of the new run that a start of ours begins."""
        if self._run.options.log is not None and hasattr(toolbox, "evaluate"):
            self._require_same_function(toolbox.evaluate)
        run = self._run_known_by(object())
        run.first_function(getattr(toolbox, "evaluate", None))
        self._n_before_this_run = self.n_eval
        self._signs = signs
        run.describe_run(run_budget or math.inf, signs)
        if signs is not None:
            self._failure_values(signs)
        return run

    def _end_start(self, outcome: Outcome, builder: Builder) -> None:
        self.n_eval += outcome.report.n_eval + outcome.n_left_behind
        self.n_failed += outcome.report.n_failed
        self.n_logged += outcome.report.n_logged + outcome.n_left_behind
        history = []
        if outcome.history and not builder.is_random:
            with undisturbed():
                individuals = builder(np.array([known.code for known in outcome.history]))
            for individual, known in zip(individuals, outcome.history, strict=True):
                history.append(_as_point(individual).with_score(known.score))
        self._run.end_start(history, outcome.scores)

    def _remember(self, history: Sequence[Candidate]) -> None:
        """Take over from a refined start, whose history the generations need not repeat."""
        scored = [each for each in history if each.score is not None and not each.score.failed]
        self._run.end_start([_as_point(each.member).with_score(each.score) for each in scored], [])

    def _failure_values(self, signs: Points) -> Points:
        """Return the fitness of an individual that failed."""
        options = self._run.options
        values = options.failure_values(len(signs))
        if values is None:
            return signs * WORST
        if len(set(signs)) > 1 and not isinstance(options.failure_value, tuple):
            raise ValueError(
                "Some objectives are minimised and some maximised, so no one value is bad for all. "
                f"Give failure_value a number for each, such as {tuple((signs * 1e3).tolist())}."
            )
        return np.array(values)

    def _fitness_for(self, score: Score, signs: Points) -> tuple[float, ...]:
        """Return what DEAP's loops are to compare."""
        violation = 0.0 if self._constraints is None else violation_of(score)
        if violation == 0 and not score.failed:
            return tuple((signs * score.F).tolist())
        failure_values = self._failure_values(signs)
        if violation == 0:
            return tuple(failure_values.tolist())
        stated = None if self._run.options.failure_value is None else failure_values
        return tuple(penalised_values(violation, signs, stated).tolist())

    def __call__(self, function: Callable[..., Any], *iterables: Iterable[Any]) -> list[Any]:
        """Return the fitness values of individuals. Anything else is mapped as ``map`` does."""
        items, *others = map(list, iterables)
        if _is_operator(function):
            return list(map(function, items, *others))
        if not items:  # a start of ours may have left nothing to evaluate
            return []
        if all(hasattr(item, "fitness") for item in items):
            if others:
                raise TypeError(
                    "SafeMap evaluates a function of one individual. Register the rest with it."
                )
            self._signs = signs_of(items[0].fitness.weights)
            return self._evaluate(function, items, self._signs)

        if self._signs is not None and not others and _evaluates_genes(function, items):
            return self._evaluate(function, items, self._signs)
        if any(is_row(each[0]) or hasattr(each[0], "fitness") for each in [items, *others] if each):
            self._run.warn_once(
                "unprotected",
                "SafeMap was given items without a fitness, so it maps them as the built-in map "
                "does: without its log, workers, timeout or on_error. If these are evaluations, "
                "write toolbox.map(toolbox.evaluate, individuals).",
            )
        return list(map(function, items, *others))

    def _evaluate(
        self, function: Callable[..., Any], individuals: list[Individual], signs: Points
    ) -> list[Any]:
        run = self._run
        self._failure_values(signs)  # to refuse a bad one now
        run.describe_run(math.inf, signs)
        if run.remembers_scores:
            self._require_same_function(function)

        batch = HostBatch(
            size=len(individuals),
            arguments=lambda rows: [individuals[row] for row in rows],
            point=lambda row: _as_point(individuals[row]),
            restore=lambda row, entry: _restore(individuals[row], entry),
            n_counted=self.n_eval - self._n_before_this_run,
        )
        objective = FitnessObjective(function, signs, self._outputs, self._constraints)
        evaluated = run.evaluate(objective, run.runner_for(run.options), batch, draws_globally=True)

        self.n_eval += len(individuals) + evaluated.n_extra
        self.n_failed += evaluated.n_failed
        self.n_logged += evaluated.n_logged
        for individual, score in zip(individuals, evaluated.scores, strict=True):
            if score.error is None:
                rewrite(individual, score.extra)
        self._check_failure_values(evaluated.scores, signs)
        return [self._fitness_for(score, signs) for score in evaluated.scores]

    def _check_failure_values(self, scores: Sequence[Score], signs: Points) -> None:
        if not any(score.failed for score in scores):
            return
        stated = self._run.options.failure_values(len(signs))
        minimised = None if stated is None else signs * stated
        self._run.check_failure_value(scores, minimised)

    def _require_same_function(self, function: Any) -> None:
        """The log does not know which function gave a score, so it can hold only one's results."""
        first_function = self._run.first_function(function)
        if not _are_the_same(unwrapped(first_function), unwrapped(function)):
            raise ValueError(
                "This SafeMap has logged the results of another function, or of this one with "
                f"other arguments. Give each a SafeMap and a log of its own. {MAP_ADVICE}"
            )


def safe_map_of(toolbox: Toolbox) -> SafeMap | None:
    mapper = unwrapped(getattr(toolbox, "map", None))
    return mapper if isinstance(mapper, SafeMap) else None


def constraints_for(toolbox: Toolbox, own: Callable[[Individual], Any] | None) -> Any:
    """Return a start's constraints: those of its `SafeMap`, or else its ``own``."""
    of_map = getattr(safe_map_of(toolbox), "_constraints", None)
    if of_map is None:
        return own
    if own is not None and not _are_the_same(own, of_map):
        raise ValueError(
            "The start has other constraints= than its SafeMap. Give them to the SafeMap alone: "
            "the start takes them from there."
        )
    return of_map


def hand_over(toolbox: Toolbox, individual: Individual, score: Score, signs: Points) -> None:
    """Give a start's member its fitness, in the form that the generations' individuals get."""
    safe = safe_map_of(toolbox)
    if safe is not None and safe._constraints is not None:
        individual.fitness.values = safe._fitness_for(score, signs)
        return
    worst = signs * np.inf if safe is None else safe._failure_values(signs)
    individual.fitness.values = fitness_values(score, signs, worst)
    mark_violations(individual, score)


def note_unkept_constraints(toolbox: Toolbox, constraints: object, report: Report) -> None:
    if constraints is not None and constraints_for(toolbox, None) is None:
        revise(report, notes=(*report.notes, ONLY_IN_THE_START))
        safe = safe_map_of(toolbox)
        if safe is not None:
            safe._run.warn_in_the_generations(f"{ONLY_IN_THE_START}.")


def _are_the_same(first: Any, second: Any) -> bool:
    """Tell whether two functions have the same code, and the same values bound to it."""
    if first is second:
        return True
    return content_digest(first, of_what_shows=True) == content_digest(second, of_what_shows=True)


def _is_operator(function: Any) -> bool:
    if getattr(function, "__name__", "") in _OPERATORS:
        return True
    return unwrapped(function) in (copy.copy, copy.deepcopy)


def _evaluates_genes(function: Any, items: list[Any]) -> bool:
    """Tell whether it is ``toolbox.evaluate``, given bare genes in place of individuals."""
    if getattr(function, "__name__", "") != "evaluate":
        return False
    for item in items:
        if not isinstance(item, (list, np.ndarray)) or any(hasattr(x, "fitness") for x in item):
            return False
    return True


def _as_point(individual: Individual) -> HostPoint:
    inputs = inputs_of(individual)
    return HostPoint(plain_point(individual), inputs.attributes or {}, inputs.contents or {})


def _restore(individual: Individual, entry: Entry) -> None:
    put_floats(individual, entry.x)
    for name, value in (entry.attributes or {}).items():
        setattr(individual, name, put_floats(getattr(individual, name), value))
