"""Tracing a front: descend to its ends, then to its widest gaps, then fill in between."""

from __future__ import annotations

import itertools

import moocore
import numpy as np

from ..._space import Indices, Points
from .descent import Descent, Goal, way_inside
from .gaps import across, guesses
from .search import Search, Steps, outputs_of
from .tune import P

_TILT = 0.003
"""The weight of the other objectives in each, which keeps a descent off the front's flat tails."""


def front_of(search: Search) -> tuple[Points, Points]:
    """The archive's feasible points that no other dominates, and their outputs."""
    U, scores = search.archive.ranked()
    Y = outputs_of(scores)
    rows = np.flatnonzero(search.violation(Y) == 0)
    rows = rows[moocore.is_nondominated(Y[rows, : search.n_obj])] if len(rows) else rows
    return U[rows], Y[rows]


class Tracer:
    """Its *nodes* are finished descents: points known to lie on the front, with their Hessians."""

    def __init__(self, search: Search, variables: Indices) -> None:
        self._search, self._variables, self._m = search, variables, search.n_obj
        self.nodes: list[Descent] = []
        self._tried = np.empty((0, self._m))
        self._tilt = np.eye(self._m) + P.get("tilt", 5e-4)
        self._scale = 1 / search.weights
        self._pinned: Indices | None = None
        """The variables that are left to descend in, while those that set the position are held."""

    def _rescale(self, Y: Points) -> None:
        """Make the front about 1 wide in each objective."""
        span = np.ptp(Y[:, : self._m], axis=0) if len(Y) else np.zeros(self._m)
        self._scale = np.where(span > 1e-6 * self._scale, span, self._scale)

    def _descend(self, descents: list[Descent], enough: float, end: float, stage: str) -> None:
        for descent in descents:
            descent.sharing = len(descents)
        self._search.together([d.run(enough=enough, end=end) for d in descents], stage)
        nodes = [d for d in self.nodes + descents if self._search.violation(d.y) == 0]
        if nodes:
            F = np.array([node.y[: self._m] for node in nodes])
            nodes = [nodes[k] for k in np.flatnonzero(moocore.is_nondominated(F / self._scale @ self._tilt))]
        self.nodes = nodes

    def _sum(self) -> Goal:
        return Goal(1 / self._scale[None], np.zeros(self._m))

    def pin_positions(self, end: float) -> bool:
        """See whether as few variables as can be decide the position on the front.

        If so, hold them at their corners and minimise the objectives' sum in the others. That
        stays quick where the best values wind along the front, and a free descent would crawl.
        """
        search, m, variables = self._search, self._m, self._variables
        U, scores = search.archive.ranked()
        k = search.ranking(Y := outputs_of(scores))[0]
        middle = Descent(search, U[k], Y[k], self._sum(), variables, None)
        self._descend([middle], P.get("e0", 3e-3), end, "finding the front")
        slopes = middle.J[:m] / self._scale[:, None]
        conflict = np.minimum(slopes.max(axis=0), -slopes.min(axis=0)).clip(0)
        order = conflict.argsort()[::-1]
        if m > 4 or len(order) < m - 1 or conflict[order[m - 1 :]].sum() >= P.get("pin", 0.2) * conflict.sum():
            return False
        positions, self._pinned = variables[order[: m - 1]], variables[np.sort(order[m - 1 :])]
        self.nodes = []
        first = Descent(search, middle.u, middle.y, self._sum(), self._pinned, None)
        self._descend([first], P.get("e2", 1e-4), end, "finding the front")
        corners = np.tile(first.u, (2 ** len(positions), 1))
        corners[:, positions] = list(itertools.product((0, 1), repeat=len(positions)))
        starts = zip(corners, search.evaluate(corners, "finding the front"), strict=True)
        descents = [
            Descent(search, u, y, first.goal, self._pinned, first.B)
            for u, y in starts
            if not np.isnan(y[0])
        ]
        self._descend(descents, P.get("e3", 0.1) / search.n, end, "finding the front")
        before = self._scale
        self._rescale(np.array([node.y for node in self.nodes]))
        for node in self.nodes:
            node.B = None if node.B is None else node.B * np.mean(before / self._scale)
        return True

    def unpin(self, variables: Indices, end: float) -> bool:
        """Free all ``variables``. Return whether that brings a node nearer the front."""
        self._pinned, self._variables, search = None, variables, self._search
        if len(self.nodes) < 3:
            return True
        F = np.array([node.y[: self._m] for node in self.nodes]) / self._scale
        off_centre = np.linalg.norm(across(F) - across(F).mean(axis=0), axis=1).argsort()
        picked = [self.nodes[k] for k in off_centre[[len(F) // 3, 2 * len(F) // 3]]]
        tests = [
            Descent(search, d.u, d.y, Goal(self._tilt / self._scale, d.y[: self._m]), self._variables, None)
            for d in picked
        ]
        self._descend(tests, P.get("e3", 0.1) / search.n, end, "finding the front")
        return max(-test.goal.each(test.y).max() for test in tests) > P.get("unpin", 0.5) / search.n

    def find_ends(self, end: float) -> None:
        """Each objective's minimum. A second pass has the front's own scale to go by."""
        search, m = self._search, self._m
        sets = [[k] for k in range(m)]
        sets += [[j for j in range(m) if j != k] for k in range(m) if m > 2]
        earlier: list[Descent | None] = [None] * len(sets)
        for enough in (P.get("e1", 3e-3), P.get("e2", 1e-4)):
            U, scores = search.archive.ranked()
            Y = outputs_of(scores)
            ideal = np.nanmin(Y[search.violation(Y) == np.nanmin(search.violation(Y)), :m], axis=0)
            descents = []
            for rows, last in zip(sets, earlier, strict=True):
                goal = Goal((self._tilt / self._scale)[rows], ideal)
                k = np.lexsort((goal.each(Y).max(axis=1), search.violation(Y)))[0]
                B = None
                if last is not None and last.B is not None:
                    B = last.B * goal.terms[0, rows[0]] / last.goal.terms[0, rows[0]]
                descents.append(Descent(search, U[k], Y[k], goal, self._variables, B))
            self._descend(descents, enough, end, "finding the front")
            earlier = list(descents)
            self._rescale(np.array([node.y for node in self.nodes or descents]))
            if search.spent > end:
                return

    def bridge(self, end: float) -> float:
        """Descend to the widest gaps between nodes. Return how far the guesses were off the front."""
        search, m = self._search, self._m
        if len(self.nodes) < 2:
            return 0.0
        U, Y = np.array([d.u for d in self.nodes]), np.array([d.y for d in self.nodes])
        cost = 3 * (len(self._variables) + 2)
        count = int(min(max(len(U) - 1, 1) * P.get("growth", 1), max(1, (end - search.spent) // cost)))
        points, expected = guesses(U, Y[:, :m] / self._scale, max(1, count), self._tried, search.rng)
        if not len(points):
            return 0.0
        self._tried = np.vstack([self._tried, across(expected)])
        found = search.evaluate(points, "finding the front")
        known_U, known_Y = front_of(search)
        descents, before = [], []
        for u, y, target in zip(points, found, expected * self._scale, strict=True):
            goal, variables = Goal(self._tilt / self._scale, target), self._variables
            k = goal.each(known_Y).max(axis=1).argmin()
            if self._pinned is not None:
                goal, variables = self._sum(), self._pinned
            elif np.isnan(y[0]) or goal.each(known_Y[k]).max() < min(goal.each(y).max(), 0):
                u, y = known_U[k], known_Y[k]
            if np.isnan(y[0]):
                continue
            nearest = np.linalg.norm((Y[:, :m] - target) / self._scale, axis=1).argsort()[:2]
            hessians = [B for k in nearest if (B := self.nodes[k].B) is not None and len(B) == len(variables)]
            B = np.mean(hessians, axis=0) if hessians else None
            descents.append(Descent(search, u, y, goal, variables, B))
            before.append(y)
        self._descend(descents, P.get("e3", 0.1) / search.n, end, "finding the front")
        moved = [np.abs(d.goal.each(y).max() - d.goal.each(d.y).max()) for d, y in zip(descents, before, strict=True)]
        return float(np.mean(moved or [0]))

    def fill(self) -> None:
        """Evaluate guesses all along the front, pass after pass, while they keep joining it."""
        search, m, tried = self._search, self._m, np.empty((0, self._m))
        U, Y = front_of(search)
        if len(self.nodes) > 1:
            U, Y = np.array([d.u for d in self.nodes]), np.array([d.y for d in self.nodes])
        self._rescale(Y)
        for count in (search.n, search.n // 2, search.n // 2):
            count = min(count, search.left - (search.left // 4) * search.constrained)
            points, expected = guesses(U, Y[:, :m] / self._scale, count, tried, search.rng)
            if not len(points):
                return
            tried = np.vstack([tried, across(expected)])
            found = search.evaluate(points, "filling the front")
            outside = np.flatnonzero(search.violation(found) > 0)[: search.left if self.nodes else 0]
            if mended := [u for k in outside if (u := self._mended(points[k], found[k])) is not None]:
                search.evaluate(np.array(mended), "filling the front")
            U, Y = front_of(search)

    def _mended(self, u: Points, y: Points) -> Points | None:
        """A guess that is just infeasible, moved inside by the nearest node's slopes."""
        node = min(self.nodes, key=lambda node: np.abs(node.u - u).sum())
        return way_inside(self._search, u, y[self._m :], node.J[self._m :], node.slopes.variables, 1.3)
