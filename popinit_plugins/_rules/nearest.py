"""A valid point near a given one, with variables of any kind."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from .._space import Points
from .._space.neighbours import neighbour
from .real_steps import by_reals
from .system import System

_NODES = 2000
"""For one integer program. Unlike a time limit, it gives the same answer on any machine."""
_MOVES = 60
"""Random moves a variable in which a discrete point must become valid."""


def nearest(system: System, x: Points, rng: Generator) -> Points | None:
    """Return a valid point near ``x``, or None if none was found."""
    is_permutation = system.space.permutation
    if system.discrete.any() and system.has_linear_rules and not is_permutation:
        solution = _by_integer_program(system, x, rng)
        if solution is None:
            return None
        x = solution

    found = by_reals(system, x)
    if found is None and (system.functions or is_permutation):
        found = by_reals(system, _by_moves(system, x, rng))
    return found


def _by_integer_program(system: System, x: Points, rng: Generator) -> Points | None:
    """Return a near point that keeps the linear rules.

    The unknowns are how many units each variable rises, and how many it falls.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

    space = system.space
    D = len(x)
    units = np.where(system.discrete, space.step, system.width)
    costs = rng.uniform(1, 2, D) * units / system.width  # at random, so that none is favoured
    is_whole = np.tile(system.discrete, 2)
    room = np.append((space.high - x) / units, (x - space.low) / units)

    A = np.vstack([system.A, system.E])
    low = np.append(np.full(len(system.b), -np.inf), system.e)
    high = np.append(system.b, system.e)
    result = milp(
        np.tile(costs, 2),
        constraints=LinearConstraint(np.hstack([A * units, -A * units]), low - A @ x, high - A @ x),
        integrality=is_whole,
        bounds=Bounds(0, np.where(is_whole, np.rint(room), room)),
        options={"node_limit": _NODES, "mip_rel_gap": 0.05, "presolve": False},
    )
    if result.x is None:
        return None
    moved = x + units * (result.x[:D] - result.x[D:])
    return space.nearest(moved[None])[0].clip(space.low, space.high)


def _by_moves(system: System, x: Points, rng: Generator) -> Points:
    """Where no solver applies, take any random move that leaves the violation no greater."""
    least_violation = system.violation(x)
    for _ in range(_MOVES * (system.space.d + 5)):
        if least_violation == 0:
            break
        other = moved_at_random(system, x, rng)
        violation = system.violation(other)
        if violation <= least_violation:
            x = other
            least_violation = violation
    return x


def moved_at_random(system: System, x: Points, rng: Generator) -> Points:
    """Return a neighbour of ``x``. Variables that do not move keep their exact values."""
    space = system.space
    u = space.to_unit(x[None])[0]
    other_u = neighbour(space, u, rng, width=10 ** rng.uniform(-2.5, 0))
    other = space.from_unit(other_u[None])[0]
    other[space.free] = np.where(other_u == u, x[space.free], other[space.free])
    return other
