"""A random move to a neighbouring point, of the kind that suits the space."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from .cube import Points, Space
from .orderings import draw_move


def neighbour(space: Space, u: Points, rng: Generator, width: float) -> Points:
    """Return a unit point near ``u``.

    An ordering is reversed in part, or has items exchanged or moved. Elsewhere one or two variables
    change: a real one by about ``width`` of its range, and a discrete one by at least a step.
    """
    if space.permutation:
        return draw_move(space.d, rng)(u)

    moved = u.copy()
    n_changes = min(space.d, int(rng.integers(1, 3)))
    for j in rng.choice(space.d, n_changes, replace=False):
        count = space.counts[j]
        step = width * rng.normal()
        if space.unordered[j] or count == 2:
            moved[j] = (u[j] + rng.integers(1, count) / count) % 1
            continue
        if space.discrete[j]:
            step = np.copysign(max(abs(step), 1 / count), step)
        if not 0 <= u[j] + step <= 1:
            step = -step
        moved[j] = np.clip(u[j] + step, 0, 1)
    return moved
