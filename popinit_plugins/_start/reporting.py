"""What a start's report takes from the store and the members, in the user's values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._evaluation.scorer import GroupedPool
from .._evaluation.store import MAX_KEPT_VALUES, Store
from .._scores import Score
from .._space import Points, Space
from .._space.values import decode
from .members import Member, codes_of
from .report import Kept, kept_outputs
from .request import Request


def kept_evaluations(
    space: Space, store: Store, paid: Sequence[int], voided: Sequence[Score]
) -> tuple[NDArray[Any] | None, Kept]:
    """Return the points of ``paid`` if none was let go, and all that the store has kept."""
    ids = list(store.codes)
    X = decode(space, store.points(ids))
    scores = store.as_returned(ids)
    void_ids = set(map(id, voided))
    each_score = [store.scores[i] for i in ids]
    outputs = [kept_outputs(score, is_void=id(score) in void_ids) for score in each_score]
    kept = (X, scores.F, scores.G, scores.H, outputs)
    n_unpaid = len(ids) - len(paid)
    if n_unpaid < 0 or ids[n_unpaid:] != list(paid):
        return None, kept
    return X[n_unpaid:], kept


def pool_to_draw(
    pool: GroupedPool | None, store: Store, member_ids: Sequence[int]
) -> dict[str, Any] | None:
    """Return the arguments of `draw_pool`, as plain values that any release can unpickle."""
    if pool is None:
        return None
    scores = store.as_returned(pool.ids.tolist())
    is_member = np.isin(pool.ids, member_ids)
    if pool.groups is None:
        shares = np.bincount(pool.numbers, is_member).astype(int).tolist()
    else:  # a member that has moved is no longer in the pool
        shares = [group["members"] for group in pool.groups]
    marks = {"is_infeasible": scores.violation > 0, "is_member": is_member}
    return {"values": scores.F[:, 0], "groups": pool.numbers, "shares": shares, **marks}


def hand_over_in_values(
    space: Space, hand_over: tuple[Points, Points] | None
) -> tuple[Points, Points] | tuple[None, None]:
    """Return a mean and a covariance of the unit cube in the variables' own units."""
    if hand_over is None:
        return None, None
    unit_mean, unit_covariance = hand_over
    slopes = space.slopes(unit_mean)
    n_variables = len(space.variables)
    covariance = np.zeros((n_variables, n_variables))
    with np.errstate(over="ignore", invalid="ignore"):
        covariance[np.ix_(space.free, space.free)] = unit_covariance * np.outer(slopes, slopes)
    return space.from_unit(unit_mean[None])[0], covariance


def members_in_values(members: list[Member], request: Request) -> NDArray[Any] | None:
    if not members or request.n * len(request.space.variables) > MAX_KEPT_VALUES:
        return None
    return decode(request.space, codes_of(members, request.space))
