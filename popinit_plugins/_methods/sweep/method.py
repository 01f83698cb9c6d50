"""Sweep: its options and its allowance."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ..._checks import MAX_POINTS, require_flag, require_integer, require_within_limit
from ..._evaluation.limits import LimitReached, Limits
from ..._evaluation.scorer import Scorer, note_on_related
from ..._space import Points, Space
from ..base import Method
from ..costs import RUN_SHARE
from .driver import Driver
from .members import SPREAD_SHARE, Members, hand_over
from .plan import is_short
from .sweeps import least_cost

_UNSTATED = 100
"""Evaluations a variable if the run states no end: enough for a descent to finish."""
_AT_MOST = 500
"""Evaluations a variable beyond which the host does better."""
_SHORT_RUN = 500
"""Evaluations that the start may make even if they are over half the run. A host adds little to
so few, while the search gains fastest."""
_AMPLE = 40
"""Evaluations a member with which a whole population of fresh points is a small cost."""


@dataclass(frozen=True)
class Sweep(Method):
    """Search briefly, then start the population around what was found. The one to try first.

    This project's own method. It sweeps each variable, looks at how smooth the objective is, and
    then searches locally in the way that suits. With several objectives it finds the front and
    spreads the members along it. With a permutation it climbs by the moves that pay.

    Parameters
    ----------
    budget
        The most evaluations to make, the members' own included. By default Sweep plans on a
        quarter of the run, or on 100 for each variable if the run states no end. If the run states
        a number of evaluations, Sweep goes on while it gains: to half of them, or in a short run
        to 500, as long as the host keeps one generation. A permutation with one objective may take
        all but that generation in any run. If the budget is too small for a search,
        the start is a Latin hypercube.
    batch
        Evaluations that can run at once. Sweep then asks in rounds of this size, and saves rounds
        rather than evaluations. By default it is the number of ``workers``.
    model
        Whether Sweep may fit models to the outputs, as it does in a short run. That takes a few
        seconds, so turn it off if the objective is cheap.

    References
    ----------
    The manual's page on Sweep. Each of its solvers names its own source.

    Examples
    --------
    >>> from scipy.optimize import rosen
    >>> from popinit_plugins import Sweep, initialize
    >>> initialize(Sweep(), [(-2, 2)] * 4, 20, objective=rosen, rng=1).best.round(2).tolist()
    [1.0, 1.0, 1.0, 1.0]
    """

    budget: int | None = None
    batch: int | None = None
    model: bool = True
    permutations = True

    def __post_init__(self) -> None:
        require_flag("model", self.model)
        self._check_count("budget", self.budget, at_least=0)
        self._check_count("batch", self.batch, at_least=1)

    def _check_count(self, name: str, value: int | None, at_least: int) -> None:
        if value is not None:
            require_integer(name, value, at_least=at_least)
            require_within_limit(self.label, value, "evaluations", MAX_POINTS, "Use fewer.")

    @property
    def batch_size(self) -> int:
        return int(self.batch or 1)

    def _continues(self, label: str) -> bool:
        return label.partition("(")[0] == type(self).__name__  # its options are only resources

    def evaluation_cap(self, space: Space, n: int, run_budget: float) -> float:
        return self._allowance(
            space, n, Limits(evaluations=run_budget), _most_of(space, run_budget, n)
        )

    def _allowance(self, space: Space, n: int, run: Limits, part: float) -> int:
        """Return the start's evaluations, if it may have ``part`` of those that the run states."""
        if self.budget is not None:
            return int(min(self.budget, run.evaluations))

        for_each_variable = _AT_MOST
        if run.planned == 0 or min(run.evaluations, run.planned, run.seconds) == np.inf:
            for_each_variable = _UNSTATED
        limits = [part, for_each_variable * len(space.variables), MAX_POINTS]
        if run.planned > 0:
            # The members are the first generation, so they come on top of a share of generations.
            limits.append(n + RUN_SHARE * run.planned)
        return int(min(limits))

    def own_limits(self, space: Space, n: int, run: Limits) -> Limits:
        if run.planned == run.seconds == np.inf:
            cap = self.evaluation_cap(space, n, run.evaluations)  # a subclass may have a say
        else:
            cap = self._allowance(space, n, run, _most_of(space, run.evaluations, n))
        seconds = run.seconds
        if self.budget is None:
            seconds *= RUN_SHARE
        return replace(run, cap=cap, seconds=seconds)

    def points(self, space: Space, n: int, rng: Generator, scorer: Scorer) -> Points:
        limits = scorer.limits
        batch = int(self.batch or limits.workers)
        most = scorer.n_eval + int(scorer.left)
        if space.permutation and (scorer.n_obj or 1) > 1 and self.budget is None:
            # On a front they do add much.
            most = int(min(most, max(2 * RUN_SHARE * limits.evaluations, _SHORT_RUN)))
        n_members = n + len(scorer.known)
        usual = self._allowance(space, n_members, limits, RUN_SHARE * limits.evaluations)
        usual = max(min(usual, most) - n, scorer.n_eval + least_cost(space))
        driver = Driver(space, n, rng, scorer, batch, usual, most)
        if scorer.left <= self._too_few(driver, len(scorer.history_ids)):
            scorer.notes.append(
                f"{max(int(scorer.left), 0):,} evaluations are too few to search with {n:,} "
                f"members and {space.d:,} variables, so the start is a Latin hypercube. To "
                "search, pass a larger budget="
            )
            scorer.hand_over = hand_over(driver.situation)
            return _spread_with_related(driver, scorer, n)

        scorer.require(int(scorer.left), self.label, "")
        self._search(driver, scorer, kept=_kept_for_members(space, n, batch, most))
        if self.budget is None and most > 2 * RUN_SHARE * limits.evaluations:
            scorer.notes.append(_note_on_short_run(scorer, driver.is_cut_short))
        run_length = min(limits.evaluations, limits.planned or np.inf)
        return driver.finish(Members(scorer.is_member, run_length))

    def _too_few(self, driver: Driver, n_history: int) -> int:
        """Return the largest number of evaluations that leaves no room for a search."""
        situation = driver.situation
        first_sweeps = least_cost(situation.space)
        if is_short(situation, driver.resources(self.model)):
            # Its points are the members, and the history serves the models as they would.
            return max(max(situation.n, first_sweeps) - n_history, 0)
        return situation.n + first_sweeps

    def _search(self, driver: Driver, scorer: Scorer, kept: int) -> None:
        try:
            driver.search(self.model, kept)
        except LimitReached as reason:
            if scorer.target_reached:
                raise
            scorer.notes.append(f"the search ended early, since {reason}")
        finally:
            scorer.hand_over = hand_over(driver.situation)
        if driver.situation.problem.noisy and driver.situation.n_obj == 1:
            scorer.notes.append(
                "the objective is noisy, so members were not picked by their scores"
            )


