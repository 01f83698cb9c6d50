"""Any method as a pymoo ``Sampling``."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pymoo.core.evaluator import Evaluator
from pymoo.core.sampling import Sampling

from .. import Around, Latin, Method, Report, Sweep, Uniform
from .._checks import as_generator, require_callable, require_flag, require_integer, warn
from .._evaluation.policy import RAISE, Policy
from .._methods.base import require_method
from .._space.values import decode
from .._start import pipeline
from .._start.members import AllFailed
from .._start.plugins import SharedOptions
from .._start.request import Request
from . import _operators, _run
from ._evaluation import NO_OBJECTIVE, ProblemObjective, evaluators_in, population_of, set_score
from ._problem import read_space
from ._safe import SafeEvaluator, require_replayable


class Keywords(SharedOptions, total=False):
    progress: bool | None


class MethodSampling(Sampling):
    """Start a pymoo algorithm with any method, your own included.

    The algorithm's evaluator counts every evaluation, and the `Report` goes in
    ``res.data["popinit"]``. Under a `SafeEvaluator`, the start takes its options from that.

    Parameters
    ----------
    method
        Such as ``Opposition(base=Latin())``.

    Other Parameters
    ----------------
    bounds
        The region to start in, and types that the problem cannot declare (log scale, steps,
        permutations). By default, the problem's ``xl``, ``xu``, ``vtype`` or ``vars``.
    include
        Known solutions that must be members, such as an earlier ``res.pop``. Scores that they
        carry are reused.
    repair
        A pymoo ``Repair`` or a function of one point. It and then the algorithm's own are
        applied before any evaluation.
    on_error
        ``"raise"``, or ``"skip"`` to replace points whose evaluation raises.
    progress
        Show a bar over the evaluations. By default, as the run's ``verbose`` or ``progress``.
    rng
        A seed or Generator to use in place of the run's.
    log
        A file that each evaluation is written to as it finishes. The same call resumes from it.
    history
        Past evaluations, any number of them, which are never evaluated again: a population, a
        report, a log's path, or a table: see `read_table`.
    retries
        Further tries for an evaluation that raised or gave NaN. Each is counted.

    Examples
    --------
    >>> from pymoo.algorithms.soo.nonconvex.ga import GA
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> from popinit_plugins import Latin
    >>> from popinit_plugins.pymoo import MethodSampling
    >>> algorithm = GA(pop_size=20, sampling=MethodSampling(Latin()))
    >>> res = minimize(get_problem("sphere"), algorithm, ("n_eval", 400), seed=1)
    >>> res.data["popinit"].n_eval <= 200
    True
    """

    # What a pickle of 0.1.0 lacks.
    _log: Any = None
    _history: Any = None
    _retries = 0
    _states_raise = False

    def __init__(
        self,
        method: Method,
        *,
        bounds: Any = None,
        include: Any = None,
        repair: Any = None,
        on_error: str = RAISE,
        progress: bool | None = None,
        rng: Any = None,
        log: str | os.PathLike[str] | None = None,
        history: Any = None,
        retries: int = 0,
    ) -> None:
        super().__init__()
        require_method("method", method)
        require_callable("repair", repair)
        if progress is not None:
            require_flag("progress", progress)
        if rng is not None:
            as_generator(copy.deepcopy(rng))
        self.method = method
        self._bounds, self._include, self._history = (
            copy.deepcopy(list(given) if isinstance(given, Iterator) else given)
            for given in (bounds, include, history)
        )
        # Not self.repair, which pymoo would apply to members after they have been scored.
        self._repair, self._progress, self._rng = repair, progress, rng
        self._skip_errors = Policy(log, on_error, retries).skip_errors
        self._states_raise = on_error == "raise" and on_error is not RAISE
        self._log, self._retries = log, retries

    def do(
        self,
        problem: Any,
        n_samples: int,
        *args: Any,
        random_state: Any = None,
        algorithm: Any = None,
        evaluator: Any = None,
        **kwargs: Any,
    ) -> Any:
        """A ``Population`` of ``n_samples``, evaluated if the method evaluates.

        Outside an algorithm, pass ``evaluator=`` to have the evaluations counted.
        """
        # A dynamic algorithm that comes back mid-run may want no members at all.
        require_integer("the population size", n_samples, at_least=0 if algorithm is None else 1)
        if n_samples == 0:
            return population_of([])
        seed = _run.default_seed(kwargs) if random_state is None else random_state
        if caller := algorithm is None and _run.calling_algorithm(problem):
            algorithm = caller
            if algorithm.is_initialized:
                return self._refill(problem, n_samples, algorithm, seed)
            if self.method.evaluates:  # MOPSO_CD asks twice before it begins
                if "popinit members" not in algorithm.data:
                    pop = self._start(problem, n_samples, algorithm, evaluator, seed)
                    algorithm.data["popinit members"] = pop
                return copy.deepcopy(algorithm.data["popinit members"])
        return self._start(problem, n_samples, algorithm, evaluator, seed)

    def _do(self, problem: Any, n_samples: int, *args: Any, **kwargs: Any) -> Any:
        return self.do(problem, n_samples, *args, **kwargs).get("X")

    def _start(self, problem: Any, n: int, algorithm: Any, evaluator: Any, seed: Any) -> Any:
        counter = evaluator or getattr(algorithm, "evaluator", None) or Evaluator()
        request = self._request(
            problem, n, algorithm, counter, seed if self._rng is None else self._rng
        )
        pop, report = _population(problem, request, counter)
        if algorithm is not None:
            algorithm.data["popinit"] = report
            _run.charge(algorithm, report.n_eval - sum(bool(member.evaluated) for member in pop))
        elif evaluator is None and report.n_eval:
            warn(
                f"{self.method.label} was called with neither algorithm= nor evaluator=, so its "
                "evaluations are outside the run's count and budget. Pass one of them."
            )
        return _run.order_by_directions(algorithm, pop) if isinstance(self.method, Sweep) else pop

    def _refill(self, problem: Any, n: int, algorithm: Any, seed: Any) -> Any:
        """Fresh members mid-run. Known solutions, the log and a fixed seed are for the start."""
        request = self._request(problem, n, algorithm, algorithm.evaluator, seed)
        policy = replace(request.policy, log=None)
        request = replace(request, include=None, history=None, policy=policy, progress=None)
        if self.method.evaluates:
            warn(
                f"{type(algorithm).__name__} asks for fresh members mid-run. Repeating "
                f"{self.method.label} would be outside the run's count of generations, so they "
                "are uniform. To choose them, give it a method that evaluates nothing."
            )
            request = replace(request, method=Uniform())
        elif isinstance(self.method, Around):  # its fresh members are Latin points
            request = replace(request, method=Latin())
        if _safe(algorithm.evaluator):  # which logs them once the algorithm has them evaluated
            request.objective.missing = "the members are left to the evaluator."
        return _population(problem, request, algorithm.evaluator)[0]

    def _request(self, problem: Any, n: int, algorithm: Any, evaluator: Any, seed: Any) -> Request:
        space, rng = read_space(problem, self._bounds, algorithm), as_generator(seed)
        spent = evaluator.n_eval
        keywords = {} if algorithm is None else {"algorithm": algorithm}
        on_error = "skip" if self._skip_errors else "raise" if self._states_raise else RAISE
        policy = Policy(self._log, on_error, self._retries)
        if safe := _safe(evaluator):
            policy = policy.under(safe._run.policy, "SafeEvaluator")
            evaluator = safe._plain()
            # The log's seed can stand in for a missing one if the run draws from our generator.
            shares = algorithm is not None and rng is getattr(algorithm, "random_state", None)
            require_replayable(policy, problem, None if shares else algorithm)
        chosen = seed if algorithm is None or self._rng is not None else algorithm.seed
        return Request(
            self.method,
            n,
            space,
            ProblemObjective(problem, evaluator, keywords, policy, space),
            rng,
            seeded=chosen is not None,
            include=self._include,
            history=self._history,
            policy=policy,
            limits=_run.run_limits(algorithm, n, spent),
            repairs=_operators.repair_steps(self._repair, problem, algorithm, random_state=rng),
            progress=_run.progress_of(self._progress, algorithm),
            accepts=_operators.duplicate_test(algorithm, space),
            distinct_scores=_operators.needs_distinct_scores(algorithm),
        )


def plain_request(method: Method, problem: Any, n: int, *, rng: Any, **keywords: Any) -> Request:
    """The request for a start outside any algorithm."""
    return MethodSampling(method, **keywords)._request(problem, n, None, Evaluator(), rng)


def _safe(evaluator: Any) -> SafeEvaluator | None:
    return next((e for e in evaluators_in(evaluator) if isinstance(e, SafeEvaluator)), None)


def _population(problem: Any, request: Request, evaluator: Any) -> tuple[Any, Report]:
    objective, state = request.objective, request.rng.bit_generator.state
    assert isinstance(objective, ProblemObjective)
    counts, cost = [(each, each.n_eval) for each in evaluators_in(evaluator)], 0
    try:
        try:
            outcome = pipeline.run(request)
        except AllFailed:
            if objective.answered:
                raise
            objective.missing, request.rng.bit_generator.state = NO_OBJECTIVE, state
            outcome = pipeline.run(replace(request))  # which refuses a method that evaluates
        cost = outcome.report.n_eval
    except BaseException as error:
        cost = getattr(getattr(error, "report", None), "n_eval", 0)
        raise
    finally:
        for each, count in counts:  # with the calls that failed, and the log's answers
            each.n_eval = count + cost
    pop, safe = population_of(decode(request.space, outcome.codes)), _safe(evaluator)
    for individual, score in zip(pop, outcome.scores, strict=True):
        if score is not None:
            set_score(individual, score, problem, finite=safe is not None)
    if safe:
        safe.n_failed += outcome.report.n_failed
        safe.n_logged += outcome.report.n_logged
    return pop, outcome.report
