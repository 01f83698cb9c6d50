"""Choosing the designs of a related problem's run that are worth a try."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence

import moocore
import numpy as np

from .._evaluation.repair import Repairer, is_unrepaired
from .._scores import Score, Scores
from .._space import Indices, Points, Space, keys_of
from .._space.distances import distance_coordinates, far_apart
from .._space.values import fitted
from .._space.variables import Choice
from .choosing import Coordinates, spread_of
from .reading import RELATED, Reader
from .request import Request

MOST_TRIED = 8
"""So many designs are scored again. A whole old front would use up a short run."""
_GOOD_SHARE = 0.2
"""Members without a distance are taken evenly from this share of the best."""
_APART = 0.03
"""Designs lie apart if a variable typically differs by more than this share of its range."""


def read_related(request: Request, notes: list[str]) -> Points:
    """Return the codes of the best designs, in the order in which to try them."""
    space = request.space
    if request.related is None:
        return np.empty((0, len(space.variables)))
    known = Reader(request, RELATED, notes).read(request.related)
    given = np.array([each.code for each in known]).reshape(len(known), len(space.variables))
    codes, rows = _moved_into(space, given, notes)
    keys = keys_of(codes)

    def coordinates(some: list[int]) -> Points:
        return distance_coordinates(space, space.to_unit(codes[some]))

    count = max(MOST_TRIED, request.n // 2)
    chosen = worth_trying(
        {row: known[row].score for row in rows}, keys.__getitem__, count, coordinates
    )
    if not chosen:
        notes.append("related= holds no design that can be tried")
    return codes[chosen]


def admit_related(codes: Points, repair: Repairer, known: Container[bytes]) -> Points:
    """Return the designs as the repair makes them, without repeats and known solutions."""
    if len(codes) == 0:
        return codes
    repaired = repair(codes, nearest=True)
    repaired = repaired[~is_unrepaired(repaired)]
    keys = keys_of(repaired)
    rows = [row for row, key in enumerate(keys) if key not in known]
    return repaired[_first_of_each(rows, keys.__getitem__)]


def _moved_into(space: Space, given: Points, notes: list[str]) -> tuple[Points, list[int]]:
    """Return the nearest codes of the space, and the rows that have one."""
    codes, is_moved = fitted(space, given)
    has_no_nearest = [isinstance(each, Choice) or space.permutation for each in space.variables]
    is_lost = ~np.isfinite(given).all(axis=1) | (is_moved & has_no_nearest).any(axis=1)
    is_lost |= space.broken_rule(codes)[0]
    n_moved = int((is_moved.any(axis=1) & ~is_lost).sum())
    if n_moved:
        notes.append(f"{n_moved:,} designs of related= were moved onto the bounds or steps")
    if is_lost.any():
        notes.append(
            f"{is_lost.sum():,} designs of related= were left out, since they have options or "
            "values that this problem lacks"
        )
    return codes, np.flatnonzero(~is_lost).tolist()


def worth_trying(
    scores: dict[int, Score | None],
    key: Callable[[int], object],
    count: int,
    coordinates: Coordinates | None = None,
) -> list[int]:
    """Return up to ``count`` rows with distinct keys. The first few already lie apart.

    With one objective they are good designs, and with several they lie along the front. Designs
    without scores follow.
    """
    scored = {row: each for row, each in scores.items() if each is not None and not each.failed}
    unscored = [row for row, each in scores.items() if each is None]
    # Runs with other outputs cannot be ranked together, so they take turns.
    kinds = dict.fromkeys(map(_widths, scored.values()))
    turns: dict[int, int] = {}
    for kind in kinds:
        alike = {row: score for row, score in scored.items() if _widths(score) == kind}
        ranked = _distinct_best_first(alike, key)
        rows = ranked.ids[_best_apart(ranked, count, coordinates)].tolist()
        turns |= {row: turn for turn, row in enumerate(rows)}
    rows = sorted(turns, key=turns.__getitem__)
    rows += spread_of(unscored, min(count, len(unscored)), coordinates)
    return _first_of_each(rows, key)[:count]


def _widths(score: Score) -> tuple[int, int, int]:
    return len(score.F), len(score.G), len(score.H)


def _first_of_each(rows: Sequence[int], key: Callable[[int], object]) -> list[int]:
    first: dict[object, int] = {}
    for row in rows:
        first.setdefault(key(row), row)
    return list(first.values())


def _distinct_best_first(scored: dict[int, Score], key: Callable[[int], object]) -> Scores:
    scores = Scores.collect(list(scored), list(scored.values()), None)
    rows = _first_of_each(scores.ids[scores.ranking()].tolist(), key)
    return Scores.collect(rows, [scored[row] for row in rows], None)


def _best_apart(ranked: Scores, count: int, coordinates: Coordinates | None) -> Indices:
    """Return up to ``count`` places among scores that are in the order of their rank."""
    n_feasible = int((ranked.violation == 0).sum())
    if ranked.F.shape[1] > 1 and n_feasible > 0:
        places = _along_the_front(ranked.F[:n_feasible], count)
    else:
        places = _good_and_apart(ranked.ids[: n_feasible or len(ranked)], count, coordinates)
    others = np.setdiff1d(np.arange(len(ranked)), places)
    return np.concatenate([places, others])[:count].astype(np.intp)


def _good_and_apart(rows: Indices, count: int, coordinates: Coordinates | None) -> Indices:
    """Go down the ranking, and pass over near copies. A run that converged has many of those."""
    if coordinates is None:
        n_good = min(max(count, int(_GOOD_SHARE * len(rows))), len(rows))
        return np.array(spread_of(list(range(n_good)), min(count, n_good), None))
    points = coordinates(rows.tolist())
    is_open = np.ones(len(rows), bool)
    places: list[int] = []
    while is_open.any() and len(places) < count:
        places.append(int(is_open.argmax()))
        is_open &= ((points - points[places[-1]]) ** 2).sum(axis=1) > _APART**2 * points.shape[1]
    return np.array(places)


def _along_the_front(F: Points, count: int) -> Indices:
    """Return the front's middle, and then its points that are farthest from those before."""
    on_front = np.flatnonzero(moocore.is_nondominated(F.clip(-1e300, 1e300)))
    front = F[on_front].clip(-1e300, 1e300)
    widths = np.ptp(front, axis=0)
    scaled = (front - front.min(axis=0)) / np.where(widths > 0, widths, 1)
    middle = int(scaled.max(axis=1).argmin())
    others = far_apart(scaled, count - 1, taken=scaled[[middle]])
    return on_front[[middle, *others]]
