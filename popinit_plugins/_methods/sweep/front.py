"""The stages for several objectives."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..._space import Mask, Points
from .climb import climb
from .cloud import cloud
from .evolution import evolve
from .members import spread
from .search import Search, Spent, outputs_of
from .stages import DENSE_UP_TO, run_stages
from .texture import read_texture
from .tracing import Tracer, front_of
from .tune import P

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
    settled = np.zeros(search.d, bool)
    if not search.constrained or search.left > P.get("csettle", 80) * search.d:
        settled = _settle(search)
    best = [search.sweeps.best_levels(k) for k in range(search.n_obj)]
    search.evaluate(np.array([*best, np.zeros(search.d), np.ones(search.d)]), "sweeps")
    read_texture(search)
    _reach_feasibility(search, "rugged" if search.step is None else "smooth")
    if search.violation(search.outputs) > 0:
        return

    # From here on each step plans its own cost, so that the last of them is not cut off.
    usual, search.usual = search.usual, search.most
    free = np.flatnonzero(~space.discrete & ~(settled & (not search.constrained)))
    tracer = Tracer(search, free)
    rough = search.step is None or (search.rugged and not settled.any() and P.get("rough", 1))
    end = search.most - int(P.get("reserve", 1.2) * search.n)
    if rough and not settled.any():
        if not P.get("roughes", 0):
            return
        even = search.weights
        for k in range(search.n_obj):
            search.weights = even * (np.eye(search.n_obj)[k] + P.get("estilt", 0.1))
            search.choose_best()
            evolve(search, search.best, np.ones(search.d, bool), (end * P["roughes"] - search.spent) / (search.n_obj - k))
        search.weights = even
    elif not rough and 0 < len(free) <= DENSE_UP_TO:
        def bridge(end):
            while search.spent < end and len(tracer.nodes) < search.n:
                error = tracer.bridge(end)
                if error < P.get("fine", 0.1) / search.n and (len(tracer.nodes) > 4 or not error):
                    break
        pinned = (len(free) > 7 or search.left > 200 * search.d) and tracer.pin_positions(search.spent + P.get("ends", 0.5) * (end - search.spent) / P.get("mid", 2))
        if pinned:
            bridge(search.spent + P.get("slices", 0.8) * (end - search.spent))
        real = free if search.rugged or (~space.discrete).sum() > DENSE_UP_TO else np.flatnonzero(~space.discrete)
        if not pinned and len(real) > len(free):
            tracer.find_ends(search.spent + P.get("ends", 0.5) * (end - search.spent) / 2)
            bridge(search.spent + (end - search.spent) / 3)
        if (not pinned and len(real) == len(free)) or tracer.unpin(real, end):
            tracer.find_ends(search.spent + P.get("ends", 0.5) * (end - search.spent))
            bridge(end)
    if search.spent + search.n < usual:
        search.usual = search.most = min(search.most, usual + search.n)
    tracer.fill()


def _weigh(search: Search) -> None:
    """Give the objectives equal say, whatever their units."""
    Y = outputs_of(search.archive.ranked()[1])[:, : search.n_obj]
    low, high = np.nanquantile(Y, [0, 0.9], axis=0)
    span = np.where(high > low, high - low, np.nanmax(Y, axis=0) - low)
    search.weights = 1 / np.where(span > 1e-100, span, 1)
    search.choose_best()


def _reach_feasibility(search: Search, kind: str) -> None:
    search.until_feasible = True
    with suppress(Spent):
        run_stages(search, kind)
    search.until_feasible = False


def _settle(search: Search) -> Mask:
    """Find the variables that have one best value for all objectives, and spread the others."""
    sweeps = search.sweeps
    agreeing = sweeps.agreeing()
    settled: Mask = sweeps.unlinked(agreeing)
    if settled.sum() <= P.get("most", 0.5) * agreeing.sum():  # the few are there by chance
        return np.zeros(search.d, bool)
    allowance = min(_SETTLING * int(settled.sum()), search.left - search.n)
    if sweeps.combine(settled) < _ROUGHLY_ADDITIVE:
        with suppress(Spent):
            sweeps.deepen(allowance, settled, refine=True)
        settled &= sweeps.agreeing()
        centre = np.where(settled, sweeps.best_levels(), sweeps.base)
    else:
        centre = evolve(search, sweeps.base, settled, allowance)
    if settled.any():
        search.gained()
        U = _with_settled(search, centre, settled)
        exact = 0 if settled.all() else min(round(_SETTLED_SHARE * search.n), search.left)
        search.others = U[exact:]
        search.evaluate(np.vstack([U[: max(exact - 1, 0)], centre]), "filling the front")
    return settled


def _with_settled(search: Search, centre: Points, settled: Mask) -> Points:
    n = search.n
    U, exact = spread(search, n), round(_SETTLED_SHARE * n)
    if exact > 2:  # evenly from bound to bound, where the ends of a front tend to lie
        U[: exact - 1] = U[: exact - 1].argsort(axis=0).argsort(axis=0) / (exact - 2)
    near = np.vstack([np.tile(centre, (exact, 1)), search.rng.permutation(cloud(search, n - exact, centre))])
    return search.inside(np.where(settled, near, U))


def _climb_to_front(search: Search) -> None:
    """Climb in several weightings of the objectives, each from the best point for it so far."""
    search.evaluate(spread(search, min(search.n // 4 + 2, search.left)), "spread")
    _weigh(search)
    _reach_feasibility(search, "orderings" if search.space.permutation else "bits")
    even, m = search.weights, search.n_obj
    while len((front := front_of(search))[0]):
        U, Y = front
        extreme = search.rng.random() < 0.3
        shares = np.eye(m)[search.rng.integers(m)] + 0.05 if extreme else search.rng.dirichlet(np.ones(m))
        search.weights = even * shares
        k = search.ranking(Y)[0]
        climb(search, U[k], Y[k], max(P.get("leg", 3) * search.d, 2 * search.batch))
