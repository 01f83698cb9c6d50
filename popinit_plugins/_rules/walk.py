"""A random walk among the valid points, which in the long run is anywhere with equal chance.

It is Smith's hit-and-run: each step goes to a random valid point on a line through the last one.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from .._space import Points
from .real_steps import plane_of_equalities
from .system import System

_SHRINKS = 8
"""Tries along one line."""
_FARTHEST = 4
"""The most lengths of its direction that one step covers."""


class Walk:
    """Moves the real variables of valid points. Each row of ``X`` is a point."""

    def __init__(self, system: System) -> None:
        self._system = system
        # For each linear inequality and each bound, a rate of approach that is only rounding.
        ranges = np.concatenate([np.abs(system.A) @ system.width, system.width, system.width])
        self._negligible_rates = 1e-12 * ranges
        self._basis = plane_of_equalities(system, system.space.low).basis

    def along_axes(self, X: Points, n_steps: int, rng: Generator) -> Points:
        """Move one variable at a time, and the others only as the equalities demand.

        These steps lead off a face of the region, even if all known points lie on it.
        """
        system = self._system
        directions = np.zeros(X.shape)
        for axes in rng.integers(len(self._basis), size=(n_steps, len(X))):
            in_plane = self._basis[axes] @ self._basis.T
            directions[:, system.real] = in_plane * system.width[system.real]
            X = self._step(X, directions, rng)
        return X

    def along_differences(self, X: Points, others: Points, n_steps: int, rng: Generator) -> Points:
        """Move along differences of other valid points, which suit a long and slanted region."""
        for _ in range(n_steps):
            heads, tails = others[rng.integers(len(others), size=(2, len(X)))]
            X = self._step(X, heads - tails, rng)
        return X

    def _step(self, X: Points, directions: Points, rng: Generator) -> Points:
        space = self._system.space
        lows, highs = self._chords(X, directions)
        if not self._system.functions:
            lengths = rng.uniform(lows, highs)
            return (X + lengths[:, None] * directions).clip(space.low, space.high)

        moved = []
        for x, direction, low, high in zip(X, directions, lows, highs, strict=True):
            moved.append(self._on_chord(x, direction, low, high, rng))
        return np.array(moved)

    def _chords(self, X: Points, directions: Points) -> tuple[Points, Points]:
        """Return how far back and forth each point can go within the linear rules and bounds."""
        system = self._system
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
        space = self._system.space
        for _ in range(_SHRINKS):
            length = rng.uniform(low, high)
            other = (x + length * direction).clip(space.low, space.high)
            if self._system.holds(other):
                return other
            if length < 0:
                low = length
            else:
                high = length
        return x
