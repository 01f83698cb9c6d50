"""Points around the best one, at spreads from narrow to the whole box."""

from __future__ import annotations

import numpy as np

from ..._space import Points
from ..._space.orderings import MOVES, draw_move
from .protocol import Shape, Situation
from .solvers.gaps import guesses

NARROW = 0.01
"""A standard deviation, in widths of the box, that is a polishing step."""
WIDE = 0.5
"""One that is about as wide as a uniform sample."""
_UNMOVED = 0.3
"""The share of coordinates that keep the centre's value, so that crossover can reassemble it."""


def cloud(situation: Situation, count: int, centre: Points | None = None) -> Points:
    """Return ``count`` points around the best one, around ``centre``, or each around its own.

    Where a covariance has been learnt, every other point follows it.
    """
    rng = situation.rng
    space = situation.space
    if centre is None:
        centre = situation.archive.best
    spreads = np.geomspace(NARROW, WIDE, count)[:, None]
    if space.permutation:
        orderings = [_shaken(situation, centre, spread) for spread in spreads[:, 0]]
        return np.array(orderings).reshape(count, space.d)

    Z = rng.normal(size=(count, space.d))
    is_moved = rng.random(Z.shape) >= _UNMOVED
    U = centre + spreads * Z * is_moved
    if situation.found.shape is not None and count > 0:
        centres = np.broadcast_to(centre, U.shape)
        U[::2] = centres[::2] + _steps_of_shape(situation.found.shape, Z[::2])
    U = _mirrored_at_bounds(U)

    # A small step would never change a variable that has few values, or no order.
    is_coarse = space.unordered | (space.discrete & (space.counts * spreads < 1))
    is_redrawn = rng.random(U.shape) < 3 * spreads
    coarse_values = np.where(is_redrawn, rng.random(U.shape), centre)
    return situation.inside(np.where(is_coarse, coarse_values, U))


def spare_points(situation: Situation, count: int) -> Points:
    """Return points for idle workers: around the best one, or in the front's gaps and around it."""
    rng = situation.rng
    is_permutation = situation.space.permutation
    if not situation.archive.has_best:
        return situation.inside(rng.random((count, situation.d)))
    if situation.problem.sweeps is None and not is_permutation:
        return situation.spread(count)
    if situation.n_obj == 1 or is_permutation or not situation.feasible:
        return cloud(situation, count)

    U, Y = situation.archive.front()
    F = Y[:, : situation.n_obj] * situation.order.weights
    in_gaps, _ = guesses(U, F, count // 2, F[:0], rng)
    centres = U[rng.integers(len(U), size=count - len(in_gaps))]
    return np.vstack([situation.inside(in_gaps), cloud(situation, len(centres), centres)])


def _steps_of_shape(shape: Shape, Z: Points) -> Points:
    """Turn standard normal draws into steps of that shape, from its own size to a wide one."""
    variances, axes = np.linalg.eigh(shape.covariance(Z.shape[1]))
    widest = np.sqrt(variances[-1])
    largest_factor = max(1, WIDE / 5 / widest)
    factors = np.geomspace(1, largest_factor, len(Z))[:, None]
    return factors * (Z * np.sqrt(variances.clip(0))) @ axes.T


def _mirrored_at_bounds(U: Points) -> Points:
    return np.select([U < 0, U > 1], [-U, 2 - U], default=U)


def _shaken(situation: Situation, ordering: Points, spread: float) -> Points:
    rng = situation.rng
    n_moves = 1 + int(spread * situation.d / 2)
    for _ in range(n_moves):
        number = rng.choice(len(MOVES), p=situation.found.move_shares)
        ordering = draw_move(situation.d, rng, number)(ordering)
    return ordering
