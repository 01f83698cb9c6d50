"""Distances between points: the coordinates in which to measure them, and a spread of points."""

from __future__ import annotations

import numpy as np

from .cube import Indices, Points, Space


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


def far_apart(points: Points, count: int, taken: Points) -> Indices:
    """Return up to ``count`` rows, each the farthest from those before it and from ``taken``."""
    distance = np.full(len(points), np.inf)
    for point in taken:
        np.minimum(distance, ((points - point) ** 2).sum(axis=1), out=distance)
    rows: list[int] = []
    while len(rows) < count and distance.max(initial=0) > 0:
        row = int(distance.argmax())
        rows.append(row)
        np.minimum(distance, ((points - points[row]) ** 2).sum(axis=1), out=distance)
    return np.array(rows, np.intp)
