"""A first generation as plain arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._scores import Score, Scores
from .._space import Points, Space
from .._space.values import decode
from .report import Report


@dataclass(frozen=True, eq=False)
class Start:
    """A first generation. It can be passed as ``include`` or ``history`` to another.

    Attributes
    ----------
    X
        The members, shape (n, D): floats, integers or booleans if all variables are of one such
        kind, else Python objects. With a dict of bounds it is an array of n dicts, and
        ``pandas.DataFrame(list(start.X))`` has a column for each variable.
    F
        Their objective values, shape (n,), or (n, k) with k objectives. None unless every member
        has a score: the method evaluates nothing, or its budget was too small.
    G
        Their constraint values, one row a member. None if ``F`` is.
    report
        What the start cost and what it saw.

    Examples
    --------
    >>> from popinit_plugins import SequenceBased, initialize
    >>> start = initialize(SequenceBased(q=2), {"a": (0, 4), "b": (0, 4)}, 3,
    ...                    objective=lambda x: abs(x["a"] - 2) + x["b"])
    >>> start.best, start.F.tolist()
    ({'a': 2.0, 'b': 0.0}, [0.0, 2.0, 2.0])
    """

    X: NDArray[Any]
    F: Points | None
    G: Points | None
    report: Report

    @property
    def n_eval(self) -> int:
        """Evaluations made: count them against the run's budget."""
        return self.report.n_eval

    @property
    def best(self) -> Any:
        """The best member, in the user's values; None if ``F`` is.

        Feasibility comes first. With several objectives it is one end of the front.
        """
        if self.F is None or self.G is None:
            return None
        n = len(self.X)
        scores = Scores(np.arange(n), self.F.reshape(n, -1), self.G, np.empty((n, 0)))
        return self.X[scores.ranking()[0]].copy()


def start_of(space: Space, codes: Points, scores: Sequence[Score | None], report: Report) -> Start:
    X = decode(space, codes)
    present = [score for score in scores if score is not None]
    if len(present) < len(X):
        return Start(X, None, None, report)
    table = Scores.collect(range(len(X)), present, None)
    has_one_objective = table.F.shape[1] == 1
    F = table.F[:, 0] if has_one_objective else table.F
    return Start(X, F, table.G, report)
