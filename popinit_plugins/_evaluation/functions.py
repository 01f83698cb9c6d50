"""A plain function and its constraints as an objective, for `initialize` and DEAP."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._runners import Failure, Runner, Together
from .._scores import Score, Widths
from .._space import Points
from .numbers import as_numbers, as_rows, warn_of_booleans
from .objective import ONE_ROW_ADVICE, Job, Objective, split_into_calls

Function = Callable[[Any], Any]


class FunctionObjective(Objective):
    """A function of one point. ``make`` builds the points from their codes."""

    missing = ""

    def __init__(
        self, function: Function, constraints: Function | None, make: Callable[[Points], Any]
    ) -> None:
        self._function = function
        self._constraints = constraints
        self._make = make
        self.widths = Widths(F=None, G=0 if constraints is None else None, H=0)

    def arguments(self, codes: Points) -> Any:
        return self._make(codes)

    def job(self, arguments: Any, runner: Runner) -> Job:
        def scores_in(task: int, result: tuple[Any, Any]) -> list[Score]:
            return [self._score_in(result)]

        return Job(Together(self._function, self._constraints), list(arguments), scores_in)

    def adopt(self, code: Points, score: Score, *, afresh: bool) -> Score | None:
        if len(score.H):
            score = score._replace(H=())
        if self._constraints is None:
            return score._replace(G=()) if len(score.G) else score
        if len(score.G) and not afresh:
            return score
        G = self._constraints_at(self._constraints, self.arguments(code[None]), score)
        return None if G is None else score._replace(G=G)

    def _constraints_at(
        self, constraints: Function, batch_of_one: Any, score: Score
    ) -> Points | None:
        """Return the constraint values of a point with that score, if they need no evaluation."""
        return self._constraint_values(constraints(batch_of_one[0]))

    def _score_in(self, result: tuple[Any, Any]) -> Score:
        objectives, constraints = result
        return Score(self._objective_values(objectives), self._constraint_values(constraints))

    def _objective_values(self, returned: Any) -> Points:
        """Return the values to minimise, from what the function returned for one point."""
        F = as_numbers("objective", returned)
        if len(F) == 0:
            raise ValueError(f"objective must return at least one number, got {returned!r}.")
        return F

    def _constraint_values(self, returned: Any) -> Points:
        if self._constraints is None:
            return np.empty(0)
        warn_of_booleans(returned)
        return as_numbers("constraints", returned)


class VectorizedObjective(FunctionObjective):
    """A function of an (m, D) array of points."""

    def __init__(
        self,
        function: Function,
        constraints: Function | None,
        make: Callable[[Points], Any],
        one_point_a_call: bool,
    ) -> None:
        super().__init__(function, constraints, make)
        self.one_point_a_call = one_point_a_call

    def job(self, arguments: Any, runner: Runner) -> Job:
        n_calls = len(arguments) if self.one_point_a_call else runner.n_chunks
        tasks, points_of = split_into_calls(arguments, n_calls)

        def scores_in(task: int, result: tuple[Any, Any]) -> list[Score]:
            objectives, constraints = result
            n_points = len(points_of[task])
            F = as_rows("objective", objectives, n_points)
            G = self._constraint_rows(constraints, n_points)
            return list(map(Score, F, G))

        return Job(Together(self._function, self._constraints), tasks, scores_in, points_of)

    def hint(self, failure: Failure | None, has_worked: bool) -> str:
        return one_row_hint(failure, self.one_point_a_call)

    def _constraints_at(self, constraints: Function, batch_of_one: Any, score: Score) -> Points:
        return self._constraint_rows(constraints(batch_of_one), 1)[0]

    def _constraint_rows(self, returned: Any, n_points: int) -> Points:
        if self._constraints is None:
            return np.empty((n_points, 0))
        warn_of_booleans(returned)
        return as_rows("constraints", returned, n_points)


def one_row_hint(failure: Failure | None, one_point_a_call: bool) -> str:
    """Return the hint for a vectorized objective, which may not work with a single row."""
    had_one_row = one_point_a_call if failure is None else failure.n_points == 1
    return ONE_ROW_ADVICE if had_one_row else ""