def _spread_with_related(driver: Driver, scorer: Scorer, n: int) -> Points:
    """Return a Latin hypercube, with related designs in up to half of the places."""
    related = scorer.related[: n // 2]
    if len(related):
        scorer.related_were_used = True
        scorer.notes.append(note_on_related(len(related), None))
    return np.vstack([related, driver.situation.spread(n - len(related))])


def _most_of(space: Space, run_evaluations: float, n: int) -> float:
    """Return the most that the start may take by default of a run's stated evaluations."""
    all_but_a_generation = run_evaluations - n
    if space.permutation:  # a host's operators add little to the climb, however long the run is
        return max(2 * RUN_SHARE * run_evaluations, all_but_a_generation)
    return max(2 * RUN_SHARE * run_evaluations, min(all_but_a_generation, _SHORT_RUN))


def _note_on_short_run(scorer: Scorer, is_cut_short: bool) -> str:
    taken = f"the search took {scorer.n_eval:,} of the {scorer.limits.evaluations:,.0f} evaluations"
    if is_cut_short:
        return f"{taken}, since it goes on while it gains. budget= sets a cap"
    return f"{taken}, and left the rest to the host when it no longer gained"


def _kept_for_members(space: Space, n: int, batch: int, total: int) -> int:
    """Return how many evaluations the search must leave for fresh members.

    While a search is gaining, points that it has paid for stand in for most of them.
    """
    if space.discrete.all():  # a climber's points are all but clones
        return n
    if batch > 1 and total < _AMPLE * n:  # idle workers have been making members all along
        return 0
    return int(np.clip(total // _AMPLE, SPREAD_SHARE * n, n))
