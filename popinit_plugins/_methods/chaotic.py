"""Starts that follow the orbits of a chaotic map."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._checks import require_one_of
from .._space import Mask, Points
from .base import Design

# A tent of slope exactly 2 shifts one bit out of a float each step, and reaches 0 within 55.
_TENT_SLOPE = 1.9999
# The circle map is chaotic only with a coupling above 1; the often quoted 0.5 merely rotates.
_CIRCLE_TURN = 0.2
_CIRCLE_PULL = 13 / (2 * np.pi)

_ORBIT = 128
"""Members an orbit. Several orbits can be computed side by side, where one long one cannot."""

_MAPS: dict[str, Callable[[Points], Points]] = {
    "logistic": lambda x: 4 * x * (1 - x),
    "tent": lambda x: _TENT_SLOPE * np.minimum(x, 1 - x),
    "sine": lambda x: np.sin(np.pi * x),
    "circle": lambda x: (x + _CIRCLE_TURN - _CIRCLE_PULL * np.sin(2 * np.pi * x)) % 1,
    "gauss": lambda x: 1 / x % 1,
}


@dataclass(frozen=True)
class Chaotic(Design):
    """Each variable follows its own orbit of a chaotic map, one step a member.

    Orbits start at random, afresh for every 128 members, and one that rounding traps at a fixed
    point is replaced. Makes no evaluations.

    Parameters
    ----------
    kind
        ``"logistic"`` and ``"sine"`` crowd the bounds, ``"gauss"`` leans to the lower one, and
        ``"tent"`` and ``"circle"`` are close to uniform.

    References
    ----------
    Elsayed, Sarker and Coello Coello, "Sequence-based Deterministic Initialization for Evolutionary
    Algorithms", which reviews chaotic starts.

    Examples
    --------
    >>> from popinit_plugins import Chaotic, initialize
    >>> initialize(Chaotic("tent"), [(0, 1)] * 2, 30, rng=1).X.shape
    (30, 2)
    """

    kind: str = "logistic"
    permutations = True

    def __post_init__(self) -> None:
        require_one_of("kind", self.kind, _MAPS)

    def unit_points(self, n: int, d: int, rng: Generator) -> Points:
        length = min(n, _ORBIT)
        orbits_a_variable = math.ceil(n / _ORBIT)
        orbits = self._orbits(rng.random(orbits_a_variable * d), length)

        trapped = _trapped(orbits)
        while trapped.any():
            orbits[:, trapped] = self._orbits(rng.random(trapped.sum()), length)
            trapped = _trapped(orbits)

        # Each block of d orbits gives the next 128 members.
        blocks = np.hsplit(orbits, orbits_a_variable)
        return np.vstack(blocks)[:n]

    def _orbits(self, x: Points, length: int) -> Points:
        """Return the orbits that begin at the values ``x``, one in each column."""
        advance = _MAPS[self.kind]
        orbits = np.empty((length, len(x)))
        with np.errstate(divide="ignore", invalid="ignore"):
            for step in range(length):
                orbits[step] = x
                x = advance(x)
        return orbits


def _trapped(orbits: Points) -> Mask:
    """Tell which orbits have left the open interval from 0 to 1, or have stood still."""
    stays_inside = ((orbits > 0) & (orbits < 1)).all(axis=0)
    stands_still = (orbits[1:] == orbits[:-1]).any(axis=0)
    return np.asarray(~stays_inside | stands_still)
