"""Sweep: its allowance, its first look at a problem, and what it hands over."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ..._checks import MAX_POINTS, require_integer, require_within_limit
from ..._evaluation.limits import LimitReached, Limits
from ..._evaluation.scorer import Scorer
from ..._space import Points, Space
from ..base import RUN_SHARE, Method
from .front import find_front
from .members import SPREAD_SHARE, along_front, around_best, spread
from .search import Search, Spent
from .stages import run_stages
from .sweeps import Sweeps, least_cost
from .texture import read_texture

_UNSTATED, _AT_MOST = 100, 500
"""Evaluations a variable: enough for a descent to finish, and beyond which the host does better."""
_ADDITIVE = 1e-3
"""How nearly the variables' effects must add up for each to be searched on its own."""
_HAND_OVER_UP_TO = 2000
"""Variables: a larger covariance would take over 32 MB."""


@dataclass(frozen=True)
class Sweep(Method):
    """Search briefly, then start the population around what was found. The one to try first.

    This project's own method. It sweeps each variable, looks at how smooth the objective is, and
    then searches locally in the way that suits. With several objectives it finds the front and
    spreads the members along it. With a permutation it climbs by the moves that pay.

    Parameters
    ----------
    budget
        The most evaluations to make, the members' own included. By default a quarter of the run,
        and up to half of a stated number of evaluations while it is gaining; 100 D if the run
        states no end. If that is too little to search, the start is a Latin hypercube.
    batch
        Evaluations that can run at once. Sweep then asks in rounds of this size, and saves rounds
        rather than evaluations.

    Examples
    --------
    >>> from scipy.optimize import rosen
    >>> from popinit_plugins import Sweep, initialize
    >>> initialize(Sweep(), [(-2, 2)] * 4, 20, objective=rosen, rng=1).best.round(2).tolist()
    [1.0, 1.0, 1.0, 1.0]
    """

    budget: int | None = None
    batch: int | None = None
    permutations = True

    def __post_init__(self) -> None:
        for name, value, least in (("budget", self.budget, 0), ("batch", self.batch, 1)):
            if value is not None:
                require_integer(name, value, at_least=least)
                require_within_limit(self.label, value, "evaluations", MAX_POINTS, "Use fewer.")

    @property
    def batch_size(self) -> int:
        return int(self.batch or 1)

    def evaluation_cap(self, space: Space, n: int, run_budget: float) -> float:
        return self._allowance(space, n, Limits(evaluations=run_budget), 2 * RUN_SHARE)

    def _allowance(self, space: Space, n: int, run: Limits, share: float) -> int:
        """Evaluations for the start, if it may have ``share`` of a stated number."""
        if self.budget is not None:
            return int(min(self.budget, run.evaluations))
        D = len(space.variables)
        unstated = run.planned == 0 or min(run.evaluations, run.planned, run.seconds) == np.inf
        # The members are the first generation, so they come on top of a share of generations.
        by_generations = n + RUN_SHARE * run.planned if run.planned else np.inf
        own = _UNSTATED * D if unstated else _AT_MOST * D
        return int(min(share * run.evaluations, by_generations, own, MAX_POINTS))

    def own_limits(self, space: Space, n: int, run: Limits) -> Limits:
        cap = self.evaluation_cap(space, n, run.evaluations) if run.planned == run.seconds == np.inf else self._allowance(space, n, run, 2 * RUN_SHARE)
        return replace(run, cap=cap, seconds=run.seconds * (RUN_SHARE if self.budget is None else 1))

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        search = Search(space, rng, scorer, n, self.batch_size)
        if scorer.left <= least_cost(space.d if not space.permutation else 1) + n:
            scorer.notes.append(
                f"{max(int(scorer.left), 0):,} evaluations are too few to search with {n:,} members and "
                f"{space.d:,} variables, so the start is a Latin hypercube. Raise budget="
            )
            return spread(search, n)
        scorer.require(int(scorer.left), self.label, "")
        U, scores = scorer.earlier()
        search.take_in(scores, U.__getitem__, np.arange(len(U)))
        # The members' share is kept for them, unless the search is gaining and can supply them.
        total = scorer.n_eval + int(scorer.left)
        search.usual = min(self._allowance(space, n + len(scorer.known), scorer.limits, RUN_SHARE), total) - n
        search.usual = max(search.usual, scorer.n_eval + least_cost(space.d if not space.permutation else 1))
        search.most = total - (n if space.discrete.all() else int(SPREAD_SHARE * n))
        if self.batch_size > 1 and not space.discrete.all():
            search.most = total
        search.others = None
        try:
            with suppress(Spent):
                _search(search)
        except LimitReached as reason:
            if scorer.target_reached:
                raise
            scorer.notes.append(f"the search ended early, since {reason}")
        finally:
            _hand_over(search)
        if not len(search.archive):
            return spread(search, n)
        if search.noisy:
            scorer.notes.append("the objective is noisy, so members were not picked by their scores")
        if search.n_obj > 1:
            return along_front(search, n, spread(search, n) if search.others is None else search.others)
        return around_best(search, n)


