"""What an optimizer that is a plain callable gets for one run of a study."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .. import Start, Uniform
from .._evaluation.limits import Limits
from .._evaluation.scores import total_violation
from .._space import Points
from .._start.initialize import run_to_start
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

    def __init__(self, problem: Any, method: Any, seed: int, budget: int) -> None:
        self.problem = problem
        self.method = method
        self.seed = seed
        self.budget = budget
        self._start_cost: int | None = None
        self._population: tuple[Points, Points] | None = None

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """One (low, high) pair a variable."""
        return list(zip(self.problem.xl.tolist(), self.problem.xu.tolist(), strict=True))

    def evaluate(self, x: Any) -> Points:
        """The objectives of one point, shape (n_obj,), or of m points, shape (m, n_obj)."""
        if isinstance(x, dict):
            return self.problem.evaluate([x], return_values_of=["F"])[0]
        return self.problem.evaluate(np.array(x), return_values_of=["F"])

    def start(self, n: int) -> Start:
        """``n`` members made by ``method``, as `initialize` would return them."""
        # A stream of its own: the optimizer is likely to draw from the plain seed.
        request = plain_request(self.method or Uniform(), self.problem, n, rng=[self.seed, 1])
        left = Limits(evaluations=self.budget - self.problem.n_eval)
        start = run_to_start(replace(request, limits=left))
        self._start_cost = start.n_eval
        return start

    def keep(self, F: Any, G: Any = None) -> None:
        """State the population's objectives, and any constraints, after each generation.

        With ``judge="population"``, the run is judged by the last ones.
        """
        F = np.array(F, float).reshape(-1, self.problem.n_obj)
        no_constraints = np.empty((len(F), 0))
        G = no_constraints if G is None else np.array(G, float).reshape(len(F), -1)
        self._population = (F, total_violation(G, no_constraints))

    def _last_population(self) -> tuple[Points, Points]:
        """Return the objectives and the violation of the members that were last kept."""
        if self._population is None:
            raise ValueError('With judge="population", call trial.keep(F) after each generation.')
        return self._population
