"""What an optimizer that is a plain callable gets for one run of a study."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from .. import Real, Report, Start, Uniform
from .._evaluation.limits import Limits
from .._scores import total_violation
from .._space import Points, Space, keys_of
from .._space.bounds import TypedPair
from .._space.orderings import Orderings
from .._space.values import is_value_of
from .._start.pipeline import Pipeline
from ..pymoo._operators import kind_of
from ..pymoo._problem import read_space
from ..pymoo._sampling import plain_request


class Trial:
    """What `compare` hands to an optimizer that is a plain callable.

    The callable makes its start with ``method`` and optimizes until it is done. Every evaluation
    must go through `evaluate`, `start` or ``problem``; the run is ended for it once the budget is
    spent. What it returns is ignored.

    Attributes
    ----------
    method
        The start to use. None asks for the optimizer's own.
    seed, budget
        The seed, shared by all methods in this run, and the evaluations allowed.
    problem
        The pymoo problem, counting.

    Examples
    --------
    >>> from pymoo.problems import get_problem
    >>> from popinit_plugins import Latin
    >>> from popinit_plugins.study import compare
    >>> def one_generation(trial):
    ...     trial.evaluate(trial.start(30).X)
    >>> result = compare(get_problem("sphere"), one_generation, [Latin()], budget=30, runs=1)
    >>> result.runs[0]["n_eval"]
    30
    """

    def __init__(self, problem: Problem, method: Any, seed: int, budget: int) -> None:
        self.problem = problem
        self.method = method
        self.seed = seed
        self.budget = budget
        self._report: Report | None = None
        self._population: tuple[Points, Points | None] | None = None

    @cached_property
    def _space(self) -> Space:
        return read_space(self.problem)

    @property
    def _has_names(self) -> bool:
        return bool(getattr(self.problem, "vars", None))

    @property
    def bounds(self) -> Any:
        """The problem's variables, in a form that `initialize` and DEAP's starts take.

        It is a list of (low, high) pairs, as SciPy wants it. For integers and bits, this package's
        starts see in each pair what it is. A problem with ``vars`` gives a dict of variables, and
        one of pymoo's ordering problems gives a `Permutation`.
        """
        if not self._has_names and kind_of(self.problem.vtype) is Real:  # which may be unbounded
            return list(zip(self.problem.xl.tolist(), self.problem.xu.tolist(), strict=True))
        space = self._space
        if isinstance(space, Orderings):
            return space.of
        if space.names is not None:
            return dict(zip(space.names, space.variables, strict=True))
        return list(map(TypedPair, space.variables, space.low.tolist(), space.high.tolist()))

    def evaluate(self, x: Any) -> Points:
        """Return the objectives of one point, shape (n_obj,), or of m points, shape (m, n_obj).

        With ``vars``, a point is a dict, or a list of values in the order of the variables.
        """
        if not (self._has_names or isinstance(x, dict)):
            return self.problem.evaluate(np.array(x), return_values_of=["F"])
        if isinstance(x, dict) or self._is_one_list_of_values(x):
            return self.problem.evaluate([self._as_dict(x)], return_values_of=["F"])[0]
        return self.problem.evaluate(list(map(self._as_dict, x)), return_values_of=["F"])

    def _is_one_list_of_values(self, x: Any) -> bool:
        return is_value_of(self._space.variables[0], x[0])

    def _as_dict(self, point: Any) -> dict[Any, Any]:
        if isinstance(point, dict):
            return dict(point)
        return dict(zip(self.problem.vars, point, strict=True))

    def start(self, n: int) -> Start:
        """``n`` members made by ``method``, as `initialize` would return them."""
        # A stream of its own: the optimizer is likely to draw from the plain seed.
        request = plain_request(self.method or Uniform(), self.problem, n, rng=[self.seed, 1])
        left = Limits(evaluations=self.budget - self.problem.n_eval)
        start = Pipeline(replace(request, limits=left)).start()
        self.keep_report(start.report)
        return start

    def keep_report(self, report: Report) -> None:
        """State the report of a start that was made by other means than `start`, as in DEAP.

        The tables then know what the start cost, and whether its members were topped up.
        """
        if not isinstance(report, Report):
            raise TypeError(f"keep_report takes a start's report, got {report!r:.200}.")
        self._report = report

    def keep(self, F: Any, G: Any = None) -> None:
        """State the population's objectives after each generation.

        With ``judge="population"``, the run is judged by the feasible members of the last call.
        Without their inequality constraints ``G``, the members are recognised among the run's
        evaluations by their objectives. One that has other values, such as a penalty, is left out.
        """
        F = np.array(F, float).reshape(-1, self.problem.n_obj)
        if G is not None:
            G = np.array(G, float).reshape(len(F), -1)
        self._population = (F, G)

    def _last_population(self) -> tuple[Points, Points]:
        """Return the objectives and the violation of the members that were last kept."""
        if self._population is None:
            raise ValueError('With judge="population", call trial.keep(F) after each generation.')
        F, G = self._population
        no_constraints = np.empty((len(F), 0))
        violation = total_violation(no_constraints if G is None else G, no_constraints)

        lacks_inequalities = G is None and self.problem.n_ieq_constr > 0
        if lacks_inequalities or self.problem.n_eq_constr > 0:
            violation = np.maximum(violation, self._evaluated_violation(F))
        return F, violation

    def _evaluated_violation(self, F: Points) -> Points:
        """Return the least violation with which each row was evaluated, or NaN if it never was."""
        all_F, all_violations = self.problem.outputs()
        least: dict[bytes, float] = {}
        for key, violation in zip(keys_of(all_F), all_violations.tolist(), strict=True):
            least[key] = min(least.get(key, np.inf), violation)
        violations = np.array([least.get(key, np.nan) for key in keys_of(F)])
        if np.isnan(violations).all() and (all_violations == 0).any():
            raise ValueError(
                "No member in the last trial.keep(F) has objectives that an evaluation gave, so "
                "there is no telling which are feasible. Pass them unchanged, or pass G as well."
            )
        return violations