def _search(search: Search) -> None:
    space = search.space
    _find_foothold(search)
    if not len(search.outputs):
        return
    if space.permutation:
        search.typical_range = np.ones(len(search.outputs))
        return find_front(search) if search.n_obj > 1 else run_stages(search, "orderings")
    several = search.n_obj > 1
    search.sweeps = sweeps = Sweeps(search, bounds=several or search.constrained or search.left > _UNSTATED * search.d * 2)
    if np.isnan(sweeps.Y[0, 0]):  # the base turned out to be a penalty
        search.sweeps = sweeps = Sweeps(search)
    if sweeps.flat():
        before = search.outputs
        search.evaluate(spread(search, min(search.n, search.left)), "spread")
        if search.outputs is before:
            search.multimodal = True
            return None
        search.sweeps = sweeps = Sweeps(search, bounds=True)
    search.typical_range, search.curvature = sweeps.typical_range(), sweeps.curvature()
    if several:
        return find_front(search)
    sweeps.deepen(search.left // 4, space.unordered, refine=False)
    interaction = sweeps.combine(None if search.constrained else np.ones(search.d, bool))
    read_texture(search)
    if search.noisy:
        search.most = min(search.most, search.spent + int(search.scorer.left) - search.n)
        kind = "noisy"
    elif interaction < _ADDITIVE and not (space.counts == 2).all():
        kind = "additive"
    elif (space.unordered | (space.counts == 2)).all():
        kind = "bits"
        search.multimodal = True
    else:
        kind = "rugged" if search.rugged or search.step is None else "smooth"
    return run_stages(search, kind)


def _find_foothold(search: Search) -> None:
    """Begin at the best earlier point or the centre, which is nearest on average to any optimum."""
    space, rng = search.space, search.rng
    # Not the very centre, where objectives often divide by zero.
    centre = 0.5 + 1e-9 * rng.uniform(-1, 1, (1, search.d))
    shuffled = space.unordered | space.permutation
    search.evaluate(np.where(shuffled, rng.random((1, search.d)), centre), "sweeps")
    while not len(search.outputs) and search.spent < search.n + _UNSTATED:
        search.evaluate(spread(search, min(8, search.left) or 1), "spread")


def _hand_over(search: Search) -> None:
    space = search.space
    if space.permutation or space.unordered.any() or len(space.variables) > _HAND_OVER_UP_TO or not len(search.archive):
        return
    U = search.archive.ranked()[0][: max(search.n, 2)]
    mean = search.best if search.guess is None else search.guess
    covariance = search.shape
    if covariance is None or search.n_obj > 1:
        mean = U.mean(axis=0) if search.n_obj > 1 else mean
        covariance = (U - mean).T @ (U - mean) / len(U) + 1e-4 * np.eye(search.d)
    grain = np.where(space.discrete, 0.25 / np.maximum(space.counts, 1), 0)
    search.scorer.hand_over = mean, covariance + np.diag(grain**2)
