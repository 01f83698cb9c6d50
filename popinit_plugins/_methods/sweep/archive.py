"""The points that Sweep has evaluated, up to a size. Stages read it, and the driver adds to it."""

from __future__ import annotations

import moocore
import numpy as np

from ..._scores import Scores
from ..._space import Points
from .outputs import Order, outputs_of

_MOST_VALUES, _MOST_POINTS = 2_000_000, 20_000
"""Beyond either, the worse half is let go: 16 MB, and quick to rank."""


class Archive:
    """Distinct unit points with their scores.

    Attributes
    ----------
    best, outputs
        The best point by ``order``, and its outputs. Those are empty while everything has failed.
    blind
        Whether no objective has had a value yet, although constraints have. Outputs then have one
        objective that is always 0, so that any stage can look for a feasible point.
    """

    def __init__(self, d: int, n: int) -> None:
        self._room = max(min(_MOST_VALUES // d, _MOST_POINTS), 4 * n)
        self._ids: set[int] = set()
        self._parts: list[tuple[Points, Scores]] = []
        self.order, self.blind = Order(np.ones(1)), True
        self.best: Points = np.full(d, 0.5)
        self.outputs: Points = np.empty(0)

    def __len__(self) -> int:
        return len(self._ids)

    def outputs_of(self, scores: Scores) -> Points:
        Y = outputs_of(scores)
        if not self.blind:
            return Y
        G = Y[:, scores.F.shape[1] :]
        return np.hstack([np.where(G.max(axis=1, initial=0, keepdims=True) > 0, 0, np.nan), G])

    def add(self, U: Points, scores: Scores) -> None:
        if self.blind and not np.isnan(outputs_of(scores)[:, 0]).all():
            self.order, self.blind = Order(np.ones(scores.F.shape[1])), False
            self.outputs = np.empty(0)
        rows = {i: row for row, i in enumerate(scores.ids.tolist()) if i not in self._ids}
        if not (new := list(rows.values())):
            return
        self._ids.update(rows)
        self._parts.append((U[new], scores if len(new) == len(scores) else scores[new]))
        Y = self.outputs_of(scores)
        top = self.order.ranking(Y)[0] if len(Y) > 1 else 0
        if not np.isnan(Y[top, 0]) and self.order.beats(Y[top], self.outputs):
            self.best, self.outputs = U[top].copy(), Y[top].copy()
        if len(self) > self._room:
            U, scores = self.everything()
            self._parts = [(U[: self._room // 2].copy(), scores[: self._room // 2])]
            self._ids = set(self._parts[0][1].ids.tolist())

    def unsorted(self) -> tuple[Points, Scores]:
        if len(self._parts) > 1:
            points, parts = zip(*self._parts, strict=True)
            self._parts = [(np.vstack(points), Scores.joined(parts))]
        return self._parts[0]

    def everything(self) -> tuple[Points, Scores]:
        """All points, best first as a population is ranked. Failures are last."""
        U, scores = self.unsorted()
        order = scores.ranking()
        return U[order], scores[order]

    def rescore(self, scores: Scores) -> None:
        """Replace the scores of `unsorted`."""
        self._parts = [(self.unsorted()[0], scores)]
        self.reorder(self.order)

    def ranked(self) -> tuple[Points, Points]:
        """The points that did not fail and their outputs, best first by ``order``."""
        U, scores = self.unsorted()
        rows = self.order.ranking(Y := self.outputs_of(scores))[: (~np.isnan(Y[:, 0])).sum()]
        return U[rows], Y[rows]

    def front(self) -> tuple[Points, Points]:
        """The feasible points that no other dominates, and their outputs."""
        U, Y = self.ranked()
        rows, m = np.flatnonzero(self.order.violation(Y) == 0), len(self.order.weights)
        rows = rows[moocore.is_nondominated(Y[rows, :m])] if len(rows) else rows
        return U[rows], Y[rows]

    def reorder(self, order: Order) -> None:
        self.order = order
        self.best, self.outputs = (rows[0] for rows in self.ranked())
