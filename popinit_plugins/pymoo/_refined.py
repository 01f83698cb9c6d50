"""A start from the program's own sampling and mutation."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from .._checks import as_generator
from .._content.digest import content_key
from .._refined.program import Candidate, Program
from .._scores import Score
from .._space.rows import is_row
from .._space.values import object_array
from .._start.plugins import own_copy
from .._start.refining import check_budget, refine, without_stand_ins
from .._start.request import require_population_size
from .._start.solutions import listed, score_in_outputs
from . import _operators, _run
from ._individuals import as_members, population_of, widths_of
from ._preflight import require_mixed_operators, warn_of_paying_twice
from ._rules import keep_rules
from ._safe import safe_evaluator_in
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

    def __init__(self, sampling: Any, budget: int | None = None, *, include: Any = None) -> None:
        super().__init__()
        _require_generator(sampling)
        check_budget(budget)
        self.sampling = sampling
        self.budget = budget
        self._include = own_copy(include, "include")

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
        program = _PymooProgram(problem, n_samples, self.sampling, counting_evaluator, keywords)
        known = program.known(self._include)
        limits = _run.run_limits(algorithm, n_samples, counting_evaluator.n_eval)
        members, report = refine(program, n_samples, known, budget=self.budget, run=limits)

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


class _PymooProgram(Program):
    """Its members are pymoo's individuals. ``keywords`` are what every operator is given."""

    def __init__(
        self,
        problem: Problem,
        n: int,
        sampling: Any,
        evaluator: Evaluator,
        keywords: dict[str, Any],
    ) -> None:
        self._problem = problem
        self._sampling = sampling
        self._evaluator = evaluator
        self._keywords = keywords
        self._algorithm = keywords.get("algorithm")
        self._mutation = _operators.mutation_of(self._algorithm)
        self._repairs = _operators.repairs_after_mutation(self._algorithm)
        self._safe = safe_evaluator_in(evaluator)
        self.can_mutate = _operators.changes_members(self._mutation)
        if self._safe is not None:
            run = self._safe._run_of(problem, self._algorithm, n)
            run.watch.expect_population(n)
            self.workers = run.steady_workers

    def known(self, include: Any) -> list[Candidate]:
        """Return copies of the known solutions, in the form that the sampling gives its own."""
        if include is None:
            return []
        example = self.draw(1)[0].X
        known = []
        for i, solution in enumerate(_solutions_in(include, example)):
            score = score_in_outputs(solution) if isinstance(solution, Individual) else None
            if score is not None and widths_of(self._problem).fits(score):
                member = copy.deepcopy(solution)
                member.evaluated.update("FGH")
                known.append(Candidate(member, without_stand_ins(score)))
                continue
            x = solution.X if isinstance(solution, Individual) else solution
            pop = population_of([_like(example, copy.deepcopy(x), f"include, row {i}")])
            known.append(Candidate(self._repaired(pop)[0]))
        return known

    def draw(self, count: int) -> list[Any]:
        return self._repaired(self._sampling(self._problem, count, **self._keywords))

    def mutants(self, parents: Sequence[Any]) -> list[Any]:
        pop = population_of([copy.deepcopy(parent.X) for parent in parents])
        return self._repaired(self._mutation(self._problem, pop, **self._keywords))

    def _repaired(self, pop: Population) -> list[Any]:
        for repair in self._repairs:
            pop = repair(self._problem, pop, **self._keywords)
        return list(pop)

    def evaluate(self, members: Sequence[Any]) -> list[Score]:
        n_logged_before = getattr(self._safe, "n_logged", 0)
        keywords = {} if self._algorithm is None else {"algorithm": self._algorithm}
        self._evaluator.eval(self._problem, Population.create(*members), **keywords)
        self.n_logged += getattr(self._safe, "n_logged", 0) - n_logged_before

        if self._safe is not None:
            return self._safe._run.last_scores
        scores = []
        for member in members:
            score = score_in_outputs(member)
            if score is None:
                raise ValueError("RefinedSampling evaluates members, but the problem gave no F.")
            scores.append(score)
        return scores

    def key(self, member: Individual) -> Hashable:
        return content_key(member.X)

    def shown(self, member: Any) -> Any:
        if isinstance(member.X, np.ndarray):
            return copy.deepcopy(member.X.tolist())
        return copy.deepcopy(member.X)

    def accepted(self, new: Sequence[Any], members: Sequence[Any]) -> list[bool]:
        test = _operators.duplicate_elimination_of(self._algorithm)
        if test is None:
            return super().accepted(new, members)
        others = [Population.create(*members)] if members else []
        kept = set(test.do(Population.create(*new), *others))
        return [member in kept for member in new]


def _solutions_in(include: Any, example: Any) -> list[Any]:
    """Tell one solution from several, by what a member of the sampling is like."""
    if isinstance(include, (Individual, Mapping)) or not is_row(include):
        return [include]
    items = listed(include, "include")
    has_flat_members = isinstance(example, np.ndarray) and example.dtype != object
    if has_flat_members and items and not isinstance(items[0], Individual):
        is_one = np.ndim(items[0]) < example.ndim
        return [items] if is_one else items
    return items


def _like(example: Any, x: Any, where: str) -> Any:
    """Return a known solution as an array like ``example``, if that is one."""
    if not isinstance(example, np.ndarray):
        return x
    if example.dtype != object:
        converted = np.asarray(x)
        if (
            converted.shape == example.shape
            and (converted.astype(example.dtype) == converted).all()
        ):
            return converted.astype(example.dtype)
    elif len(example) == 1 and _is_a_bare_cell(x, example[0]):
        return object_array([x])
    elif is_row(x) and len(x) == len(example):
        return object_array(x)
    raise ValueError(
        f"{where} must be like the sampling's members, such as {example!r:.80}, got {x!r:.80}."
    )


def _is_a_bare_cell(x: Any, example_cell: Any) -> bool:
    """Tell the one object of a member from a row that holds it."""
    if isinstance(x, np.ndarray) and x.dtype == object and len(x) == 1:
        return False
    return isinstance(x, type(example_cell)) or not is_row(x)
