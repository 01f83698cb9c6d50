"""A map that looks after a whole run."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from .. import Report
from .._evaluation.keeper import RunKeeper
from .._evaluation.options import RAISE, Options
from .._evaluation.run_state import RunState
from .._log.as_json import digest
from .._log.log import Log
from .._log.points import plain_point
from .._log.records import FirstBatch
from .._runners import unwrapped
from .._scores import WORST
from .._start.solutions import signs_of
from ._individuals import fitness_values, rewrite
from ._objective import FitnessObjective

_OPERATORS = ("clone", "mate", "mutate", "select", "repair")
"""The usual names of what a program may map over individuals without evaluating them."""


class SafeMap(RunKeeper):
    """Look after every evaluation of a run: register it as the toolbox's ``map``.

    A start of ours that is given the toolbox takes these options from it. An individual that
    failed gets 1e100 for each objective that is minimised, and -1e100 for each that is maximised.

    Parameters
    ----------
    log
        A file that each evaluation is written to as it finishes. The same program, with the same
        ``random.seed``, resumes from it. `read_log` reads it.
    workers, timeout, on_error, retries
        As for `popinit_plugins.pymoo.SafeEvaluator`.

    Attributes
    ----------
    n_eval, n_failed, n_logged
        The evaluations so far, with the start's and with retries; those that failed; and those
        that the log answered.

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

    def __init__(
        self,
        *,
        log: str | os.PathLike[str] | None = None,
        workers: Any = None,
        timeout: float | None = None,
        on_error: str = RAISE,
        retries: int = 0,
    ) -> None:
        self._run = RunState(Options(log, on_error, retries, workers, timeout, whole_run=True))
        self.n_eval = 0
        self.n_failed = 0
        self.n_logged = 0
        self._outputs: set[str] = set()
        self._has_begun = False

    def _count_start(self, report: Report) -> None:
        self._has_begun = True
        self.n_eval += report.n_eval
        self.n_failed += report.n_failed
        self.n_logged += report.n_logged

    def __call__(self, function: Callable[..., Any], *iterables: Iterable[Any]) -> list[Any]:
        """The fitness values of individuals. Anything else is mapped as by the built-in ``map``."""
        individuals, *others = map(list, iterables)
        if _is_operator(function) or not all(hasattr(item, "fitness") for item in individuals):
            return list(map(function, individuals, *others))
        if others:
            raise TypeError(
                "SafeMap evaluates a function of one individual. Register the rest with it."
            )
        if not individuals:  # a start of ours may have left nothing to evaluate
            self._has_begun = True
            return []
        return self._evaluate(function, individuals)

    def _evaluate(self, function: Callable[..., Any], individuals: list[Any]) -> list[Any]:
        run = self._run
        signs = signs_of(individuals[0].fitness.weights)
        objective = FitnessObjective(function, signs, self._outputs)
        with run.opened_log(objective, None) as log:
            points = individuals
            if log is not None:
                points = list(map(plain_point, individuals))
                self._require_same_function(function)
                if not self._has_begun:
                    _require_same_seed(log, points)
            self._has_begun = True
            evaluated = run.evaluate(
                objective,
                run.runner_for(run.options),
                lambda rows: [individuals[row] for row in rows],
                points,
                is_first=self.n_eval == 0,
            )

        self.n_eval += len(individuals) + evaluated.n_retried
        self.n_failed += evaluated.n_failed
        self.n_logged += evaluated.n_logged
        for individual, score in zip(individuals, evaluated.scores, strict=True):
            if score.error is None:
                rewrite(individual, score.extra)
        return [fitness_values(score, signs, WORST) for score in evaluated.scores]

    def _require_same_function(self, function: Any) -> None:
        """The log knows a point by its genes alone, so it can hold only one function's results."""
        parts = _parts_of(function)
        first_parts = self._run.first_function(parts)
        if len(first_parts) != len(parts) or not all(map(_is_same, first_parts, parts)):
            raise ValueError(
                "This SafeMap has logged the results of another function, or of this one with "
                "other arguments. Give each a SafeMap and a log of its own."
            )


def safe_map_of(toolbox: Any) -> SafeMap | None:
    mapper = unwrapped(getattr(toolbox, "map", None))
    return mapper if isinstance(mapper, SafeMap) else None


def _is_operator(function: Any) -> bool:
    if getattr(function, "__name__", "") in _OPERATORS:
        return True
    return unwrapped(function) in (copy.copy, copy.deepcopy)


def _parts_of(function: Any) -> list[Any]:
    """Return the arguments that a function was registered with, and then its code."""
    parts: list[Any] = []
    while isinstance(function, partial):
        parts += [*function.args, *function.keywords.values()]
        function = function.func
    parts.append(getattr(function, "__code__", type(function)))
    return parts


def _is_same(a: Any, b: Any) -> bool:
    if a is b:
        return True
    return isinstance(a, (int, float, str)) and type(a) is type(b) and a == b


def _require_same_seed(log: Log, points: list[Any]) -> None:
    """DEAP draws from the global generator, so only its first individuals show a missing seed."""
    batch = FirstBatch(len(points), digest(points))
    if batch in log.first_batches:
        return
    if log.entries and any(earlier.size == batch.size for earlier in log.first_batches):
        raise ValueError(
            f"{log.name} is from a run that began with other individuals, so this one would pay "
            "for everything again. Call random.seed, with the same number in each run, before the "
            "population is made. For a new run, choose another path; a start of ours takes the "
            "old log as history=."
        )
    log.note(batch)
