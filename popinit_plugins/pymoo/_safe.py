"""An evaluator that looks after a whole run."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.problems.dyn import DynamicProblem

from .. import Report
from .._evaluation.keeper import RunKeeper
from .._evaluation.options import RAISE, Options
from .._evaluation.run_state import RunState
from .._log.points import PointFormat, plain_point
from .._space import Space
from .._space.variables import Choice
from ._individuals import set_score
from ._objective import MAP_NAME, ProblemObjective
from ._problem import choices_of
from ._wrappers import evaluators_in, problems_in


def require_replayable(options: Options, problem: Any, *, lacks_seed: bool) -> None:
    """Refuse a logged run that could not be resumed."""
    if not options.logs_whole_run:
        return
    if any(isinstance(part, DynamicProblem) for part in problems_in(problem)):
        raise ValueError("A dynamic problem's scores change with time, so log= cannot reuse them.")
    if lacks_seed:
        raise ValueError(
            "A run can be resumed from its log only if it has a seed. Pass seed= to minimize."
        )


def safe_evaluator_in(evaluator: Any) -> SafeEvaluator | None:
    for candidate in evaluators_in(evaluator):
        if isinstance(candidate, SafeEvaluator):
            return candidate
    return None


class SafeEvaluator(RunKeeper, Evaluator):
    """Look after every evaluation of a run: pass it as the algorithm's ``evaluator=``.

    A start of ours takes these options from it. A point that failed gets 1e100 for its objectives
    and constraints, and so ranks last.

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
        its worker down. A NaN never ends the run.
    retries
        Further tries for an evaluation that failed. Each is counted in ``n_eval``.

    Attributes
    ----------
    n_failed, n_logged
        Evaluations that failed, and those that the log answered. ``minimize`` works on a copy, so
        read them from ``res.algorithm.evaluator``.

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
    ) -> None:
        Evaluator.__init__(self)
        self._run = RunState(Options(log, on_error, retries, workers, timeout, whole_run=True))
        self.n_failed = 0
        self.n_logged = 0

    def _plain(self) -> Any:
        """Return an ordinary evaluator with this one's settings, to shape a start's answers."""
        return Evaluator(evaluate_values_of=self.evaluate_values_of, callback=self.callback)

    def _count_start(self, report: Report) -> None:
        self.n_failed += report.n_failed
        self.n_logged += report.n_logged

    def _eval(self, problem: Any, pop: Any, evaluate_values_of: list[str], **kwargs: Any) -> None:
        run = self._run
        algorithm = kwargs.get("algorithm")
        # A start of ours has seen to the seed already.
        must_have_seed = algorithm is not None and "popinit" not in algorithm.data
        lacks_seed = must_have_seed and getattr(algorithm, "seed", None) is None
        require_replayable(run.options, problem, lacks_seed=lacks_seed)

        plain = Evaluator(evaluate_values_of=sorted({"F", "G", "H", *evaluate_values_of}))
        objective = ProblemObjective(problem, plain, kwargs, run.options)
        runner = run.runner_for(run.options, objective.mapper, MAP_NAME)
        X = pop.get("X")
        choices = choices_of(problem) if run.options.log else None
        choice_format = None if choices is None else PointFormat(choices)
        with run.opened_log(objective, choice_format) as log:
            points = X
            if log is not None:
                points = [_as_logged(x, choices, choice_format) for x in X]
            evaluated = run.evaluate(
                objective, runner, lambda rows: _fresh(X[rows]), points, is_first=self.n_eval == 0
            )

        for individual, score in zip(pop, evaluated.scores, strict=True):
            set_score(individual, score, problem, finite=True)
        self.n_eval += evaluated.n_retried
        self.n_failed += evaluated.n_failed
        self.n_logged += evaluated.n_logged


def _fresh(X: Any) -> Any:
    """Return copies of points that are dicts, since a problem may change the point it is given."""
    if X.ndim == 1 and isinstance(X[0], dict):
        return np.array([dict(x) for x in X])
    return X


def _as_logged(x: Any, choices: Space | None, choice_format: PointFormat | None) -> Any:
    """Return a point as a start would log it, so that neither pays for the other's points."""
    if choices is None or choice_format is None:
        return plain_point(x)
    positions = []
    for name, choice in zip(choices.names or (), choices.variables, strict=True):
        assert isinstance(choice, Choice)
        positions.append(choice.position(x[name]))
    values = {str(name): value for name, value in x.items()}
    return plain_point(values | choice_format.to_json(np.array(positions)))
