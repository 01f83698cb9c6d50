"""The first look at a problem, which decides what kind it is."""

from __future__ import annotations

import numpy as np

from .front import find_front
from .members import spread
from .search import Search
from .stages import run_stages
from .sweeps import Sweeps
from .texture import read_texture

_ADDITIVE = 1e-3
"""How nearly the variables' effects must add up for each to be searched on its own."""


def first_look(search: Search) -> None:
    """Look, and then run the stages that suit."""
    space = search.space
    if not _find_foothold(search) or not (space.permutation or _sweep(search)):
        return
    if search.n_obj > 1:
        find_front(search)
    else:
        run_stages(search, "orderings" if space.permutation else _kind(search))


def _find_foothold(search: Search) -> bool:
    """Begin at the best earlier point or the centre, which is nearest on average to any optimum."""
    space, rng = search.space, search.rng
    # Not the very centre, where objectives often divide by zero.
    centre = 0.5 + 1e-9 * rng.uniform(-1, 1, (1, search.d))
    centre = search.inside(
        np.where(space.unordered | space.permutation, rng.random(search.d), centre)
    )
    if search.batch > 1 and not (space.permutation or len(search.outputs)):
        search.sweeps = Sweeps(search, centre[0])  # the centre is not worth a round of its own
    else:
        search.evaluate(centre, "climbing" if space.permutation else "sweeps")
    while not len(search.outputs) and search.spent < 100 + search.n:
        search.evaluate(spread(search, min(8, search.left) or 1), "spread")
    return len(search.outputs) > 0


def _sweep(search: Search) -> bool:
    """Make the first sweeps, and return whether they found anything to go on."""
    bounds = search.n_obj > 1 or search.constrained or search.left > 200 * search.d
    sweeps = search.sweeps or Sweeps(search, search.best, bounds=bounds)
    if np.isnan(sweeps.Y[0, 0]):  # the base turned out to be a failure or a penalty
        sweeps = Sweeps(search, search.best)
    if sweeps.flat():
        before = search.outputs
        search.evaluate(U := spread(search, min(search.n, search.left)), "spread")
        search.multimodal = True
        if search.outputs is before:
            search.hedges = U
            return False
        sweeps = Sweeps(search, search.best, bounds=True)
    search.sweeps, search.curvature = sweeps, sweeps.curvature()
    search.typical_range = sweeps.typical_range()
    return True


def _kind(search: Search) -> str:
    space, sweeps = search.space, search.sweeps
    sweeps.deepen(search.left // 4, space.unordered, refine=False)
    works = [sweeps.combine(None if search.constrained else np.ones(search.d, bool))]
    if search.batch > 1:
        works.append(read_texture(search))
    interaction = search.together(works, "sweeps", keep=True)[0]
    if search.batch == 1:
        search.together([read_texture(search)], "texture")
    if search.noisy:  # no point that was picked by its score can stand in for a member
        search.most = min(search.most, search.spent + int(search.scorer.left) - search.n)
        return "noisy"
    if interaction < _ADDITIVE:
        return "additive"
    if (space.unordered | (space.counts == 2)).all():
        search.multimodal = True
        return "bits" if (space.counts == 2).all() and search.d > 20 else "choices"
    return "rugged" if search.rugged or search.step is None else "smooth"
