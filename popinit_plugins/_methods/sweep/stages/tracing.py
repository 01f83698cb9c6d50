"""Tracing a front: descend to its ends, then to its widest gaps, then fill in between."""

from __future__ import annotations

import itertools
from dataclasses import replace

import moocore
import numpy as np

from ...._space import Indices, Points
from ..protocol import Note, Situation
from ..solvers.gaps import across, guesses
from ..solvers.sqp import Descent, Goal
from ..solvers.steps import Steps
from .descent import DENSE_UP_TO, descent_from, side_by_side

_TILT = 5e-4
"""The weight of the other objectives in each, which keeps a descent off the front's flat tails."""
_ROUGHLY, _CLOSELY = 3e-3, 1e-4
"""Gains that end a descent, in widths of the front: while its width is unknown, and afterwards."""
_FEW, _AMPLE = 7, 200
"""With so few variables a free descent is cheaper than the test for pinning, unless there are so
many evaluations a variable."""


def trace_front(s: Situation) -> Steps[None]:
    """Trace in the variables that are not settled, and then in all if the ground allows it."""
    settled = np.zeros(s.d, bool) if s.found.settled is None else s.found.settled
    smooth = s.problem.step is not None
    if not (s.feasible and (smooth or settled.any() or s.space.discrete.all())):
        return
    yield Note(replace(s.found, sampled=True))
    real = np.flatnonzero(~s.space.discrete)
    free = np.flatnonzero(~s.space.discrete & ~(settled & (not s.constrained)))
    tracer = Tracer(s, free, end=s.allowance.spent + s.left - s.n * 6 // 5)
    if smooth and 0 < len(free) <= DENSE_UP_TO and s.left > 8 * s.width:
        real = free if s.rugged or len(real) > DENSE_UP_TO else real
        worth_testing = len(free) > _FEW or s.left > _AMPLE * s.d
        if worth_testing and (yield from tracer.pin_positions(1 / 4)):
            yield from tracer.bridge(4 / 5)
        elif len(real) > len(free):
            yield from tracer.find_ends(1 / 4)
            yield from tracer.bridge(1 / 3)
        tracer.free(real)
        yield from tracer.find_ends(1 / 2)
        yield from tracer.bridge(1)
    yield Note(label="filling the front")
    yield from tracer.fill()


class Tracer:
    """Its *nodes* are finished descents: points known to lie on the front, with their Hessians.

    Each step takes ``share``, the part of what is left before ``end`` that it may spend.
    """

    def __init__(self, s: Situation, variables: Indices, end: int) -> None:
        self._s, self._variables, self._m, self._end = s, variables, s.n_obj, end
        self._nodes: list[Descent] = []
        self._tried = np.empty((0, self._m))
        self._tilt, self._scale = np.eye(self._m) + _TILT, 1 / s.order.weights
        self._fine = 0.1 / s.n  # an error that is small beside the spacing of the members
        self._pinned: Indices | None = None
        """The variables that are left to descend in, while those that set the position are held."""

    def _until(self, share: float) -> float:
        return self._s.allowance.spent + share * (self._end - self._s.allowance.spent)

    def _node_points(self) -> tuple[Points, Points]:
        return np.array([d.u for d in self._nodes]), np.array([d.y[: self._m] for d in self._nodes])

    def _rescale(self, Y: Points) -> None:
        """Make the front about 1 wide in each objective."""
        span = np.ptp(Y[:, : self._m], axis=0) if len(Y) else np.zeros(self._m)
        self._scale = np.where(span > 1e-6 * self._scale, span, self._scale)

    def _descend(self, descents: list[Descent], enough: float, end: float) -> Steps[None]:
        yield from side_by_side(self._s, descents, end=end, enough=enough)
        self._nodes += [descent for descent in descents if not self._s.order.violation(descent.y)]
        if self._nodes:
            kept = moocore.is_nondominated(self._node_points()[1] / self._scale @ self._tilt)
            self._nodes = list(itertools.compress(self._nodes, kept))

    def _sum(self) -> Goal:
        return Goal(1 / self._scale[None], np.zeros(self._m))

    def _toward(self, F: Points) -> Goal:
        """To better ``F`` in all objectives at once, which works on concave fronts too."""
        return Goal(self._tilt / self._scale, F)

    def pin_positions(self, share: float) -> Steps[bool]:
        """See whether one variable fewer than there are objectives decides the position.

        If so, hold those at their corners and minimise the objectives' sum in the others. That
        stays quick where the best values wind along the front, and a free descent would crawl.
        """
        s, m, variables, end = self._s, self._m, self._variables, self._until(share)
        middle = descent_from(s, s.archive.best, s.archive.outputs, self._sum(), variables)
        yield from self._descend([middle], _ROUGHLY, end)
        slopes = middle.J[:m] / self._scale[:, None]
        conflict = np.minimum(slopes.max(axis=0), -slopes.min(axis=0)).clip(0)
        order = conflict.argsort()[::-1]
        if not m - 1 <= min(len(order), 3) or conflict[order[m - 1 :]].sum() >= conflict.sum() / 5:
            return False
        positions, rest = variables[order[: m - 1]], variables[np.sort(order[m - 1 :])]
        self._nodes, self._pinned = [], rest
        first = descent_from(s, middle.u, middle.y, self._sum(), rest)
        yield from self._descend([first], _CLOSELY, end)
        U, B = np.tile(first.u, (2 ** (m - 1), 1)), getattr(first.hessian, "matrix", None)
        U[:, positions] = list(itertools.product((0, 1), repeat=m - 1))
        Y = yield U
        starts = [(u, y) for u, y in zip(U, Y, strict=True) if np.isfinite(y[0])]
        yield from self._descend(
            [descent_from(s, u, y, first.goal, rest, B) for u, y in starts], self._fine, end
        )
        before = self._scale
        self._rescale(self._node_points()[1])
        for hessian in filter(None, (node.hessian for node in self._nodes)):
            hessian.rescale(float(np.mean(before / self._scale)))
        return True

    def free(self, variables: Indices) -> None:
        self._pinned, self._variables = None, variables

    def find_ends(self, share: float) -> Steps[None]:
        """Minimise each objective, and all but each. The second pass knows the front's width."""
        s, m, end = self._s, self._m, self._until(share)
        sets = [[k] for k in range(m)] + [
            [j for j in range(m) if j != k] for k in range(m) if m > 2
        ]
        earlier: dict[int, Descent] = {}
        for enough in (_ROUGHLY, _CLOSELY):
            if s.allowance.spent > end:
                return
            U, Y = s.archive.front()
            for i, rows in enumerate(sets):
                goal, B = Goal((self._tilt / self._scale)[rows], Y[:, :m].min(axis=0)), None
                if (last := earlier.get(i)) and last.hessian:
                    B = last.hessian.matrix * goal.terms[0, rows[0]] / last.goal.terms[0, rows[0]]
                k = goal.value(Y).argmin()
                earlier[i] = descent_from(s, U[k], Y[k], goal, self._variables, B)
            yield from self._descend(list(earlier.values()), enough, end)
            self._rescale(np.array([node.y for node in self._nodes or earlier.values()]))

    def bridge(self, share: float) -> Steps[None]:
        """Descend into the widest gaps between nodes, until guesses lie on the front already."""
        end = self._until(share)
        while self._s.allowance.spent < end and 1 < len(self._nodes) < self._s.n:
            if not (errors := (yield from self._bridge_once(end))):
                return
            if np.mean(errors) < self._fine and (len(self._nodes) > 4 or not any(errors)):
                return

    def _bridge_once(self, end: float) -> Steps[list[float]]:
        s, (U, F) = self._s, self._node_points()
        affordable = int(end - s.allowance.spent) // (3 * len(self._variables) + 6)
        count = max(1, min(len(U) - 1, affordable, s.left))
        points, expected = guesses(U, F / self._scale, count, self._tried, s.rng)
        if not len(points):
            return []
        self._tried = np.vstack([self._tried, across(expected)])
        found, (known_U, known_Y) = (yield points), s.archive.front()
        descents = []
        for u, y, target in zip(points, found, expected * self._scale, strict=True):
            goal, variables = self._toward(target), self._variables
            k = goal.value(known_Y).argmin()
            if self._pinned is not None:
                goal, variables = self._sum(), self._pinned
            elif np.isnan(y[0]) or goal.value(known_Y[k]) < min(goal.value(y), 0):
                u, y = known_U[k], known_Y[k]
            nearest = np.linalg.norm((F - target) / self._scale, axis=1).argsort()[:2]
            hessians = filter(None, (self._nodes[k].hessian for k in nearest))
            fitting = [h.matrix for h in hessians if len(h.matrix) == len(variables)]
            if not np.isnan(y[0]):
                B = np.mean(fitting, axis=0) if fitting else None
                descents.append(descent_from(s, u, y, goal, variables, B))
        before = [descent.goal.value(descent.y) for descent in descents]
        yield from self._descend(descents, self._fine, end)
        return [abs(was - d.goal.value(d.y)) for was, d in zip(before, descents, strict=True)]

    def fill(self) -> Steps[None]:
        """Evaluate guesses all along the front: between the nodes, then between all points."""
        s, m, tried = self._s, self._m, np.empty((0, self._m))
        U, Y = self._node_points() if len(self._nodes) > 1 else s.archive.front()
        self._rescale(Y)
        for count in (s.n, s.n // 2, s.n // 2):
            count = min(count, s.left)
            points, expected = guesses(U, Y[:, :m] / self._scale, count, tried, s.rng)
            if not len(points):
                return
            tried = np.vstack([tried, across(expected)])
            yield points
            U, Y = s.archive.front()
