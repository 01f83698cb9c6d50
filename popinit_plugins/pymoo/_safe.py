"""An evaluator that looks after a whole run."""

from __future__ import annotations

import copy
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from .._evaluation.keeper import RunKeeper
from .._evaluation.options import RAISE, Options
from .._evaluation.run_state import HostBatch, RunState
from .._log.index import HostPoint
from .._log.members import plain_point
from .._log.points import PointFormat
from .._log.records import Entry
from .._log.rounding import put_floats
from .._refined.program import Candidate
from .._scores import WORST, Score
from .._space import Space
from .._space.variables import Choice
from .._start.attempt import Outcome
from ._algorithms import Trait, has_trait
from ._individuals import StandIn, give_scores
from ._objective import MAP_NAME, ProblemObjective, contents_in
from ._preflight import require_replayable, why_it_cannot_repeat
from ._problem import choices_of
from ._rules import keep_rules
from ._run import calling_algorithm, run_limits
from ._wrappers import evaluators_in

_TIE_BREAK = 1e-14
"""The share by which a violation grows with each evaluation that came before it."""


def safe_evaluator_in(evaluator: Evaluator) -> SafeEvaluator | None:
    for candidate in evaluators_in(evaluator):
        if isinstance(candidate, SafeEvaluator):
            return candidate
    return None


class SafeEvaluator(RunKeeper, Evaluator):
    """Look after every evaluation of a run: pass it as the algorithm's ``evaluator=``.

    A start of ours takes these options from it. A point that failed gets 1e100 for its objectives
    and constraints, and so ranks last. The first failure of each kind gives a warning. If every
    evaluation begins to fail, the run stops, and those failures are not held against their points.

    Parameters
    ----------
    log
        A file that each evaluation is written to as it finishes. The same program, with the same
        seed, resumes from it. `read_log` reads it.
    workers
        A number of local processes, a `concurrent.futures` executor or a Dask client.
    timeout
        Seconds after which an evaluation is a failure. A local worker is then killed, with the
        processes that it started. On an executor or on Dask the call can only be abandoned.
    on_error
        ``"raise"``, or ``"skip"`` to go on when an evaluation raises, passes ``timeout`` or takes
        its worker down. A NaN is a failure under either.
    retries
        Further tries for an evaluation that failed. Each is counted in ``n_eval``.
    progress
        Show one bar for the whole run, with the failures and the best value or the front's size.
    retry_failed
        Try the log's failures again, as after you have mended the program.
    failure_value
        What a failed point gets in place of 1e100: a number, or one for each objective. Choose one
        that is a little worse than any real value, if the algorithm takes a scale from its members.
    calls_per_worker
        After so many calls a local worker is replaced by a new process, as for a simulator that
        leaks memory. By default the workers are kept.

    Attributes
    ----------
    n_failed, n_logged
        Evaluations that failed, and those that the log or a history answered. ``minimize`` works
        on a copy, so read them from ``res.algorithm.evaluator``.

    Examples
    --------
    >>> from pymoo.algorithms.moo.nsga2 import NSGA2
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> from popinit_plugins.pymoo import SafeEvaluator
    >>> algorithm = NSGA2(10, evaluator=SafeEvaluator(log="run.jsonl", on_error="skip"))
    >>> for attempt in range(2):
    ...     res = minimize(get_problem("bnh"), algorithm, ("n_gen", 3), seed=1)
    ...     print(res.algorithm.evaluator.n_eval, res.algorithm.evaluator.n_logged)
    30 0
    30 30
    """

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
    ) -> None:
        Evaluator.__init__(self)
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
        self.n_failed = 0
        self.n_logged = 0

    def _plain(self) -> Any:
        """Return an ordinary evaluator with this one's settings, to shape a start's answers."""
        return Evaluator(evaluate_values_of=self.evaluate_values_of, callback=self.callback)

    def _run_of(self, problem: Problem, algorithm: Algorithm | None, n: int) -> RunState:
        """Return the state of the algorithm's run, which has ``n`` members."""
        self._run.options.failure_values(problem.n_obj)
        if algorithm is None:
            return self._run
        # A run is known by when it began. One that evaluates during its setup has no time yet.
        token = algorithm.start_time or id(algorithm)
        if self._run.token == id(algorithm):
            self._run.token = token
        run = self._run_known_by(token)
        if run.options.log is not None:
            _warn_if_unrepeatable(run, algorithm)
        if run.progress is not None:
            limits = run_limits(algorithm, n, spent=0)
            run.describe_run(min(limits.evaluations, limits.planned), None)
        return run

    def _end_start(self, outcome: Outcome, space: Space) -> None:
        self.n_failed += outcome.report.n_failed
        self.n_logged += outcome.report.n_logged + outcome.n_left_behind
        points = PointFormat(space)
        history = []
        for code, score, _ in outcome.history:
            history.append(HostPoint(points.to_json(code), {}, {}).with_score(score))
        self._run.end_start(history, outcome.scores)

    def _remember(self, problem: Problem, history: Sequence[Candidate]) -> None:
        """Take over from a refined start, whose history the generations need not repeat."""
        choices = _Choices(problem)
        scored = [each for each in history if each.score is not None and not each.score.failed]
        entries = [choices.as_point(each.member.X).with_score(each.score) for each in scored]
        self._run.end_start(entries, [])

    def _eval(
        self, problem: Problem, pop: Population, evaluate_values_of: list[str], **kwargs: Any
    ) -> None:
        algorithm = kwargs.get("algorithm") or calling_algorithm(problem)
        run = self._run_of(problem, algorithm, len(pop))
        # A start of ours has seen to the seed and the rules already.
        has_own_start = (
            algorithm is not None and "popinit" not in algorithm.data and not run.has_begun
        )
        lacks_seed = has_own_start and getattr(algorithm, "seed", None) is None
        require_replayable(run.options, problem, lacks_seed=lacks_seed)
        if has_own_start and not getattr(algorithm, "is_initialized", True):
            keep_rules(algorithm)

        plain = Evaluator(evaluate_values_of=sorted({"F", "G", "H", *evaluate_values_of}))
        objective = ProblemObjective(problem, plain, kwargs, run.options)
        runner = run.runner_for(run.options, objective.mapper, MAP_NAME)
        choices = _Choices(problem)
        X = pop.get("X")

        def restore(row: int, entry: Entry) -> None:
            X[row] = put_floats(copy.copy(X[row]), entry.x)
            pop[row].X = X[row]

        batch = HostBatch(
            size=len(pop),
            arguments=lambda rows: _fresh(X[rows]),
            point=lambda row: choices.as_point(X[row]),
            restore=restore,
            n_counted=self.n_eval,
        )
        evaluated = run.evaluate(objective, runner, batch, choices.format)
        self._give_scores(problem, algorithm, pop, evaluated.scores, self.n_eval)
        self.n_eval += evaluated.n_extra
        self.n_failed += evaluated.n_failed
        self.n_logged += evaluated.n_logged

    def _give_scores(
        self,
        problem: Problem,
        algorithm: Algorithm | None,
        pop: Population,
        scores: Sequence[Score | None],
        first_number: int,
    ) -> None:
        run = self._run
        stated_values = run.options.failure_values(problem.n_obj)
        values = stated_values or [WORST] * problem.n_obj
        stand_in = StandIn(values, max(*values, 1.0), True, run.example_outputs)
        give_scores(pop, scores, problem, stand_in)
        if has_trait(algorithm, Trait.BREAKS_TIES_WITHOUT_SEED):
            _break_ties(pop, first_number)

        present = [score for score in scores if score is not None]
        run.check_failure_value(present, stated_values, _scale_taker(algorithm))


