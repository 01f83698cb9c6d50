"""The stages for several objectives."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..._space import Indices, Mask, Points
from .climb import climb
from .cloud import cloud
from .evolution import evolve
from .gaps import guesses
from .members import spread
from .search import Search, Spent, Steps
from .stages import DENSE_UP_TO, run_stages
from .texture import read_texture
from .tracing import Tracer, front_of

_SETTLING = 60
"""Evaluations for each variable on which the objectives agree: enough to search a rugged range."""
_ROUGHLY_ADDITIVE = 0.15
"""The objectives' sum is only a stand-in for them, so their effects need add up only this well."""
_SETTLED_SHARE = 0.7
"""Points that take exactly the settled values. The others hedge against a wrong one."""


def find_front(search: Search) -> None:
    space = search.space
    if space.permutation or (space.unordered | (space.counts == 2)).all():
        _climb_to_front(search)
        return
    _weigh(search)
    search.spare_work = _around_front
    if space.discrete.any():  # no descent will move these
        search.sweeps.deepen(search.left // 4, space.discrete, refine=True)
    settled = np.zeros(search.d, bool)
    # Constraints tie variables together, so there settling is worth only an ample allowance.
    ample = search.left > (_SETTLING + 20) * search.d
    if (ample or not search.constrained) and search.left > 10 * search.batch:
        settled = _settle(search)
    search.together([_try_extremes(search), read_texture(search)], "sweeps", keep=True)
    _reach_feasibility(search, "rugged" if search.step is None else "smooth")
    smooth = search.step is not None and (settled.any() or not search.rugged)
    if search.violation(search.outputs) > 0 or not (
        smooth or settled.any() or space.discrete.all()
    ):
        return  # on rugged ground a spread population serves the host best

    # From here on each step plans its own cost, so that the last of them is not cut off.
    usual, search.usual = search.usual, search.most
    free = np.flatnonzero(~space.discrete & ~(settled & (not search.constrained)))
    tracer = Tracer(search, free, end=search.most - search.n * 6 // 5)
    if smooth and 0 < len(free) <= DENSE_UP_TO and search.left > 8 * search.batch:
        _trace(search, tracer, free)
    tracer.fill()
    if space.discrete.any():
        search.usual = usual
        search.converged()
        _climb_along_front(search)


def _trace(search: Search, tracer: Tracer, free: Indices) -> None:
    """Trace in as few variables as seem to matter, and then in all if that turns out to gain."""
    real = np.flatnonzero(~search.space.discrete)
    real = free if search.rugged or len(real) > DENSE_UP_TO else real
    # With few variables a free descent is cheap, and the test for pinning would cost more.
    worth_testing = len(free) > 7 or search.left > 200 * search.d
    held = worth_testing and tracer.pin_positions(1 / 4)
    if held:
        tracer.bridge(4 / 5)
    elif held := len(real) > len(free):
        tracer.find_ends(1 / 4)
        tracer.bridge(1 / 3)
    if not held or tracer.gains_by_freeing(real):
        tracer.find_ends(1 / 2)
        tracer.bridge(1)


def _try_extremes(search: Search) -> Steps[None]:
    """The ends of real fronts often lie on bounds."""
    best = [search.sweeps.best_levels(k) for k in range(search.n_obj)]
    yield np.array([*best, np.zeros(search.d), np.ones(search.d)])


def _around_front(search: Search, count: int) -> Points:
    """For idle workers: guesses in the front's gaps, and as many points scattered around it."""
    U, Y = front_of(search)
    if not len(U):
        return cloud(search, count)
    F = Y[:, : search.n_obj] * search.weights
    between = guesses(U, F, count // 2, F[:0], search.rng)[0]
    centres = U[search.rng.integers(len(U), size=count - len(between))]
    return np.vstack([search.inside(between), cloud(search, len(centres), centres)])


def _weigh(search: Search) -> None:
    """Give the objectives equal say, whatever their units."""
    F = search.ranked()[1][:, : search.n_obj]
    low, high = np.nanquantile(F, [0, 0.9], axis=0)
    span = np.where(high > low, high - low, np.nanmax(F, axis=0) - low)
    search.weights = 1 / np.where(span > 1e-100, span, 1)
    search.choose_best()


def _reach_feasibility(search: Search, kind: str) -> None:
    """Give the stages for one objective the whole allowance, until they find a feasible point."""
    usual, search.usual, search.until_feasible = search.usual, search.most, True
    with suppress(Spent):
        while search.violation(search.outputs):
            run_stages(search, kind)
            search.evaluate(spread(search, min(search.d + 4, search.left) or 1), "spread")
    search.usual, search.until_feasible = usual, False


def _settle(search: Search) -> Mask:
    """Find the variables that have one best value for all objectives, and spread the others."""
    sweeps = search.sweeps
    agreeing = sweeps.agreeing()
    settled: Mask = sweeps.unlinked(agreeing)
    if settled.sum() <= agreeing.sum() / 2:  # the few are there by chance
        return np.zeros(search.d, bool)
    allowance = min(_SETTLING * int(settled.sum()), search.left - search.n)
    if search.together([sweeps.combine(settled)], "sweeps", keep=True)[0] < _ROUGHLY_ADDITIVE:
        sweeps.deepen(allowance, settled, refine=True)
        settled &= sweeps.agreeing()
        centre = np.where(settled, sweeps.best_levels(), sweeps.base)
    else:
        centre = evolve(search, sweeps.base, settled, allowance)
    if settled.any():
        search.gained()
        U = _with_settled(search, centre, settled)
        exact = 0 if settled.all() else min(round(_SETTLED_SHARE * search.n), search.left)
        search.hedges = U[exact:]
        search.evaluate(np.vstack([U[: max(exact - 1, 0)], centre]), "filling the front")
    return settled


def _with_settled(search: Search, centre: Points, settled: Mask) -> Points:
    n = search.n
    U, exact = spread(search, n), round(_SETTLED_SHARE * n)
    if exact > 2:  # evenly from bound to bound, where the ends of a front tend to lie
        U[: exact - 1] = U[: exact - 1].argsort(axis=0).argsort(axis=0) / (exact - 2)
    near = np.vstack(
        [np.tile(centre, (exact, 1)), search.rng.permutation(cloud(search, n - exact, centre))]
    )
    return search.inside(np.where(settled, near, U))


def _climb_to_front(search: Search) -> None:
    search.evaluate(spread(search, min(search.n // 4 + 2, search.left)), "spread")
    _weigh(search)
    _reach_feasibility(search, "orderings" if search.space.permutation else "choices")
    _climb_along_front(search)


def _climb_along_front(search: Search) -> None:
    """Climb in random weightings of the objectives, each from the best point for it so far."""
    even, m = search.weights, search.n_obj
    while len((front := front_of(search))[0]):
        U, Y = front
        search.weights = even * (search.rng.dirichlet(np.full(m, 0.5)) + 0.02)  # often near an end
        k = search.ranking(Y)[0]
        climb(search, U[k], Y[k], max(3 * search.d, 2 * search.batch))
