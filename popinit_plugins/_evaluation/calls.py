"""Evaluating a plain function through a ``map``, for `initialize` and DEAP."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._space import Points
from .maps import Map, call_each, streams
from .objective import Failure, Objective, Receiver, as_numbers, warn_of_booleans
from .scores import Score

_VECTORIZED_TASKS = 16
"""Into how many calls a batch is split when a vectorized objective has a parallel map."""


class Outputs(NamedTuple):
    F: Any
    G: Any


@dataclass(frozen=True)
class Both:
    """The objective and the constraints, as one call for a worker."""

    objective: Callable[[Any], Any]
    constraints: Callable[[Any], Any] | None

    def __call__(self, x: Any) -> Any:
        G = () if self.constraints is None else self.constraints(copy.deepcopy(x))
        return Outputs(self.objective(x), G)


@dataclass
class MappedObjective(Objective):
    """A function that is called through ``map``."""

    function: Callable[[Any], Any]
    arguments: Callable[[Points], Any]
    """Turns codes into the points that ``function`` takes."""
    constraints: Callable[[Any], Any] | None = None
    map: Map | None = None
    skip_errors: bool = False
    vectorized: bool = False

    def __post_init__(self) -> None:
        self.missing = ""
        self.streams = streams(self.map) and (self.skip_errors or not self.vectorized)

    def evaluate(self, codes: Points, receive: Receiver) -> None:
        points = self.arguments(codes)
        tasks = self._chunks(points) if self.vectorized else list(points)
        firsts = np.cumsum([0, *map(len, tasks)]).tolist() if self.vectorized else []

        def listen(i: int, result: Any) -> bool:
            if not isinstance(result, (Outputs, Failure)):
                raise ValueError(f"map must give the result of each call, got {result!r}.")
            if not self.vectorized:
                return receive(i, result if isinstance(result, Failure) else self.score(result))
            rows = range(firsts[i], firsts[i + 1])
            results: Any
            if isinstance(result, Failure):
                results = [Failure(result.error, len(rows))] * len(rows)
            else:
                F = as_numbers("objective", result.F, len(rows))
                results = map(Score, F, self._constraint_values(result.G, len(rows)))
            return min(map(receive, rows, results))

        call_each(self.map, Both(self.function, self.constraints), tasks, listen)

    def score(self, outputs: Outputs) -> Score:
        return Score(self.objectives(outputs.F), self._constraint_values(outputs.G))

    def objectives(self, result: Any) -> Points:
        """The values to minimise, from what ``function`` returned for one point."""
        F = as_numbers("objective", result)
        if not len(F):
            raise ValueError(f"objective must return at least one number, got {result!r}.")
        return F

    def adopt(self, code: Points, score: Score, *, afresh: bool) -> Score | None:
        if self.constraints is None:
            return Score(score.F, extra=score.extra)
        if len(score.G) and not afresh:
            return score._replace(H=())
        points = self.arguments(code[None])
        if self.vectorized:
            return Score(score.F, self._constraint_values(self.constraints(points), 1)[0])
        return Score(score.F, self._constraint_values(self.constraints(points[0])))

    def _constraint_values(self, G: Any, rows: int | None = None) -> Points:
        if self.constraints is None:
            return np.empty(0 if rows is None else (rows, 0))
        warn_of_booleans(G)
        return as_numbers("constraints", G, rows)

    def _chunks(self, points: Any) -> list[Any]:
        # A call that raises takes its whole chunk with it, and a retry would evaluate twice.
        wanted = len(points) if self.skip_errors else _VECTORIZED_TASKS if self.map else 1
        return np.array_split(points, min(wanted, len(points)))
