"""The points that Sweep has evaluated, up to a size. Stages read it, and the driver adds to it."""

from __future__ import annotations

import moocore
import numpy as np

from ..._scores import Scores
from ..._space import Points
from .outputs import Order, outputs_of

_MOST_VALUES = 2_000_000
_MOST_POINTS = 20_000
"""Beyond either, the worse half is let go. That keeps it within 16 MB, and quick to rank."""


class Archive:
    """Distinct unit points with their scores.

    Attributes
    ----------
    best, outputs
        The best point by ``order``, and its outputs. Those are empty while everything has failed.
    blind
        Whether no objective has had a value yet, although constraints have. Outputs then have one
        objective that is always 0, so that any stage can look for a feasible point.
    n_inequalities
        How many of the constraints are inequalities.
    """

    def __init__(self, d: int, n: int) -> None:
        self.order = Order(np.ones(1))
        self.best: Points = np.full(d, 0.5)
        self.outputs: Points = np.empty(0)
        self.blind = True
        self.n_inequalities = 0
        self._capacity = max(min(_MOST_VALUES // d, _MOST_POINTS), 4 * n)
        self._ids: set[int] = set()
        self._parts: list[tuple[Points, Scores]] = []

    def __len__(self) -> int:
        return len(self._ids)

    @property
    def n_obj(self) -> int:
        return len(self.order.weights)

    @property
    def has_best(self) -> bool:
        """Whether any point has outputs."""
        return len(self.outputs) > 0

    @property
    def is_infeasible(self) -> bool:
        """Whether there is a best point, and it violates a constraint."""
        return self.has_best and self.order.violation(self.outputs) != 0

    def outputs_of(self, scores: Scores) -> Points:
        """Return the scores as the stages see them."""
        Y = outputs_of(scores)
        if not self.blind:
            return Y
        G = Y[:, scores.F.shape[1] :]
        is_ruled_out = G.max(axis=1, initial=0, keepdims=True) > 0
        return np.hstack([np.where(is_ruled_out, 0, np.nan), G])

    def add(self, U: Points, scores: Scores) -> None:
        self.n_inequalities = scores.G.shape[1]
        if self.blind and not np.isnan(outputs_of(scores)[:, 0]).all():
            self.blind = False
            self.order = Order(np.ones(scores.F.shape[1]))
            self.outputs = np.empty(0)

        row_by_id = {i: row for row, i in enumerate(scores.ids.tolist()) if i not in self._ids}
        if not row_by_id:
            return
        self._ids.update(row_by_id)
        if len(row_by_id) == len(scores):
            self._parts.append((U.copy(), scores))
        else:
            rows = list(row_by_id.values())
            self._parts.append((U[rows], scores[rows]))

        self._update_best(U, self.outputs_of(scores))
        if len(self) > self._capacity:
            self._drop_worse_half()

    def _update_best(self, U: Points, Y: Points) -> None:
        top = 0
        if len(Y) > 1:
            top = self.order.ranking(Y)[0]
        if not np.isnan(Y[top, 0]) and self.order.beats(Y[top], self.outputs):
            self.best = U[top].copy()
            self.outputs = Y[top].copy()

    def _drop_worse_half(self) -> None:
        U, scores = self.everything()
        kept = slice(self._capacity // 2)
        self._parts = [(U[kept].copy(), scores[kept])]
        self._ids = set(scores.ids[kept].tolist())

    def unsorted(self) -> tuple[Points, Scores]:
        """Return all points and their scores, in the order in which they were added."""
        if len(self._parts) > 1:
            points, scores = zip(*self._parts, strict=True)
            self._parts = [(np.vstack(points), Scores.joined(scores))]
        return self._parts[0]

    def everything(self) -> tuple[Points, Scores]:
        """Return all points and their scores, ranked as a population is. Failures are last."""
        U, scores = self.unsorted()
        ranking = scores.ranking()
        return U[ranking], scores[ranking]

    def ranked(self) -> tuple[Points, Points]:
        """Return the points that did not fail and their outputs, best first by ``order``."""
        U, scores = self.unsorted()
        Y = self.outputs_of(scores)
        n_valid = (~np.isnan(Y[:, 0])).sum()
        rows = self.order.ranking(Y)[:n_valid]
        return U[rows], Y[rows]

    def front(self) -> tuple[Points, Points]:
        """Return the feasible points that no other dominates, and their outputs."""
        U, Y = self.ranked()
        rows = np.flatnonzero(self.order.violation(Y) == 0)
        if len(rows) > 0:
            rows = rows[moocore.is_nondominated(Y[rows, : self.n_obj])]
        return U[rows], Y[rows]

    def front_objectives(self) -> Points:
        _, Y = self.front()
        return Y[:, : self.n_obj]

    def rescore(self, scores: Scores) -> None:
        """Replace the scores of `unsorted`."""
        U, _ = self.unsorted()
        self._parts = [(U, scores)]
        self.reorder(self.order)

    def reorder(self, order: Order) -> None:
        """Rank by another order from now on."""
        self.order = order
        U, Y = self.ranked()
        self.best = U[0]
        self.outputs = Y[0]
