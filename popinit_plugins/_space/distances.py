"""The coordinates in which distances between points are measured."""

from __future__ import annotations

import numpy as np

from .cube import Points, Space


def n_distance_coordinates(space: Space) -> int:
    return int(np.where(space.unordered, space.counts, 1).sum())


def distance_coordinates(space: Space, U: Points) -> Points:
    """Return unit points in coordinates in which the Euclidean distance has a meaning.

    A Choice gets one coordinate for each option, so that any two options are 1 apart. The others
    are centred on 0, which keeps rounding errors small.
    """
    U = space.snap(U)
    if not space.unordered.any():
        return U - 0.5
    columns = [U[:, ~space.unordered] - 0.5]
    for j in np.flatnonzero(space.unordered):
        option = np.floor(U[:, [j]] * space.counts[j])
        is_option = option == np.arange(space.counts[j])
        columns.append(is_option * np.sqrt(0.5))
    return np.hstack(columns)
