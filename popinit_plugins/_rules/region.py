"""The points that satisfy a system, and how a point from outside is given a place among them.

The nearest valid point lies on the boundary, and a whole population would pile up there. So a point
goes on inward, as far as it had been outside, toward a random valid point. One that was far outside
thus lands anywhere, and an offspring that was only just outside stays near its parents.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from .._space import Mask, Points
from .nearest import moved_at_random, nearest
from .real_steps import by_reals, plane_of_equalities
from .system import System

_ANCHORS = 48
"""Valid points that are found at the outset. Linear rules get two more for each variable."""
_PATIENCE = 10
"""Points from which no valid one could be reached, after which there is taken to be none."""
_TURNS = 3
_BURN_IN = 10
"""Steps of the anchors' random walk in each turn. Linear rules get ten times as many."""
_STEPS = 4
"""Steps of the random walk for each point that is drawn."""
_SHRINKS = 8
"""Tries along one line."""
_FARTHEST = 4
"""The most differences of two anchors that one step covers."""
_BISECTIONS = 40
_MANY_VARIABLES = 50
_SOLVED_ANCHORS = 4
"""With more variables than that, a solver finds only so many anchors of a function's region."""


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
        # For each linear inequality and each bound, a rate of approach that is only rounding.
        ranges = np.concatenate([np.abs(system.A) @ system.width, system.width, system.width])
        self._negligible_rates = 1e-12 * ranges

        rng = np.random.default_rng(0)
        n_wanted = self._n_anchors()
        self.anchors = self._first_anchors(n_wanted, rng)
        self.n_missed = n_wanted - len(self.anchors)
        if len(self.anchors) > 1 and not system.discrete.any():
            self._spread_anchors(rng)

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
        is_slow_to_solve = system.functions and system.space.d > _MANY_VARIABLES
        can_bisect = len(system.e) == 0 and not system.discrete.any()
        if is_slow_to_solve and can_bisect and len(found) >= _SOLVED_ANCHORS:
            middle = np.mean(found[:_SOLVED_ANCHORS], axis=0)
            if system.holds(middle):  # the region has an inside, from which its edge can be found
                return self._last_valid(middle, x)
        return nearest(system, x, rng)

    def _spread_anchors(self, rng: Generator) -> None:
        """Move the anchors off the boundary, and let them walk, if the region has an inside."""
        on_the_boundary = self.anchors.copy()
        halfway_in = (self.anchors + self.anchors.mean(axis=0)) / 2
        is_valid = self._are_valid(halfway_in)
        self._can_walk = bool(is_valid.any())
        if not self._can_walk:
            return
        self.anchors[is_valid] = halfway_in[is_valid]

        n_steps = 10 * _BURN_IN if self._is_convex else _BURN_IN
        for _ in range(_TURNS):  # within a turn the directions stay fixed, while the points move
            X = self.anchors
            for _ in range(n_steps):
                X = self._step(X, rng)
            self.anchors = X

        self.anchors = self.anchors[self._are_valid(self.anchors)]
        if len(self.anchors) == 0:  # rounding has led them all astray
            self.anchors = on_the_boundary

    def _are_valid(self, X: Points) -> Mask:
        return np.array([self.system.holds(x) for x in X], bool)

    def _step(self, X: Points, rng: Generator) -> Points:
        """Move each point at random along the difference of two anchors, which suits the region."""
        space = self.system.space
        heads, tails = self.anchors[rng.integers(len(self.anchors), size=(2, len(X)))]
        directions = heads - tails
        lows, highs = self._chords(X, directions)
        if self._is_convex:
            lengths = rng.uniform(lows, highs)
            return (X + lengths[:, None] * directions).clip(space.low, space.high)

        moved = []
        for x, direction, low, high in zip(X, directions, lows, highs, strict=True):
            moved.append(self._on_chord(x, direction, low, high, rng))
        return np.array(moved)

    def _chords(self, X: Points, directions: Points) -> tuple[Points, Points]:
        """Return how far back and forth each point can go within the linear rules and bounds."""
        system = self.system
        space = system.space
        rates = np.hstack([directions @ system.A.T, directions, -directions])
        room = np.hstack([system.b - X @ system.A.T, space.high - X, X - space.low])
        approaches = rates > self._negligible_rates
        recedes = rates < -self._negligible_rates
        reach = np.maximum(room, 0) / np.where(approaches | recedes, rates, np.nan)
        lows = np.where(recedes, reach, -_FARTHEST).max(axis=1)
        highs = np.where(approaches, reach, _FARTHEST).min(axis=1)
        return lows, highs

    def _on_chord(
        self, x: Points, direction: Points, low: float, high: float, rng: Generator
    ) -> Points:
        """Return a valid point on a chord, which shrinks where the functions end it sooner."""
        space = self.system.space
        for _ in range(_SHRINKS):
            length = rng.uniform(low, high)
            other = (x + length * direction).clip(space.low, space.high)
            if self.system.holds(other):
                return other
            if length < 0:
                low = length
            else:
                high = length
        return x

    def _drawn(self, near: Points, rng: Generator) -> Points:
        """Return a random valid point that has the discrete values of the valid point ``near``."""
        if self.system.discrete.any():  # the anchors have other discrete values
            return self._mixture_around(near, rng)
        X = self.anchors[rng.integers(len(self.anchors), size=1)]
        if self._can_walk:
            for _ in range(_STEPS):
                X = self._step(X, rng)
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
        edge = nearest(system, x, rng)
        if edge is None:  # the solvers have failed
            anchor = self.anchors[rng.integers(len(self.anchors))]
            edge = self._last_valid(anchor, x)
        if not inward:
            return edge

        has_integers = (system.discrete & (system.width > system.space.step)).any()
        if has_integers:
            edge = self._integers_inward(x, edge, rng)
        if system.real.any():
            edge = self._reals_inward(x, edge, rng)
        return edge

    def _integers_inward(self, x: Points, edge: Points, rng: Generator) -> Points:
        """Make valid random moves from the edge, the more the farther outside ``x`` was."""
        system = self.system
        distance = np.abs((x - edge) / system.width)[system.discrete].sum()
        n_moves = int(min(40 * distance, 10 * system.space.d))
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
        outside = np.linalg.norm((on_plane - edge) / system.width)
        if outside < 1e-12:
            return edge

        target = self._drawn(edge, rng)
        to_target = np.linalg.norm((target - edge) / system.width)
        share = float(outside / max(outside, to_target))
        target_is_an_anchor = not (self._can_walk or system.discrete.any())
        if share == 1 and target_is_an_anchor:  # many points would end on the same one
            share = rng.uniform(0.9, 1)
        inner = by_reals(system, edge + share * (target - edge))
        if inner is None:
            return edge
        return inner

    def _last_valid(self, valid: Points, invalid: Points) -> Points:
        """Return the last valid point on the way from one point to another."""
        space = self.system.space
        if space.permutation:
            return valid
        for _ in range(_BISECTIONS):
            middle = space.nearest((valid + invalid)[None] / 2)[0]
            if self.system.holds(middle):
                valid = middle
            else:
                invalid = middle
        return valid
