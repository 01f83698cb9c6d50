"""Tracing a front: descend to its ends, then to its widest gaps, then fill in between."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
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
_ROUGHLY = 3e-3
"""The gain that ends a descent while the front's width is unknown, as a share of a guess at it."""
_CLOSELY = 1e-4
"""The gain that ends a descent afterwards."""
_FEW = 7
"""With so few variables, a free descent is cheaper than the test for pinning."""
_AMPLE = 200
"""Evaluations a variable with which that test is made all the same."""
_MOST_POSITIONS = 3
"""Each corner of the pinned variables gets a descent, so more of them would cost too much."""
_NARROW = 0.25
"""A front that spans less than this share of every objective's range may be only a part."""
_FOR_A_FAR_END = 30
"""Evaluations a variable that must be left to look for more of such a front."""


def trace_front(situation: Situation) -> Steps[None]:
    """Descend to points of the front if the ground is smooth, and then fill in between."""
    settled = situation.found.settled
    if settled is None:
        settled = np.zeros(situation.d, bool)
    is_smooth = situation.problem.step is not None
    can_fill = is_smooth or settled.any() or situation.space.discrete.all()
    if not (situation.feasible and can_fill):
        return
    yield Note(replace(situation.found, sampled=True))

    unsettled = situation.real_variables
    # Constraints may tie the settled variables to the others. If all are settled, the front would
    # be one point, and that is more likely to be only its end.
    if not (situation.constrained or settled.all()):
        unsettled = unsettled[~settled[unsettled]]
    for_filling = situation.n * 6 // 5
    tracer = Tracer(situation, unsettled, end=situation.spent + situation.left - for_filling)
    if is_smooth and 0 < len(unsettled) <= DENSE_UP_TO and situation.left > 8 * situation.width:
        yield from _find_nodes(situation, tracer, unsettled)
        has_found_more = yield from tracer.look_farther(1 / 2)
        if has_found_more:
            tracer.free(unsettled)
            yield from _find_nodes(situation, tracer, unsettled)
    yield Note(label="filling the front")
    yield from tracer.fill()


def _find_nodes(situation: Situation, tracer: Tracer, unsettled: Indices) -> Steps[None]:
    """Trace in the variables that are not settled, and then in all if the ground allows it."""
    variables = situation.real_variables
    if situation.rugged or len(variables) > DENSE_UP_TO:
        variables = unsettled

    is_pinned = False
    if len(unsettled) > _FEW or situation.left > _AMPLE * situation.d:
        is_pinned = yield from tracer.pin_positions(1 / 4)
    if is_pinned:
        yield from tracer.bridge(4 / 5)
    elif len(variables) > len(unsettled):
        yield from tracer.find_ends(1 / 4)
        yield from tracer.bridge(1 / 3)

    tracer.free(variables)
    yield from tracer.find_ends(1 / 2)
    yield from tracer.bridge(1)