def _warn_if_unrepeatable(run: RunState, algorithm: Algorithm) -> None:
    message = why_it_cannot_repeat(algorithm)
    if message is not None:
        run.warn_once("unrepeatable", message)


def _break_ties(pop: Population, first_number: int) -> None:
    """Let the older of two equally infeasible members win, where pymoo would toss a coin."""
    for number, member in enumerate(pop, first_number):
        if member.evaluated:
            member.CV = member.CV * (1 + _TIE_BREAK * number)


def _scale_taker(algorithm: Algorithm | None) -> str | None:
    """Return the algorithm's name if it takes a scale from its worst member."""
    if has_trait(algorithm, Trait.SCALES_BY_THE_WORST):
        return type(algorithm).__name__
    return None


def _fresh(X: Any) -> Any:
    """Return copies of points that are dicts, since a problem may change the point it is given."""
    if X.ndim == 1 and isinstance(X[0], dict):
        return np.array([dict(x) for x in X])
    return X


class _Choices:
    """Writes a point as a start would log it, so that neither pays for the other's points."""

    def __init__(self, problem: Problem) -> None:
        self._space = choices_of(problem)
        self.format = None if self._space is None else PointFormat(self._space)

    def as_point(self, x: Any) -> HostPoint:
        return HostPoint(self._as_json(x), {}, contents_in(x, self._space))

    def _as_json(self, x: Any) -> Any:
        if self._space is None or self.format is None:
            return plain_point(x)
        positions = []
        for name, choice in zip(self._space.names or (), self._space.variables, strict=True):
            assert isinstance(choice, Choice)
            positions.append(choice.position(x[name]))
        values = {str(name): value for name, value in x.items()}
        return plain_point(values | self.format.to_json(np.array(positions)))
