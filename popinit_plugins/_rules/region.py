"""The points that satisfy a system, and how a point from outside is given a place among them.

The nearest valid point lies on the boundary, and a whole population would pile up there. So a point
goes on inward, as far as it had been outside, toward a random valid point. One that was far outside
thus lands anywhere, and an offspring that was only just outside stays near its parents.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.random import Generator

from .._space import Mask, Points
from .nearest import moved_at_random, nearest
from .real_steps import by_reals, plane_of_equalities
from .system import System
from .walk import Walk

_ANCHORS = 48
"""Valid points that are found at the outset. Linear rules get two more for each variable."""
_PATIENCE = 10
"""Points from which no valid one could be reached, after which there is taken to be none."""
_TURNS = 6
"""Of the anchors' walk. Within a turn their differences stay fixed, while the points move."""
_STEPS = 3
"""Steps along the anchors' differences in one turn. Linear rules get ten times as many."""
_AXES = 30
"""The most steps along axes for one point that is drawn. Up to that, it is two a variable."""
_BISECTIONS = 40
_ROUGH_BISECTIONS = 14
"""Enough for an edge that only says how far outside a point is."""
_MANY_VARIABLES = 20
"""With more, a solver calls a function too often, and lines are followed to the edge instead."""
_SOLVED_ANCHORS = 4
"""Even then a solver finds so many anchors, to show where the region is."""


