"""Turning what the search found into a population."""

from __future__ import annotations

import numpy as np

from ..._space import Mask, Points
from ..random_designs import Latin
from .search import Search

_NARROWEST, _WIDEST = 0.01, 0.5
"""Standard deviations of the members around the best point, in widths of the box."""
_UNIFORM_SHARE = 0.2
"""Members that owe nothing to the search, in case it was misled."""
_UNMOVED_SHARE = 0.3
"""Coordinates that keep the best point's value, so that crossover can reassemble it."""
_SETTLED_SHARE = 0.7
"""With several objectives, members that have exactly the settled values."""


def _scattered(search: Search, centre: Points, n: int) -> Points:
    """``n`` points around ``centre``, at spreads graded from narrow to wide."""
    rng, space = search.rng, search.space
    spread = np.geomspace(_NARROWEST, _WIDEST, n)[:, None]
    U = centre + spread * rng.normal(size=(n, search.d)) * (
        rng.random((n, search.d)) >= _UNMOVED_SHARE
    )
    U = np.abs((U + 1) % 2 - 1)  # mirrored at the bounds
    # A small step would never change a variable that has few values, or no order.
    coarse = space.unordered | (space.discrete & (space.counts * spread < 1))
    redrawn = rng.random(U.shape) < 3 * spread
    U = np.where(coarse, np.where(redrawn, rng.random(U.shape), centre), U)
    uniform = int(_UNIFORM_SHARE * n)
    U[n - uniform :] = rng.random((uniform, search.d))
    return U


def around_best(search: Search, n: int) -> Points:
    """The best point and a graded cloud, then as many again for any that repeat or fail."""
    best = search.best[None][: not search.best_is_known]
    clouds = [_scattered(search, search.best, size) for size in (n - len(best), n)]
    return np.vstack([best, *clouds])


def along_front(search: Search, centre: Points, settled: Mask, n: int) -> Points:
    """Points that hold the ``settled`` variables at or near ``centre``, and spread the others."""
    U = Latin().unit_points(n, search.d, search.rng)
    exact = 0 if settled.all() else round(_SETTLED_SHARE * n)
    if exact > 1:  # evenly from bound to bound, where the ends of a front tend to lie
        U[:exact] = U[:exact].argsort(axis=0).argsort(axis=0) / (exact - 1)
    near = np.vstack([np.tile(centre, (exact, 1)), _scattered(search, centre, n - exact)])
    return np.where(settled, near, U)
