"""The stages for one objective, and which of them a kind of problem gets.

A stage takes the `Search` and improves it, until it has no more to gain or `Spent` ends it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._space import Points
from .climb import climb
from .cloud import cloud
from .descent import Descent, Goal, descend_together
from .evolution import evolve
from .large_descent import descend_at_scale
from .search import PATIENCE, Search, Spent
from .sweeps import Sweeps

Stage = Callable[[Search], None]

DENSE_UP_TO = 200
"""Real variables beyond which a dense Hessian takes too long, and L-BFGS-B takes over."""


def _descend_from(search: Search, U: Points, Y: Points, stage: str, to_beat: bool) -> list[Descent]:
    real = np.flatnonzero(~search.space.discrete)
    scale = search.typical_range[: search.n_obj] @ search.weights or 1.0
    goal = Goal(search.weights[None] / max(scale, 1e-300), np.zeros(search.n_obj))
    descents = [Descent(search, u, y, goal, real) for u, y in zip(U, Y, strict=True)]
    before = search.outputs
    level = goal.value(before) if to_beat and not search.violation(before) else np.inf
    try:
        descend_together(search, descents, stage, to_beat=level)
    finally:
        for descent in descents:
            search.basins.append(descent.u)
            is_best = _is_at(descent.u, search.best) and search.outputs is not before
            if is_best and descent.hessian and descent.gains:
                # Wide enough that a typical sample changes the value as much as the last steps did.
                gain = sum(descent.gains[-max(2, len(real) // 2) :]) / len(real)
                inverse = np.linalg.pinv(descent.hessian.matrix, hermitian=True)
                search.learn_shape(real, 2 * gain * inverse)
                search.guess = None
    return descents


def _is_at(u: Points, other: Points, within: float = 1e-6) -> bool:
    return bool(np.abs(u - other).max() < within)


def descend(search: Search) -> None:
    """Follow the gradient from the best point."""
    real = np.flatnonzero(~search.space.discrete)
    if search.step is None or any(_is_at(u, search.best) for u in search.basins):
        return
    if len(real) > DENSE_UP_TO:
        descend_at_scale(search, search.best, real)
        search.basins.append(search.best)
    else:
        _descend_from(search, search.best[None], search.outputs[None], "descent", to_beat=False)
    search.converged()


def restart(search: Search) -> None:
    """Descend from elsewhere, and again for as long as that leads to other minima."""
    discrete = search.space.discrete
    if search.step is None or (~discrete).sum() > DENSE_UP_TO:
        return
    at_once = max(1, search.batch // (2 * search.d + 2))
    while True:
        count = max(search.batch, search.d + 4)
        U = np.where(discrete, search.best, search.rng.random((count, search.d)))
        Y = search.evaluate(U, "restarts")
        rows, best = [k for k in search.ranking(Y)[:at_once] if not np.isnan(Y[k, 0])], search.best
        ends = _descend_from(search, U[rows], Y[rows], "restarts", to_beat=True)
        if all(_is_at(end.u, best, 0.05) for end in ends) or search.spent > search.usual:
            return
        search.multimodal = True


def adapt(search: Search) -> None:
    """The evolution strategy, from the best point. A descent may need the last of the allowance."""
    share = 1 if search.step is None else 0.85
    evolve(search, search.best, np.ones(search.d, bool), share * search.left)


def sweep_on(search: Search) -> None:
    """Search each variable's whole range on its own, since their effects are additive."""
    everything, discrete = np.ones(search.d, bool), search.space.discrete
    kept = 0 if search.step is None else max(6 * (~discrete).sum(), 4 * search.batch)  # to descend
    search.sweeps.deepen(search.left - kept, everything, refine=discrete.any() or not kept)
    search.gained()  # it is time to collect
    search.together([search.sweeps.combine()], "sweeps", keep=True)
    search.multimodal = search.sweeps.has_peaks(everything)
    search.rugged |= search.multimodal
    search.curvature = search.sweeps.curvature()


def sweep_again(search: Search) -> None:
    """Look along each variable through the best point, for a better basin."""
    sweeps = Sweeps(search, search.best, bounds=True)
    allowance = min(PATIENCE * search.d, search.left * 2 // 3)
    sweeps.deepen(allowance, np.ones(search.d, bool), refine=search.step is None)
    search.together([sweeps.combine()], "sweeps", keep=True)


def climb_on(search: Search) -> None:
    """Change a few variables at a time, or move a few items of an ordering."""
    if search.space.discrete.any():
        climb(search, search.best, search.outputs, search.left)


def tally_bits(search: Search) -> None:
    """Sample bits by how often they were set in the best points so far.

    A climber is quicker at first, but its local minimum then takes over the host's population.
    """
    search.sampled = True
    chances, size = (
        np.full(search.d, 0.5),
        search.batch * -(-max(search.d // 5, 12) // search.batch),
    )
    while search.spent + size <= search.usual:
        U = (search.rng.random((size, search.d)) < chances).astype(float)
        best = U[search.ranking(search.evaluate(U, "tallying"))[: size // 4]]
        chances = (chances + ((best > 0.5).mean(axis=0) - chances) / 4).clip(0.05, 0.95)
    raise Spent


def leap(search: Search) -> None:
    """Climb from a point some way off the best."""
    U = cloud(search, 4)[1:2]
    (y,) = search.evaluate(U, "climbing")
    if not np.isnan(y[0]):
        climb(search, U[0], y, search.left)


STAGES: dict[str, tuple[Stage, ...]] = {
    "orderings": (climb_on, leap),
    "bits": (tally_bits,),
    "choices": (climb_on, leap),
    "additive": (sweep_on, descend),
    "smooth": (descend, restart, adapt, descend, sweep_again, descend, climb_on),
    "rugged": (adapt, descend, sweep_again, descend, climb_on),
    "noisy": (adapt,),
}
"""The stages are run in turn, and over again for as long as a whole turn gains something."""


def run_stages(search: Search, kind: str) -> None:
    while True:
        before = search.outputs
        for stage in STAGES[kind]:
            stage(search)
        if kind == "noisy" or not search.is_real_gain(search.outputs, before):
            return
