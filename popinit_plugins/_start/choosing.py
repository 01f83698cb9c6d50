"""Choosing among more known solutions than there are places."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._scores import Score, Scores
from .._space import Points
from .._space.distances import far_apart

Coordinates = Callable[[list[int]], Points]
"""Returns some of the solutions as points between which a distance has a meaning."""


def choose_among(
    scores: Sequence[Score | None], n: int, notes: list[str], coordinates: Coordinates | None = None
) -> list[int]:
    """Return the rows of up to ``n`` solutions, with a note if some are left out.

    The best of those with scores come first, then a spread of those without, and last those that
    failed. Without ``coordinates``, the spread is even along the list.
    """
    if len(scores) <= n:
        return list(range(len(scores)))

    unscored = [row for row, score in enumerate(scores) if score is None]
    scored = {row: score for row, score in enumerate(scores) if score is not None}
    failed = [row for row, score in scored.items() if not score.is_informative]
    choice = f"the best {n:,}" if scored else f"a spread of {n:,}"
    notes.append(f"include= holds {len(scores):,} solutions, of which {choice} became the members")

    for row in failed:
        del scored[row]
    ranked = Scores.collect(list(scored), list(scored.values()), None)
    best = ranked.ids[ranked.ranking()[:n]].tolist()
    n_free = n - len(best)
    if len(unscored) < n_free:
        return (best + unscored + failed)[:n]
    return best + spread_of(unscored, n_free, coordinates)


def spread_of(rows: list[int], count: int, coordinates: Coordinates | None) -> list[int]:
    """Return up to ``count`` of the rows that lie apart, or else are even along the list."""
    if count == 0:
        return []
    if coordinates is None:
        places = np.linspace(0, len(rows) - 1, count).round().astype(int)
    else:
        points = coordinates(rows)
        places = far_apart(points, count, taken=points[:0])
    return [rows[place] for place in places]
