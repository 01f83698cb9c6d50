"""Noticing that new evaluations contradict scores that were taken on trust."""

from __future__ import annotations

import math

import numpy as np

from .._checks import warn
from .._evaluation.store import Store
from .._space import Indices, Points, Space
from .._space.distances import distance_coordinates, n_distance_coordinates

_MOST_NEW = 200
"""So many new evaluations are compared, with up to five times as many old ones."""
_MOST_VALUES = 20_000
_LEAST = 3
_PAIRS = 10
_NEIGHBOURS = 5
_FACTOR = 3
_ROUNDING = 1e-3
"""Old scores may have been written with so few digits."""


def compare_with_history(space: Space, store: Store, history_ids: Indices, paid: list[int]) -> None:
    """Warn if, in some objective, the old scores cannot well be of the function that gave the new.

    ``history_ids`` are in the order of their rank. No point is in both sets, so this is evidence
    and no proof. It errs towards silence.
    """
    count = int(np.clip(_MOST_VALUES // max(n_distance_coordinates(space), 1), _PAIRS, _MOST_NEW))
    old_ids = history_ids.tolist()
    old_U, old_F = _with_values(space, store, old_ids[: 2 * count] + _some(old_ids, 3 * count))
    new_U, new_F = _with_values(space, store, _some(paid, count))
    if min(len(old_F), len(new_F)) < _LEAST:
        return
    for k, (old, new) in enumerate(zip(old_F.T, new_F.T, strict=True)):
        if np.ptp(new) == 0:  # a plateau or a penalty says nothing about other places
            continue
        if _stand_apart(old, new) or _differ_nearby(old_U, old, new_U, new):
            warn(
                f"The new evaluations contradict the history in objective {k}, so members may "
                "carry scores that no longer hold. If the problem has changed, pass the earlier "
                "results as related=. If a value stands for a failed run, name it with "
                "read_table(source, failed=...). If your function returns a column's negative, "
                'say so: read_table(source, F=[lambda row: -row["efficiency"]]).'
            )
            return


def _some(ids: list[int], count: int) -> list[int]:
    return ids[:: max(math.ceil(len(ids) / count), 1)]


def _with_values(space: Space, store: Store, ids: list[int]) -> tuple[Points, Points]:
    """Return the coordinates and the objectives of those points whose objectives are finite."""
    ids = store.eligible(ids)
    F = store.collect(ids).F
    is_finite = (np.abs(F) < 1e100).all(axis=1)
    U = space.to_unit(store.points(ids)[is_finite])
    return distance_coordinates(space, U), F[is_finite]


def _stand_apart(old: Points, new: Points) -> bool:
    """Tell whether old scores have a sign that no new one has, and nothing lies in between."""
    sign = np.sign(np.median(new))
    if sign == 0 or (sign * new <= 0).any():
        return False
    is_apart = sign * old <= 0
    apart = old[is_apart]
    if is_apart.all():  # as if a column had been read with the wrong sign
        return bool(0.1 < abs(np.median(old) / np.median(new)) < 10)
    # One constant, far from all the true scores, is how a failure is often written.
    others = sign * np.concatenate([old[~is_apart], new])
    lower, upper = np.percentile(others, [25, 75])
    is_constant = len(np.unique(apart)) == 1 and float(apart[0]).is_integer()
    is_lone_zero = len(apart) == 1 and apart[0] == 0  # that may well be the optimum
    return bool(is_constant and not is_lone_zero and others.min() > upper - lower)


def _differ_nearby(old_U: Points, old: Points, new_U: Points, new: Points) -> bool:
    """Tell whether the closest pairs of an old and a new point differ by too much.

    The yardstick is how much each of the two differs from others of its own set, which lie about
    as far away or further. It holds the noise too.
    """
    from scipy.spatial.distance import cdist  # slow to import

    distances = cdist(new_U, old_U)
    nearest = distances.argmin(axis=1)
    reach = distances.min(axis=1)
    verdicts = []
    for i in np.argsort(reach).tolist():
        j = nearest[i]
        usual = max(_usual_change(new_U, new, i, reach[i]), _usual_change(old_U, old, j, reach[i]))
        if usual < np.inf:
            allowed = _FACTOR * usual + _ROUNDING * max(abs(old[j]), float(np.median(np.abs(new))))
            verdicts.append(abs(new[i] - old[j]) > allowed)
        if len(verdicts) == _PAIRS:
            break
    return len(verdicts) >= _LEAST and sum(verdicts) >= 0.8 * len(verdicts)


def _usual_change(U: Points, values: Points, row: int, reach: float) -> float:
    """Return how much a value differs from its nearest neighbours beyond ``reach``, if any."""
    distances = np.linalg.norm(U - U[row], axis=1)
    beyond = np.flatnonzero(distances >= max(reach, 1e-300))
    if len(beyond) < _LEAST - 1:
        return np.inf
    neighbours = beyond[np.argsort(distances[beyond])[:_NEIGHBOURS]]
    return float(np.median(np.abs(values[neighbours] - values[row])))
