"""Finding the variables that have one best value for all objectives, and spreading the others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._space import Mask, Points
from ..cloud import cloud
from ..protocol import Findings, Note, Situation
from ..solvers.steps import Steps
from ..sweeps import Sweeps
from .evolution import evolution

_SETTLING = 60
"""Evaluations a variable that are enough to search a rugged range."""
_BESIDES = 20
"""Evaluations a variable that the other stages need."""
_ROUGHLY_ADDITIVE = 0.15
"""The objectives' sum is only a stand-in for them, so their effects need add up only this well."""
_EXACT_SHARE = 0.7
"""Members that take exactly the settled values. The others insure against a wrong one."""


def settle(situation: Situation) -> Steps[Findings | None]:
    """Fix the variables on which the objectives agree, and spread points over the others."""
    if not _is_affordable(situation):
        return None
    sweeps: Sweeps = situation.problem.sweeps.continued(situation)
    agreeing = sweeps.agreeing()
    yield Note(label="testing for interactions")
    settled = yield from sweeps.unlinked(agreeing)
    if settled.sum() <= agreeing.sum() / 2:  # the few are there by chance
        return None

    yield Note(label="settling variables")
    allowance = min(_SETTLING * int(settled.sum()), situation.left - situation.n)
    interaction = yield from sweeps.combine(settled)
    if interaction < _ROUGHLY_ADDITIVE:
        yield from sweeps.deepen(allowance, settled, refine=True)
        settled &= sweeps.agreeing()
        centre = np.where(settled, sweeps.best_levels(), sweeps.base)
    else:
        centre = yield from evolution(situation, sweeps.base, settled, allowance)
    if not settled.any():
        return None
    return (yield from _fill_the_front(situation, centre, settled))


def _is_affordable(situation: Situation) -> bool:
    # Constraints tie variables together, so there settling is worth only an ample allowance.
    if situation.constrained and situation.left <= (_SETTLING + _BESIDES) * situation.d:
        return False
    return situation.left > 10 * situation.width


def _fill_the_front(situation: Situation, centre: Points, settled: Mask) -> Steps[Findings]:
    """Evaluate the members that take the settled values exactly, and propose the others."""
    members = _members(situation, centre, settled)
    n_exact = min(round(_EXACT_SHARE * situation.n), situation.left)
    if settled.all():  # the exact members would all be the centre
        n_exact = 0
    found = replace(situation.found, settled=settled, proposed=members[n_exact:])
    yield Note(found, gained=True, label="filling the front")
    yield np.vstack([members[: max(n_exact - 1, 0)], centre])
    return found


def _members(situation: Situation, centre: Points, settled: Mask) -> Points:
    """Return a population whose settled variables are at the centre, or later on near it."""
    n_exact = round(_EXACT_SHARE * situation.n)
    spread = situation.spread(situation.n)
    n_even = n_exact - 1  # the centre itself is the last exact member
    if n_even > 1:  # evenly from bound to bound, where the ends of a front tend to lie
        ranks = spread[:n_even].argsort(axis=0).argsort(axis=0)
        spread[:n_even] = ranks / (n_even - 1)

    exact = np.tile(centre, (n_exact, 1))
    near = situation.rng.permutation(cloud(situation, situation.n - n_exact, centre))
    return situation.inside(np.where(settled, np.vstack([exact, near]), spread))