class Region:
    """The valid points of a system.

    Attributes
    ----------
    anchors
        Valid points that are spread over the region. It is empty if none was found.
    n_missed
        The random points from which no valid one could be reached.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self._is_convex = not (system.functions or system.discrete.any())
        self._can_walk = False
        is_slow_to_solve = bool(system.functions) and system.space.d > _MANY_VARIABLES
        self._prefers_lines = is_slow_to_solve and len(system.e) == 0 and not system.discrete.any()

        rng = np.random.default_rng(0)
        n_wanted = self._n_anchors()
        self.anchors = self._first_anchors(n_wanted, rng)
        self.n_missed = n_wanted - len(self.anchors)
        if len(self.anchors) > 1 and not system.discrete.any():
            self._spread_anchors(rng)

    @cached_property
    def _walk(self) -> Walk:
        return Walk(self.system)

    def _n_anchors(self) -> int:
        if self._is_convex:
            return _ANCHORS + 2 * min(self.system.space.d, 100)
        if self.system.discrete.any():  # each may need an integer program
            return _ANCHORS // 4
        return _ANCHORS

    def _first_anchors(self, count: int, rng: Generator) -> Points:
        system = self.system
        starts = system.space.from_unit(rng.random((count, system.space.d)))
        found: list[Points] = []
        for n_tried, x in enumerate(starts):
            if n_tried >= _PATIENCE and not found:
                break
            valid = self._valid_for(x, found, rng)
            if valid is not None:
                found.append(valid)
        return np.array(found)

    def _valid_for(self, x: Points, found: list[Points], rng: Generator) -> Points | None:
        system = self.system
        if system.holds(x):
            return x
        if self._prefers_lines and len(found) >= _SOLVED_ANCHORS:
            middle = np.mean(found[:_SOLVED_ANCHORS], axis=0)
            if system.holds(middle):  # the region has an inside, from which its edge can be found
                return self._last_valid(middle, x, _ROUGH_BISECTIONS)
        return nearest(system, x, rng)

    def _spread_anchors(self, rng: Generator) -> None:
        """Move the anchors off the boundary, and let them walk, if the region has an inside."""
        on_the_boundary = self.anchors.copy()
        share = 0.5
        if not self._is_convex:  # the walk is short, and with many variables most is near the edge
            share = 2 / (self.system.space.d + 2)
        inside = self.anchors + share * (self.anchors.mean(axis=0) - self.anchors)
        is_valid = self._are_valid(inside)
        self._can_walk = bool(is_valid.any())
        if not self._can_walk:
            return
        self.anchors[is_valid] = inside[is_valid]

        # A step under linear rules calls no function, and so costs next to nothing.
        n_steps = 10 * _STEPS if self._is_convex else _STEPS
        for _ in range(_TURNS):
            X = self._walk.along_axes(self.anchors, 2 * n_steps, rng)
            self.anchors = self._walk.along_differences(X, X, n_steps, rng)

        self.anchors = self.anchors[self._are_valid(self.anchors)]
        if len(self.anchors) == 0:  # rounding has led them all astray
            self.anchors = on_the_boundary

    def _are_valid(self, X: Points) -> Mask:
        return np.array([self.system.holds(x) for x in X], bool)

    def _drawn(self, near: Points, rng: Generator) -> Points:
        """Return a random valid point that has the discrete values of the valid point ``near``."""
        system = self.system
        n_axes = min(2 * int(system.real.sum()), _AXES)
        if system.discrete.any():  # the anchors have other discrete values
            mixture = self._mixture_around(near, rng)
            if not system.holds(mixture):
                return mixture
            return self._walk.along_axes(mixture[None], n_axes, rng)[0]

        X = self.anchors[rng.integers(len(self.anchors), size=1)]
        if self._can_walk:
            X = self._walk.along_axes(X, n_axes, rng)
            X = self._walk.along_differences(X, self.anchors, _STEPS, rng)
        return X[0]

    def _mixture_around(self, near: Points, rng: Generator) -> Points:
        system = self.system
        anywhere = system.space.from_unit(rng.random((4, system.space.d)))
        found = [near]
        for start in np.where(system.real, anywhere, near):
            valid = by_reals(system, start)
            if valid is not None:
                found.append(valid)
        mixture = rng.dirichlet(np.ones(len(found))) @ found
        return np.where(system.real, mixture, near)

    def place(self, x: Points, rng: Generator, *, inward: bool) -> Points:
        """Return a valid point for ``x``. Without ``inward``, it is the nearest."""
        system = self.system
        if inward and self._prefers_lines and self._can_walk:
            return self._placed_along_a_line(x, rng)

        edge = nearest(system, x, rng)
        if edge is None:  # the solvers have failed
            anchor = self.anchors[rng.integers(len(self.anchors))]
            edge = self._last_valid(anchor, x, _BISECTIONS)
        if not inward:
            return edge

        if system.discrete.any():
            edge = self._integers_inward(x, edge, rng)
        if system.real.any():
            edge = self._reals_inward(x, edge, rng)
        return edge

    def _placed_along_a_line(self, x: Points, rng: Generator) -> Points:
        """Take for the edge the place where the line to a random valid point enters the region."""
        target = self._drawn(x, rng)
        edge = self._last_valid(target, x, _ROUGH_BISECTIONS)
        outside = float(np.linalg.norm((x - edge) / self.system.width))
        return self._toward(target, edge, outside, rng)

    def _integers_inward(self, x: Points, edge: Points, rng: Generator) -> Points:
        """Make valid random moves from the edge, the more the farther outside ``x`` was."""
        system = self.system
        distance = np.abs((x - edge) / system.width)[system.discrete].sum()
        n_moves = int(min(40 * distance, 10 * system.space.d))
        has_only_bits = not (system.discrete & (system.width > system.space.step)).any()
        if has_only_bits:  # each move is a long one, and an offspring should stay near its parents
            n_moves = int(min(2 * distance * (distance - 1), 4 * system.space.d))
        for _ in range(n_moves):
            other = moved_at_random(system, edge, rng)
            if system.holds(other):
                edge = other
        return edge

    def _reals_inward(self, x: Points, edge: Points, rng: Generator) -> Points:
        """Go from the edge toward a random valid point, as far as ``x`` was outside."""
        system = self.system
        # The way onto a linear equality does not count, since every point must take it.
        on_plane = np.where(system.real, x, edge)
        onto_plane = plane_of_equalities(system, on_plane).offset
        on_plane[system.real] += onto_plane * system.width[system.real]
        outside = float(np.linalg.norm((on_plane - edge) / system.width))
        if outside < 1e-12:
            return edge

        return self._toward(self._drawn(edge, rng), edge, outside, rng)

    def _toward(self, target: Points, edge: Points, outside: float, rng: Generator) -> Points:
        """Return the valid point at the distance ``outside`` from the edge, or else the target."""
        system = self.system
        to_target = float(np.linalg.norm((target - edge) / system.width))
        share = outside / max(outside, to_target)
        target_is_an_anchor = not (self._can_walk or system.discrete.any())
        if share == 1 and target_is_an_anchor:  # many points would end on the same one
            share = rng.uniform(0.9, 1)
        inner = by_reals(system, edge + share * (target - edge))
        if inner is None:
            return edge
        return inner

    def _last_valid(self, valid: Points, invalid: Points, n_bisections: int) -> Points:
        """Return the last valid point on the way from one point to another."""
        space = self.system.space
        if space.permutation:
            return valid
        for _ in range(n_bisections):
            middle = space.nearest((valid + invalid)[None] / 2)[0]
            if self.system.holds(middle):
                valid = middle
            else:
                invalid = middle
        return valid
