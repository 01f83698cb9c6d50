"""A climber for orderings and discrete variables, which learns what kind of move pays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._space import Points
from ...._space.orderings import MOVES
from ..outputs import Order
from ..protocol import Findings, Note, Situation
from ..solvers.steps import Steps
from ..survey import even_weights
from .moves import Kinds, Move
from .tolerance import Tolerance


def climb_from_best(situation: Situation) -> Steps[Findings | None]:
    """Change a few variables at a time, or move a few items of an ordering."""
    if not situation.space.discrete.any():
        return None
    archive = situation.archive
    kinds = Kinds(situation)
    climb = _climb(situation, kinds, archive.order, archive.best, archive.outputs, situation.left)
    return (yield from climb)


def climb_along_front(situation: Situation) -> Steps[None]:
    """Climb in random weightings of the objectives, each from the best point for it so far."""
    can_climb = situation.space.discrete.any()
    if can_climb and not situation.found.sampled:
        yield situation.spread(max(min(situation.n // 4 + 2, situation.left), 1))
    yield Note(converged=situation.found.sampled)  # after a search on the front it must earn time

    kinds = Kinds(situation)
    allowance = max(3 * situation.d, 2 * situation.width)
    while can_climb and situation.feasible:
        shares = situation.rng.dirichlet(np.full(situation.n_obj, 0.5)) + 0.02  # often near an end
        order = Order(even_weights(situation) * shares)
        U, Y = situation.archive.front()
        best = order.ranking(Y)[0]
        yield from _climb(situation, kinds, order, U[best], Y[best], allowance)


def _climb(
    situation: Situation, kinds: Kinds, order: Order, u: Points, y: Points, allowance: float
) -> Steps[Findings]:
    """Take any move that is no worse, until the allowance is spent or none has gained for long."""
    end = situation.spent + allowance
    found = replace(situation.found, sampled=situation.n_obj > 1)
    promising: list[Move] = []
    tolerance = None
    if situation.space.permutation and situation.n_obj == 1:
        tolerance = Tolerance(situation, allowance)
    n_without_gain = 0
    while situation.spent < end and n_without_gain < _patience(situation):
        round_size = max(1, min(situation.width, situation.left))
        shares = kinds.shares()
        moves = promising[: round_size // 2]
        moves += kinds.draw(round_size - len(moves), u, shares)
        U = np.array([move.apply(u) for move in moves])
        Y = yield U

        gains = _gains(order, y, Y)
        for move, gain in zip(moves, np.nan_to_num(gains).tolist(), strict=True):
            kinds.learn(move.kind, gain)
        best, *others = order.ranking(Y).tolist()
        # Other moves of this round that gained may well gain again after the best one.
        promising = [moves[k] for k in others if gains[k] > 0]
        is_taken = not np.isnan(Y[best, 0]) and not order.beats(y, Y[best])
        if tolerance is not None and gains[best] < 0 and order.violation(Y[best]) == 0:
            is_taken = tolerance.accepts(-gains[best])
        if is_taken:
            u = U[best]
            y = Y[best]

        has_gained = bool(gains[best] > 0)
        if has_gained:
            n_without_gain = 0
        else:
            n_without_gain += len(moves)
        if situation.space.permutation:
            found = replace(found, move_shares=shares.reshape(len(MOVES), -1).sum(axis=1))
        yield Note(found, gained=has_gained)
    return found


def _patience(situation: Situation) -> int:
    """Return the number of moves without a gain that ends a climb: about all a point has."""
    if situation.space.permutation:
        return situation.d**2 + 20
    return 6 * situation.d + 20


def _gains(order: Order, y: Points, Y: Points) -> Points:
    """Return by how much each row is better than ``y``: in violation, or once feasible in value."""
    less_violation = order.violation(y) - order.violation(Y)
    if order.violation(y) != 0:
        return less_violation
    gains = order.values(y - Y)
    return np.where(less_violation < 0, -np.abs(gains), gains)  # an infeasible point never gains