class Tracer:
    """Finds *nodes*: finished descents, whose points lie on the front and which have Hessians.

    Each step takes ``share``, the part of what is left before ``end`` that it may spend.
    """

    def __init__(self, situation: Situation, variables: Indices, end: int) -> None:
        self._situation = situation
        self._variables = variables
        self._n_obj = situation.n_obj
        self._end = end
        self._nodes: list[Descent] = []
        self._tried_positions = np.empty((0, self._n_obj))
        self._tilt = np.eye(self._n_obj) + _TILT
        self._widths = 1 / situation.order.weights  # of the front, in each objective
        self._tolerance = 0.1 / situation.n  # small beside the spacing of the members
        self._is_pinned = False  # whether the variables that set the position are held

    def _end_of(self, share: float) -> float:
        spent = self._situation.spent
        return spent + share * (self._end - spent)

    def _node_points(self) -> Points:
        return np.array([node.u for node in self._nodes])

    def _node_objectives(self) -> Points:
        return np.array([node.y[: self._n_obj] for node in self._nodes])

    def _measure_widths(self, Y: Points) -> None:
        """Take the front's widths from some outputs, in each objective in which they differ."""
        if len(Y) == 0:
            return
        spans = np.ptp(Y[:, : self._n_obj], axis=0)
        self._widths = np.where(spans > 1e-6 * self._widths, spans, self._widths)

    def _descend(self, descents: list[Descent], enough: float, end: float) -> Steps[None]:
        """Run descents, and keep as nodes those that end feasible and not dominated."""
        yield from side_by_side(self._situation, descents, end=end, enough=enough)
        for descent in descents:
            if self._situation.order.violation(descent.y) == 0:
                self._nodes.append(descent)
        if self._nodes:
            tilted = self._node_objectives() / self._widths @ self._tilt
            self._nodes = list(itertools.compress(self._nodes, moocore.is_nondominated(tilted)))

    def _sum(self) -> Goal:
        """Return the goal of the least sum of the objectives."""
        return Goal(1 / self._widths[None], np.zeros(self._n_obj))

    def _toward(self, F: Points) -> Goal:
        """Return the goal of bettering ``F`` in all objectives, which suits concave fronts too."""
        return Goal(self._tilt / self._widths, F)

    def pin_positions(self, share: float) -> Steps[bool]:
        """See whether one variable fewer than there are objectives decides the position.

        If so, hold those at their corners and minimise the objectives' sum in the others. That
        stays quick where the best values wind along the front, and a free descent would crawl.
        """
        situation = self._situation
        archive = situation.archive
        end = self._end_of(share)
        probe = descent_from(situation, archive.best, archive.outputs, self._sum(), self._variables)
        yield from self._descend([probe], _ROUGHLY, end)
        positions = self._positions(probe.J)
        if positions is None:
            return False

        self._is_pinned = True
        self._variables = np.setdiff1d(self._variables, positions)
        self._nodes = []
        first = descent_from(situation, probe.u, probe.y, self._sum(), self._variables)
        yield from self._descend([first], _CLOSELY, end)
        yield from self._descend_at_corners(first, positions, end)

        widths_before = self._widths
        self._measure_widths(self._node_objectives())
        for node in self._nodes:
            if node.hessian is not None:
                node.hessian.rescale(float(np.mean(widths_before / self._widths)))
        return True

    def _positions(self, J: Points) -> Indices | None:
        """Return the variables that hold most of the conflict between the objectives, if few do."""
        n_positions = self._n_obj - 1
        if n_positions > min(len(self._variables), _MOST_POSITIONS):
            return None
        slopes = J[: self._n_obj] / self._widths[:, None]
        conflict = np.minimum(slopes.max(axis=0), -slopes.min(axis=0)).clip(0)
        most_first = conflict.argsort()[::-1]
        if conflict[most_first[n_positions:]].sum() >= conflict.sum() / 5:
            return None
        return self._variables[most_first[:n_positions]]

    def _descend_at_corners(self, first: Descent, positions: Indices, end: float) -> Steps[None]:
        corners = list(itertools.product((0, 1), repeat=len(positions)))
        U = np.tile(first.u, (len(corners), 1))
        U[:, positions] = corners
        Y = yield U

        B = None if first.hessian is None else first.hessian.matrix
        descents = []
        for u, y in zip(U, Y, strict=True):
            if np.isfinite(y[0]):
                descents.append(descent_from(self._situation, u, y, first.goal, self._variables, B))
        yield from self._descend(descents, self._tolerance, end)

    def free(self, variables: Indices) -> None:
        """Descend in all these variables from now on."""
        self._is_pinned = False
        self._variables = variables

    def find_ends(self, share: float) -> Steps[None]:
        """Minimise each objective, and all but each. The second pass knows the front's width."""
        end = self._end_of(share)
        groups = _groups_of_objectives(self._n_obj)
        earlier: Sequence[Descent | None] = [None] * len(groups)
        for enough in (_ROUGHLY, _CLOSELY):
            if self._situation.spent > end:
                return
            U, Y = self._situation.archive.front()
            descents = []
            for group, last in zip(groups, earlier, strict=True):
                descents.append(self._descent_to_end(group, U, Y, last))
            yield from self._descend(descents, enough, end)
            self._measure_widths(np.array([node.y for node in self._nodes or descents]))
            earlier = descents

    def _descent_to_end(
        self, group: list[int], U: Points, Y: Points, last: Descent | None
    ) -> Descent:
        """Return a descent in a group of objectives, from the front's best point for them."""
        ideal = Y[:, : self._n_obj].min(axis=0)
        goal = Goal((self._tilt / self._widths)[group], ideal)
        B = None
        if last is not None and last.hessian is not None:  # in the units of the new widths
            B = last.hessian.matrix * goal.terms[0, group[0]] / last.goal.terms[0, group[0]]
        best = goal.value(Y).argmin()
        return descent_from(self._situation, U[best], Y[best], goal, self._variables, B)

    def look_farther(self, share: float) -> Steps[bool]:
        """Look for more of a narrow front, and tell whether there is more.

        On a concave front, an end can be a local minimum of every objective, which no descent
        leaves. So each objective is minimised again, from where the others are at their worst.
        """
        situation = self._situation
        end = self._end_of(share)
        if end - situation.spent < _FOR_A_FAR_END * len(self._variables):
            return False
        U, Y = situation.archive.ranked()
        is_feasible = situation.order.violation(Y) == 0
        U = U[is_feasible]
        Y = Y[is_feasible]
        F = Y[:, : self._n_obj]
        ranges = np.ptp(F, axis=0).clip(1e-100)
        front = situation.archive.front_objectives()
        is_wide = (np.ptp(front, axis=0) > _NARROW * ranges).any()
        if is_wide and len(self._nodes) > 1:
            return False

        descents = []
        for k in range(self._n_obj):
            goal = Goal((self._tilt / ranges)[[k]], front.min(axis=0))
            others = np.delete(F / ranges, k, axis=1).sum(axis=1)
            worst = np.lexsort((F[:, k], -others))[0]
            descents.append(descent_from(situation, U[worst], Y[worst], goal, self._variables))
        yield from self._descend(descents, _CLOSELY / 100, end)

        gains = front.min(axis=0) - situation.archive.front_objectives().min(axis=0)
        least_gains = np.maximum(np.ptp(front, axis=0) / 10, 1e-6 * ranges)
        return bool((gains > least_gains).any())

    def bridge(self, share: float) -> Steps[None]:
        """Descend into the widest gaps between nodes, until guesses lie on the front already."""
        end = self._end_of(share)
        while self._situation.spent < end and 1 < len(self._nodes) < self._situation.n:
            errors = yield from self._bridge_once(end)
            if not any(errors):
                return
            if np.mean(errors) < self._tolerance and len(self._nodes) > 4:
                return

    def _bridge_once(self, end: float) -> Steps[list[float]]:
        """Descend from guesses in the widest gaps, and return how far off each guess was."""
        situation = self._situation
        cost_of_descent = 3 * len(self._variables) + 6
        n_affordable = int(end - situation.spent) // cost_of_descent
        count = max(1, min(len(self._nodes) - 1, n_affordable, situation.left))
        scaled_nodes = self._node_objectives() / self._widths
        U, expected = guesses(
            self._node_points(), scaled_nodes, count, self._tried_positions, situation.rng
        )
        if len(U) == 0:
            return []
        self._tried_positions = np.vstack([self._tried_positions, across(expected)])
        Y = yield U

        descents = self._descents_into_gaps(U, Y, expected * self._widths)
        before = np.array([descent.goal.value(descent.y) for descent in descents])
        yield from self._descend(descents, self._tolerance, end)
        after = np.array([descent.goal.value(descent.y) for descent in descents])
        return np.abs(before - after).tolist()

    def _descents_into_gaps(self, U: Points, Y: Points, targets: Points) -> list[Descent]:
        """Return a descent for each target, from its guess or from a better point of the front."""
        front_U, front_Y = self._situation.archive.front()
        descents = []
        for u, y, target in zip(U, Y, targets, strict=True):
            if self._is_pinned:
                goal = self._sum()
            else:
                goal = self._toward(target)
                best = goal.value(front_Y).argmin()
                if np.isnan(y[0]) or goal.value(front_Y[best]) < min(goal.value(y), 0):
                    u = front_U[best]
                    y = front_Y[best]
            if not np.isnan(y[0]):
                B = self._hessian_near(target)
                descents.append(descent_from(self._situation, u, y, goal, self._variables, B))
        return descents

    def _hessian_near(self, target: Points) -> Points | None:
        """Return the mean Hessian of the two nearest nodes, where it is in the same variables."""
        distances = np.linalg.norm((self._node_objectives() - target) / self._widths, axis=1)
        matrices = []
        for k in distances.argsort()[:2]:
            hessian = self._nodes[k].hessian
            if hessian is not None and len(hessian.matrix) == len(self._variables):
                matrices.append(hessian.matrix)
        if not matrices:
            return None
        return np.mean(matrices, axis=0)

    def fill(self) -> Steps[None]:
        """Evaluate guesses all along the front: between the nodes, then between all points."""
        situation = self._situation
        if len(self._nodes) > 1:
            U = self._node_points()
            Y = self._node_objectives()
        else:
            U, Y = situation.archive.front()
        self._measure_widths(Y)

        tried_positions = np.empty((0, self._n_obj))
        for n_wanted in (situation.n, situation.n // 2, situation.n // 2):
            count = min(n_wanted, situation.left)
            F = Y[:, : self._n_obj] / self._widths
            points, expected = guesses(U, F, count, tried_positions, situation.rng)
            if len(points) == 0:
                return
            tried_positions = np.vstack([tried_positions, across(expected)])
            yield points
            U, Y = situation.archive.front()


def _groups_of_objectives(n_obj: int) -> list[list[int]]:
    """Return each objective alone, and if there are more than two, all but each."""
    groups = [[k] for k in range(n_obj)]
    if n_obj > 2:
        for left_out in range(n_obj):
            groups.append([k for k in range(n_obj) if k != left_out])
    return groups
