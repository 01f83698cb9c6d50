"""The stages for one objective, and which of them a kind of problem gets.

A stage takes the `Search` and improves it, until it has no more to gain or `Spent` ends it.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from ..._space import Points
from .climb import climb
from .cloud import cloud
from .descent import Descent, Goal
from .evolution import evolve
from .large_descent import descend_at_scale
from .search import PATIENCE, Search, Spent
from .sweeps import Sweeps
from .tune import P

Stage = Callable[[Search], None]

DENSE_UP_TO = 200
"""Real variables beyond which a dense Hessian takes too long, and L-BFGS-B takes over."""


def _descend_from(search: Search, starts: list[tuple[Points, Points]], stage: str, to_beat: bool) -> list[Descent]:
    real = np.flatnonzero(~search.space.discrete)
    scale = search.typical_range[: search.n_obj] @ search.weights
    goal = Goal(search.weights[None] / max(scale, 1e-300), np.zeros(search.n_obj))
    descents = [Descent(search, u, y, goal, real, None) for u, y in starts]
    feasible = to_beat and not search.violation(search.outputs)
    level, before = goal.each(search.outputs)[0] if feasible else np.inf, search.outputs
    for descent in descents:
        descent.sharing = len(descents)
    try:
        search.together([descent.run(to_beat=level) for descent in descents], stage)
    finally:
        for descent in descents:
            search.basins.append(descent.u)
            is_best = np.abs(descent.u - search.best).max() < 1e-6 and search.outputs is not before
            if is_best and descent.B is not None and descent.gains:
                # Wide enough that a typical sample changes the value by as much as the last steps.
                gain = sum(descent.gains[-max(2, len(real) // 2) :])
                search.learn_shape(real, 2 * gain / len(real) * np.linalg.pinv(descent.B, hermitian=True))
                search.guess = None
    return descents


def descend(search: Search) -> None:
    """Follow the gradient from the best point."""
    real = np.flatnonzero(~search.space.discrete)
    if search.step is None or any(np.abs(u - search.best).max() < 1e-6 for u in search.basins):
        return
    if len(real) > DENSE_UP_TO:
        descend_at_scale(search, search.best, real)
        search.basins.append(search.best)
    else:
        _descend_from(search, [(search.best, search.outputs)], "descent", to_beat=False)


def restart(search: Search) -> None:
    """Descend from elsewhere, and again for as long as that leads to other minima."""
    discrete = search.space.discrete
    if search.step is None or (~discrete).sum() > DENSE_UP_TO:
        return
    at_once = max(1, search.batch // (2 * search.d + 2))
    while True:
        count = max(search.batch, int(P.get("rpoints", 1) * search.d) + 4)
        U = np.where(discrete, search.best, search.rng.random((count, search.d)))
        Y = search.evaluate(U, "restarts")
        starts = [(U[k], Y[k]) for k in search.ranking(Y)[:at_once] if not np.isnan(Y[k, 0])]
        best = search.best
        ends = _descend_from(search, starts, "restarts", to_beat=True)
        if all(np.abs(end.u - best).max() < 0.05 for end in ends) or search.spent > search.usual:
            return
        search.multimodal = True


def adapt(search: Search) -> None:
    """The evolution strategy, from the best point. A descent may need the last of the allowance."""
    share = 1 if search.step is None else P["esshare"]
    evolve(search, search.best, np.ones(search.d, bool), share * search.left)


def sweep_on(search: Search) -> None:
    """Search each variable's whole range on its own, since their effects are additive."""
    everything, discrete = np.ones(search.d, bool), search.space.discrete
    kept = 0 if search.step is None else max(P.get("keep", 6) * (~discrete).sum(), 4 * search.batch)
    search.sweeps.deepen(search.left - kept, everything, refine=discrete.any() or not kept)
    search.gained()  # it is time to collect
    search.sweeps.combine()
    search.multimodal = search.sweeps.has_peaks(everything)
    if search.multimodal:
        search.rugged = True
    search.curvature = search.sweeps.curvature()


def sweep_again(search: Search) -> None:
    """Look along each variable through the best point, for a better basin."""
    sweeps = Sweeps(search, bounds=True)
    allowance = min(PATIENCE * search.d, search.left * 2 // 3)
    sweeps.deepen(allowance, np.ones(search.d, bool), refine=search.step is None)
    sweeps.combine()


def climb_on(search: Search) -> None:
    """Change a few variables at a time, or move a few items of an ordering."""
    if search.space.discrete.any():
        climb(search, search.best, search.outputs, search.left)


def leap(search: Search) -> None:
    """Climb from a point some way off the best."""
    U = cloud(search, 4)[1:2]
    (y,) = search.evaluate(U, "climbing")
    if not np.isnan(y[0]):
        climb(search, U[0], y, search.left)


STAGES: dict[str, tuple[Stage, ...]] = {
    "orderings": (climb_on, leap),
    "bits": (climb_on,),
    "additive": (sweep_on, descend),
    "smooth": (descend, restart, adapt, descend, sweep_again, descend, climb_on),
    "rugged": (adapt, descend, sweep_again, descend, climb_on),
    "noisy": (adapt,),
}
"""The stages are run in turn, and over again for as long as a whole turn gains something."""


def run_stages(search: Search, kind: str) -> None:
    for _ in itertools.count():
        before = search.outputs
        for stage in STAGES[kind]:
            stage(search)
        if kind == "noisy" or not search.is_real_gain(search.outputs, before):
            return
