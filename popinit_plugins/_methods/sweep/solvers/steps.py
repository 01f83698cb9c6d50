"""Work that yields the points that it wants evaluated, and is sent their outputs.

Points lie in the unit cube. Outputs have a row a point: the objectives, then constraints that hold
at or below 0. A failure has NaN for its objectives.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ...._space import Indices, Points

T = TypeVar("T")
Steps = Generator[Any, Points, T]

NEARER = 0.9
"""A violation must fall to this share for a gain. A search that creeps up to a step does less."""


@dataclass(frozen=True)
class Variations:
    """``base`` with one variable at a time set to its level. Rows are made only when indexed."""

    base: Points
    variables: Indices
    levels: Points

    def __len__(self) -> int:
        return len(self.variables)

    def __getitem__(self, rows: Any) -> Points:
        variables = self.variables[rows]
        U = np.tile(self.base, (len(variables), 1))
        U[np.arange(len(U)), variables] = self.levels[rows]
        return U


def together(works: Sequence[Steps[Any]]) -> Steps[list[Any]]:
    """Run several pieces of work side by side, so that their points go out at once."""
    results: list[Any] = [None] * len(works)
    answers: dict[int, Any] = dict.fromkeys(range(len(works)))
    while True:
        asked = {}
        for k, answer in answers.items():
            try:
                asked[k] = works[k].send(answer)[:]
            except StopIteration as end:
                results[k] = end.value
        if not asked:
            return results
        Y = yield np.vstack(list(asked.values()))
        ends = np.cumsum([len(points) for points in asked.values()])
        answers = dict(zip(asked, np.split(Y, ends[:-1]), strict=True))


def violation(Y: Points, n_obj: int) -> Any:
    """Return the sum of the violated constraints of each row of outputs."""
    return np.maximum(Y[..., n_obj:], 0).sum(axis=-1)
