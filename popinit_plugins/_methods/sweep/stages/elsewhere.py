"""Where to search next, once the searches so far have ended."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._space import Indices, Points
from ...._space.distances import far_apart
from ..protocol import Situation
from ..solvers.selection import distances
from ..solvers.steps import Steps

_FAR = 0.25
"""How far a point must lie from all better ones to stand for a basin of its own.

It is a share of the box's diagonal.
"""
_RADIUS = 0.08
"""The first trust region of a search in another basin. A wider one would reach the known basin."""
_MOST_COMPARED = 500
"""Of a large archive, only so many of the best points may begin a search."""


class Origin(NamedTuple):
    """Where a search begins."""

    u: Points
    held: Indices
    """The variables that it may not change."""
    radius: float | None = None
    """Of its first trust region, if not the usual."""


def untried_option(situation: Situation, visited: Sequence[Points]) -> Origin | None:
    """Return the best point with an option at which no search began or ended, if one is left.

    The option is held, because it looks poor at the settings that suit another.
    """
    space = situation.space
    U, _ = situation.archive.ranked()
    candidates = []
    for j in np.flatnonzero(space.unordered):
        count = int(space.counts[j])
        places = np.zeros(count)  # an option that no point has yet is put into the best point
        present, first_places = np.unique((U[:, j] * count).astype(int), return_index=True)
        places[present] = first_places
        places[[int(u[j] * count) for u in visited]] = np.inf
        option = int(places.argmin())
        if places[option] < np.inf:
            candidates.append((int(places[option]), j, (option + 0.5) / count))
    if not candidates:
        return None
    place, j, level = min(candidates)
    u = U[place].copy()
    u[j] = level
    return Origin(u, held=np.array([j]))


def other_basin(situation: Situation, visited: Sequence[Points]) -> Steps[Origin]:
    """Evaluate a few points in the emptiest parts. Return the best point that stands apart."""
    U, _ = situation.archive.ranked()
    anywhere = situation.spread(10 * (situation.d + situation.width))
    count = situation.whole_rounds(situation.d / 2)
    yield anywhere[far_apart(anywhere, count, U[:_MOST_COMPARED])]

    U = situation.archive.ranked()[0][:_MOST_COMPARED]
    from_better = [distances(u[None], np.vstack([*visited, *U[:k]]))[0] for k, u in enumerate(U)]
    isolation = np.minimum(from_better, _FAR * np.sqrt(situation.d))
    choices = np.flatnonzero(situation.space.unordered)
    return Origin(U[isolation.argmax()], choices, _RADIUS)
