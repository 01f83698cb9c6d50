"""Points around the best one, at spreads from narrow to the whole box."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._space import Points
from ..._space.orderings import MOVES

if TYPE_CHECKING:
    from .search import Search

NARROW, WIDE = 0.01, 0.5
"""Standard deviations in widths of the box: a polishing step, and about as wide as uniform."""
_UNMOVED = 0.3
"""The share of coordinates that keep the centre's value, so that crossover can reassemble it."""


def cloud(search: Search, count: int, centre: Points | None = None) -> Points:
    """``count`` points around one ``centre``, or each around its own.

    Where a covariance has been learnt, every other one follows it.
    """
    rng, space, d = search.rng, search.space, search.d
    centre = search.best if centre is None else centre
    spread = np.geomspace(NARROW, WIDE, count)[:, None]
    if space.permutation:
        return np.array([_shaken(search, centre, s) for s in spread[:, 0]]).reshape(count, d)
    Z = rng.normal(size=(count, d))
    U = centre + spread * Z * (rng.random((count, d)) >= _UNMOVED)
    if search.shape is not None and count:
        variances, axes = np.linalg.eigh(search.shape)
        widest = np.sqrt(variances[-1])
        factor = np.geomspace(1, max(1, WIDE / 5 / widest), len(U[::2]))[:, None]
        U[::2] = (
            np.broadcast_to(centre, U.shape)[::2]
            + factor * (Z[::2] * np.sqrt(variances.clip(0))) @ axes.T
        )
    U = np.where(U < 0, -U, np.where(U > 1, 2 - U, U))  # mirrored at the bounds
    # A small step would never change a variable that has few values, or no order.
    coarse = space.unordered | (space.discrete & (space.counts * spread < 1))
    redrawn = rng.random(U.shape) < 3 * spread
    return search.inside(np.where(coarse, np.where(redrawn, rng.random(U.shape), centre), U))


def _shaken(search: Search, order: Points, spread: float) -> Points:
    for _ in range(1 + int(spread * search.d / 2)):
        move = MOVES[search.rng.choice(len(MOVES), p=search.move_shares)]
        order = move(order, *search.rng.choice(search.d, 2, replace=False))
    return order
