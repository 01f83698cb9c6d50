"""Any method as a pymoo ``Sampling``."""

from __future__ import annotations

import copy
import os
from dataclasses import replace
from functools import partial
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from .. import Around, Latin, Method, Report, Sweep, Uniform
from .._checks import as_generator, require_callable, require_flag, require_integer, warn
from .._evaluation.options import RAISE, Options
from .._evaluation.watch import AllFailed
from .._methods.base import require_method
from .._space.values import decode
from .._start.pipeline import Pipeline
from .._start.plugins import SharedOptions, own_copy
from .._start.request import Request
from . import _operators, _run
from ._individuals import StandIn, as_members, give_scores, population_of
from ._objective import MAP_NAME, NO_OBJECTIVE, NO_VALUES, ProblemObjective
from ._preflight import require_mixed_operators, require_replayable, warn_of_paying_twice
from ._problem import read_space
from ._rules import keep_rules
from ._safe import safe_evaluator_in
from ._wrappers import evaluators_in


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
        Past evaluations, any number of them, which are never evaluated again: populations, a
        ``Result``, arrays, a report, a log's path, or a table: see `read_table`.
    retries
        Further tries for an evaluation that raised or gave NaN. Each is counted.
    related
        Results of a changed or similar problem, in any form that ``history`` takes. A few of its
        best designs are tried again. Its scores only choose among them.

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

    # What older pickles lack.
    _log: Any = None
    _history: Any = None
    _related: Any = None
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
        related: Any = None,
    ) -> None:
        super().__init__()
        require_method("method", method)
        require_callable("repair", repair)
        if progress is not None:
            require_flag("progress", progress)
        if rng is not None:
            as_generator(copy.deepcopy(rng))
        self.method = method
        self._bounds = own_copy(bounds, "bounds")
        self._include = own_copy(include, "include")
        self._history = own_copy(history, "history")
        self._related = own_copy(related, "related")
        # Not self.repair, which pymoo would apply to members after they have been scored.
        self._repair = repair
        self._progress = progress
        self._rng = rng
        self._skip_errors = Options(log, on_error, retries).skip_errors
        self._states_raise = on_error == "raise" and on_error is not RAISE
        self._log = log
        self._retries = retries

    def do(
        self,
        problem: Problem,
        n_samples: int,
        *args: Any,
        random_state: Any = None,
        algorithm: Algorithm | None = None,
        evaluator: Evaluator | None = None,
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
        if algorithm is not None:
            return self._start(problem, n_samples, algorithm, evaluator, seed)

        caller = _run.calling_algorithm(problem)
        if caller is not None and caller.is_initialized:
            return self._refill(problem, n_samples, caller, seed)
        make = partial(self._start, problem, n_samples, caller, evaluator, seed)
        if self.method.evaluates:
            return _run.members_for(caller, make)
        return make()

    def _do(self, problem: Problem, n_samples: int, *args: Any, **kwargs: Any) -> Any:
        return self.do(problem, n_samples, *args, **kwargs).get("X")

    def _start(
        self, problem: Problem, n: int, algorithm: Algorithm | None, evaluator: Evaluator, seed: Any
    ) -> Any:
        counting_evaluator = evaluator or getattr(algorithm, "evaluator", None) or Evaluator()
        if self._rng is not None:
            seed = self._rng
        if algorithm is not None:
            require_mixed_operators(problem, algorithm, n)
            keep_rules(algorithm, self._repair)
        request = self._request(problem, n, algorithm, counting_evaluator, seed)
        if request.must_score_members:
            warn_of_paying_twice(counting_evaluator)
        pop, report = _population(problem, algorithm, request, counting_evaluator)
        _run.hand_in(algorithm, evaluator, pop, report)
        if isinstance(self.method, Sweep):
            return _run.order_by_directions(algorithm, pop)
        return pop

    def _refill(self, problem: Problem, n: int, algorithm: Algorithm, seed: Any) -> Any:
        """Make fresh members mid-run. Known solutions, the log and ``rng`` are for the start."""
        request = self._request(problem, n, algorithm, algorithm.evaluator, seed)
        options = replace(request.options, log=None)
        request = replace(
            request, include=None, history=None, related=None, options=options, display=None
        )
        if self.method.evaluates:
            warn(
                f"{type(algorithm).__name__} asks for fresh members mid-run. Repeating "
                f"{self.method.label} would be outside the run's count of generations, so they "
                "are uniform. To choose them, give it a method that evaluates nothing."
            )
            request = replace(request, method=Uniform())
        elif isinstance(self.method, Around):  # its fresh members are Latin points
            request = replace(request, method=Latin())
        if safe_evaluator_in(algorithm.evaluator) is not None:
            # It logs them when the algorithm has them evaluated.
            request = _without_evaluations(request, "the members are left to the evaluator.")
        pop, _ = _population(problem, algorithm, request, algorithm.evaluator)
        return pop

    def _own_options(self) -> Options:
        on_error: str = RAISE
        if self._skip_errors:
            on_error = "skip"
        elif self._states_raise:
            on_error = "raise"
        return Options(self._log, on_error, self._retries)

    def _request(
        self, problem: Problem, n: int, algorithm: Algorithm | None, evaluator: Evaluator, seed: Any
    ) -> Request:
        space = read_space(problem, self._bounds, algorithm)
        rng = as_generator(seed)
        keywords = {} if algorithm is None else {"algorithm": algorithm}
        options = self._own_options()

        safe = safe_evaluator_in(evaluator)
        run = None
        if safe is None:
            objective = ProblemObjective(problem, evaluator, keywords, options, space)
            runner = options.runner(objective.mapper, name=MAP_NAME)
        else:
            run = safe._run_of(problem, algorithm, n)
            options = options.under(run.options, "SafeEvaluator")
            require_replayable(options, problem, lacks_seed=_lacks_seed(algorithm, rng))
            objective = ProblemObjective(problem, safe._plain(), keywords, options, space)
            runner = run.runner_for(options, objective.mapper, MAP_NAME)

        users_seed = seed
        if algorithm is not None and self._rng is None:
            users_seed = algorithm.seed
        return Request(
            self.method,
            n,
            space,
            objective,
            runner,
            rng,
            seeded=users_seed is not None,
            include=self._include,
            history=self._history,
            related=self._related,
            options=options,
            limits=_run.run_limits(algorithm, n, evaluator.n_eval),
            repairs=_operators.repair_steps(self._repair, problem, algorithm, random_state=rng),
            display=_run.display_of(self._progress, algorithm),
            accepts=_operators.duplicate_test(algorithm, space),
            run=run,
            variation=_operators.variation_of(problem, algorithm),
            distinct_scores=_operators.needs_distinct_scores(algorithm),
        )


def plain_request(
    method: Method, problem: Problem, n: int, *, rng: Any, **keywords: Any
) -> Request:
    """Return the request for a start outside any algorithm."""
    return MethodSampling(method, **keywords)._request(problem, n, None, Evaluator(), rng)


def _lacks_seed(algorithm: Algorithm | None, rng: Any) -> bool:
    if algorithm is None or algorithm.seed is not None:
        return False
    # The log's seed can stand in for a missing one if the run draws from the start's generator.
    return rng is not getattr(algorithm, "random_state", None)


def _without_evaluations(request: Request, reason: str) -> Request:
    """Return the request with no objective. This refuses a method that evaluates."""
    return replace(request, objective=request.objective.without_evaluations(reason))


def _population(
    problem: Problem, algorithm: Algorithm | None, request: Request, evaluator: Evaluator
) -> tuple[Any, Report]:
    """Make the start, and count its whole cost on the evaluator, failed and logged calls too."""
    counts_before = [(each, each.n_eval) for each in evaluators_in(evaluator)]
    seed = request.rng.bit_generator.state
    try:
        outcome = Pipeline(request).run()
    except BaseException as error:
        report = getattr(error, "report", None)
        # Only calls can show that a problem gives no values, as in pymoo's ask and tell.
        errors = getattr(report, "errors", ())
        if not (isinstance(error, AllFailed) and set(errors) == {NO_VALUES}):
            _count(counts_before, getattr(report, "n_eval", 0))
            raise
        _count(counts_before, 0)
        request.rng.bit_generator.state = seed
        outcome = Pipeline(_without_evaluations(request, NO_OBJECTIVE)).run()
    _count(counts_before, outcome.report.n_eval + outcome.n_left_behind)

    pop = population_of(decode(request.space, outcome.codes))
    safe = safe_evaluator_in(evaluator)
    if safe is not None:
        safe._end_start(outcome, request.space)
        safe._give_scores(problem, algorithm, pop, outcome.scores, safe.n_eval - len(pop))
    else:
        scores = [score for score in outcome.scores if score is not None]
        outputs = (score.extra for score in scores if score.extra and score.error is None)
        stand_in = StandIn(other_outputs=next(outputs, None))
        give_scores(pop, outcome.scores, problem, stand_in)
    return as_members(pop), outcome.report


def _count(counts_before: list[tuple[Any, int]], cost: int) -> None:
    for evaluator, count_before in counts_before:
        evaluator.n_eval = count_before + cost
