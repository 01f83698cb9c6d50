"""A start from the program's own sampling and mutation."""

from __future__ import annotations

import copy
from functools import partial
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from .._checks import as_generator
from .._start.plugins import own_copy
from .._start.refining import check_budget, refine
from .._start.request import require_population_size
from . import _run
from ._individuals import as_members
from ._preflight import require_mixed_operators, warn_of_paying_twice
from ._program import PymooProgram
from ._rules import keep_rules
from ._sampling import MethodSampling


class RefinedSampling(Sampling):
    """Improve the members of your own sampling with the algorithm's own mutation.

    It treats a member as opaque, so it serves any encoding: orders, schedules, trees or objects.
    It draws distinct members, and then mutates the best few for as long as that gains. It hands
    over the best, and enough of the draws for crossover to have something to mix. If the algorithm
    has no mutation, it only draws and selects.

    The algorithm's evaluator makes and counts every evaluation, and the algorithm's repair applies.
    The `Report` goes in ``res.data["popinit"]``.

    Parameters
    ----------
    sampling
        The sampling that the algorithm had before.
    budget
        The most evaluations that the start may make. By default it is half of the run's
        evaluations, but at most ten populations. In a run of over 50 populations the default is
        two, and the start then only draws.
    include
        Known solutions that must be members, such as an earlier ``res.pop``. Scores that they
        carry are reused.
    history
        Past evaluations, which the search builds on and never makes again: a population, or the
        report or log of members that are plain numbers and text.
    related
        Results of a changed or similar problem, in any form that ``history`` takes. A few of its
        best designs are tried again. Its scores only choose among them.

    Examples
    --------
    >>> from pymoo.algorithms.soo.nonconvex.ga import GA
    >>> from pymoo.operators.crossover.ox import OrderCrossover
    >>> from pymoo.operators.mutation.inversion import InversionMutation
    >>> from pymoo.operators.sampling.rnd import PermutationRandomSampling
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems.single.traveling_salesman import create_random_tsp_problem
    >>> from popinit_plugins.pymoo import RefinedSampling
    >>> sampling = RefinedSampling(PermutationRandomSampling())
    >>> algorithm = GA(20, sampling, crossover=OrderCrossover(), mutation=InversionMutation())
    >>> res = minimize(create_random_tsp_problem(30), algorithm, ("n_eval", 400), seed=1)
    >>> print(res.data["popinit"])
    Refined(): 200 evaluations (60 on draws, 140 on climbing)
    """

    # What a pickle of 0.4.0 lacks.
    _history: Any = None
    _related: Any = None

    def __init__(
        self,
        sampling: Any,
        budget: int | None = None,
        *,
        include: Any = None,
        history: Any = None,
        related: Any = None,
    ) -> None:
        super().__init__()
        _require_generator(sampling)
        check_budget(budget)
        self.sampling = sampling
        self.budget = budget
        self._include = own_copy(include, "include")
        self._history = own_copy(history, "history")
        self._related = own_copy(related, "related")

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
        """Return an evaluated ``Population`` of ``n_samples``.

        Outside an algorithm there is no mutation. Pass ``evaluator=`` to have the draws counted.
        """
        algorithm = algorithm or _run.calling_algorithm(problem)
        keywords = {} if algorithm is None else {"algorithm": algorithm}
        if not _run.SEEDS_GLOBALLY:
            seed = kwargs.get("seed") if random_state is None else random_state
            keywords["random_state"] = as_generator(seed)
        if algorithm is not None and algorithm.is_initialized:
            return self.sampling(problem, n_samples, **keywords)  # fresh members, mid-run
        return _run.members_for(
            algorithm, partial(self._start, problem, n_samples, algorithm, evaluator, keywords)
        )

    def _start(
        self,
        problem: Problem,
        n_samples: int,
        algorithm: Algorithm | None,
        evaluator: Evaluator,
        keywords: dict[str, Any],
    ) -> Any:
        require_population_size(n_samples, max(problem.n_var, 1))
        counting_evaluator = evaluator or getattr(algorithm, "evaluator", None) or Evaluator()
        warn_of_paying_twice(counting_evaluator)
        if algorithm is not None:
            require_mixed_operators(problem, algorithm, n_samples)
            keep_rules(algorithm)
        program = PymooProgram(problem, n_samples, self.sampling, counting_evaluator, keywords)
        limits = _run.run_limits(algorithm, n_samples, counting_evaluator.n_eval)
        chosen, report = refine(
            program,
            n_samples,
            budget=self.budget,
            run=limits,
            include=self._include,
            history=self._history,
            related=self._related,
        )

        members = [candidate.member for candidate in chosen]
        repeats = [copy.deepcopy(members[k % len(members)]) for k in range(len(members), n_samples)]
        pop = as_members([*members, *repeats])
        _run.hand_in(algorithm, evaluator, pop, report)
        return _run.order_by_directions(algorithm, pop)

    def _do(self, problem: Problem, n_samples: int, *args: Any, **kwargs: Any) -> Any:
        return self.do(problem, n_samples, *args, **kwargs).get("X")


def _require_generator(sampling: Any) -> None:
    if isinstance(sampling, type):
        raise TypeError(f"Write RefinedSampling({sampling.__name__}()), with the parentheses.")
    if not callable(sampling):
        raise TypeError(
            "sampling must be the Sampling that makes your members, as in "
            f"RefinedSampling(MySampling()), got {sampling!r:.80}. Known solutions go in include=."
        )
    evaluates = isinstance(sampling, MethodSampling) and sampling.method.evaluates
    if evaluates or isinstance(sampling, RefinedSampling):
        raise ValueError(
            f"sampling must only draw members, but {type(sampling).__name__} evaluates them. Use "
            "it without RefinedSampling."
        )
