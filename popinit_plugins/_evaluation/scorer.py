"""A method's way to evaluate: it repairs, remembers and counts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import MAX_WORK, require_within_limit, warn
from .._scores import Known, Scores, Widths
from .._space import Indices, Mask, Points, keys_of
from .budget import BudgetedEvaluator
from .limits import Limits
from .repair import Repairer

_BATCH_VALUES = 2**21
_BATCH_POINTS = 4096


class GroupedPool(NamedTuple):
    """What a sequence method tells the report about its pool."""

    ids: Indices
    """Of the points' scores, in the paper's order."""
    numbers: Indices
    """Each point's group."""
    groups: list[dict[str, Any]] | None = None
    """`Report.groups`, if the groups were given shares."""


class Scorer:
    """Evaluates unit points for a `Method`. A point that it has seen costs nothing again.

    If the run's time is up or its target is reached, a call ends the method there and then, and
    the best points so far become the members.

    Attributes
    ----------
    known
        The unit points of the solutions in ``include``, which are members already.
    related
        The unit points of the best designs in ``related``, in the order in which to try them.
    notes
        Remarks for the report. A method may add to them.
    hand_over
        A method may set this to a mean and a covariance in the unit cube. The report gives them
        in the user's units.

    Examples
    --------
    >>> from popinit_plugins import Method, initialize
    >>> class BestOfTen(Method):
    ...     def points(self, space, n, rng, scorer):
    ...         scorer.require(10 * n, self.label, "Use a smaller population.")
    ...         U = rng.random((10 * n, space.d))
    ...         return U[scorer.best(scorer.score(U), n)]
    >>> initialize(BestOfTen(), [(0, 1)] * 2, 5, objective=sum).n_eval
    50
    """

    def __init__(
        self,
        spender: BudgetedEvaluator,
        repair: Repairer,
        known: Sequence[Known],
        history: Sequence[Known],
        related: Points | None = None,
    ) -> None:
        self._evaluator = spender
        self._repair = repair
        self._space = spender.space
        self._store = spender.store
        self.notes: list[str] = []
        self.grouped_pool: GroupedPool | None = None
        self.hand_over: tuple[Points, Points] | None = None

        known_codes = np.array([solution.code for solution in known])
        self._known_codes = known_codes.reshape(-1, len(self._space.variables))
        self._known_keys = keys_of(self._known_codes)
        self.known = self._space.to_unit(self._known_codes)
        self._related_codes = self._known_codes[:0] if related is None else related
        self.related = self._space.to_unit(self._related_codes).clip(0, 1)
        self.related_were_used = False
        self.history_ids = spender.remember(history)
        self.history_was_used = False
        known_ids = spender.remember(known)
        spender.look_for_target(self.history_ids + known_ids)

    @property
    def limits(self) -> Limits:
        """What the run and the start may spend."""
        return self._evaluator.limits

    @property
    def n_eval(self) -> int:
        """Evaluations made so far."""
        return len(self._evaluator.paid)

    @property
    def target_reached(self) -> bool:
        return self._evaluator.target_reached

    @property
    def run_budget(self) -> float:
        """Evaluations that the whole run may make; infinite if it states none."""
        return self.limits.evaluations

    @property
    def n_obj(self) -> int | None:
        """The number of objectives; None while only an evaluation can tell."""
        return self._store.widths.F

    @property
    def widths(self) -> Widths:
        """The numbers of objectives, inequalities and equalities; None for one not yet known."""
        return self._store.widths

    @property
    def left(self) -> float:
        """Evaluations still to be had, once known solutions without a score have theirs."""
        return self._evaluator.left - self._n_known_without_score()

    def _n_known_without_score(self) -> int:
        return sum(key not in self._store.ids for key in self._known_keys)

    def require(self, cost: int, what: str, advice: str) -> None:
        """Announce what a method will spend, and refuse now if the run cannot pay for it."""
        limits = self.limits
        if cost > self.left + self._evaluator.n_extra:
            message = (
                f"{what} needs {cost:,} evaluations for {self._space.d:,} variables, "
                f"but the run ends after {int(limits.most):,}"
            )
            n_reserved = self._n_known_without_score()
            if n_reserved:
                message += f", and the known solutions need {n_reserved:,}"
            raise ValueError(f"{message}. {advice}")
        self.require_feasible_work(cost, what)

        total = self.n_eval + cost
        self._evaluator.announce(total)
        if 0 < limits.planned < total and limits.cap == np.inf:
            warn(
                f"{what} costs {total:,} evaluations, more than the run's "
                f"generations, which need {int(limits.planned):,}. Use a smaller design or "
                "Sweep, or end the run by evaluations, which the start then fits itself to."
            )

    def require_feasible_work(self, cost: int, what: str) -> None:
        """Refuse a cost that would take hours or overfill the log. `require` does so too."""
        whole = f"{what}, with {cost:,} evaluations of {self._space.d:,} variables,"
        advice = "State a smaller budget, or use a method that evaluates nothing."
        require_within_limit(whole, int(cost) * self._space.d, "values", MAX_WORK, advice)
        self._evaluator.require_room_in_log(int(cost))

    def score(self, U: Points, stage: str = "search") -> Scores:
        """Return the scores of unit points, shape (m, d). The report lists the cost by stage."""
        points = checked_unit_points(U, self._space.d, "A method must score")
        return self.score_lazily(len(points), lambda rows: points[rows], stage)

    def score_lazily(
        self, count: int, make: Callable[[Indices], Points], stage: str, *, nearest: bool = False
    ) -> Scores:
        """Do as `score`, for ``count`` points that ``make`` produces a batch at a time.

        With ``nearest``, `Rules` moves a point to the nearest valid one, as a search needs it.
        """
        batch_size = min(_BATCH_POINTS, _BATCH_VALUES // len(self._space.variables))
        batch_size = max(batch_size, 1)
        ids: list[int] = []
        for first in range(0, count, batch_size):
            rows = np.arange(first, min(first + batch_size, count))
            codes = self._repair(self._space.from_unit(make(rows)), nearest=nearest)
            ids += self._evaluator.evaluate(codes, stage)
        return self._store.collect(ids)

    def score_known(self) -> Scores:
        """Return the scores of `known`. Those that came without one are evaluated now."""
        return self.score_codes(self._known_codes, "known solutions")

    def score_codes(self, codes: Points, stage: str) -> Scores:
        """Do as `score`, for points that are repaired already and are not in the unit cube."""
        return self._store.collect(self._evaluator.evaluate(codes, stage))

    def score_related(self, rows: slice) -> Scores:
        """Return today's scores of some of `related`.

        A method that calls this chooses for itself which of them become members.
        """
        self.related_were_used = True
        codes = self._related_codes[rows]
        self._repair.remember(self._space.from_unit(self.related[rows]), codes)
        return self.score_codes(codes, "related designs")

    def scores_of(self, ids: Indices) -> Scores:
        """Return the scores of points that have been scored, by their `Scores.ids`."""
        return self._store.collect(ids.tolist())

    def earlier(self) -> tuple[Points, Scores]:
        """Return the unit points and scores of ``include`` and ``history``. `score` knows them.

        A method that calls this chooses for itself which of the history become members.
        """
        self.history_was_used = True
        self._evaluator.follow_log_strictly()
        self._repair.stop_matching_the_log()
        carried_ids = self._evaluator.absorb_logged(self._repair.keeps, carried_only=True)
        known_ids = self.score_known().ids.tolist()
        ids = self._store.eligible([*known_ids, *self.history_ids, *carried_ids])
        scores = self._store.collect(ids)
        return self._as_unit(scores.ids), scores

    def take_for_failure(self, penalties: Sequence[tuple[int, float]]) -> None:
        """Have some values count as NaN from now on. Each comes after its column in F and G."""
        self._store.take_for_failure(penalties)

    def as_evaluated(self, U: Points, scores: Scores) -> Points:
        """Return what the repair made of the unit points ``U``. It will leave these as they are."""
        if not self._repair.changes_points:
            return U
        is_kept = np.array([i in self._store.codes for i in scores.ids.tolist()], bool)
        evaluated = U.copy()
        evaluated[is_kept] = self._as_unit(scores.ids[is_kept])
        return evaluated

    def _as_unit(self, ids: Indices) -> Points:
        codes = self._store.points(ids.tolist())
        U = self._space.to_unit(codes).clip(0, 1)
        self._repair.remember(self._space.from_unit(U), codes)  # the round trip is not exact
        return U

    def first_error(self) -> str | None:
        """Return what the first evaluation that raised said."""
        for score in self._store.scores:
            if score.error:
                return score.error
        return None

    def is_member(self, scores: Scores) -> Mask:
        """Tell which rows are known solutions, and so members already."""
        ids = self._store.ids
        known_ids = [ids[key] for key in self._known_keys if key in ids]
        return np.isin(scores.ids, known_ids)

    def best(self, scores: Scores, n: int) -> Indices:
        """Return the rows of the best ``n`` distinct points that are no members yet, best first."""
        _, first_rows = np.unique(scores.ids, return_index=True)
        distinct = np.sort(first_rows)
        ranked = distinct[scores[distinct].ranking()]
        is_new = ~self.is_member(scores)[ranked]
        return ranked[is_new][:n]


def checked_unit_points(U: Points, d: int, who: str) -> Points:
    """Return ``U`` as floats, or refuse it with a message that begins with ``who``."""
    points = np.asarray(U, dtype=float)
    if points.ndim != 2 or points.shape[1] != d:
        raise ValueError(f"{who} an array of shape (m, {d}), got shape {points.shape}.")
    if points.size and not (points.min() >= 0 and points.max() <= 1):
        raise ValueError(
            f"{who} points in the unit cube, got values from {points.min()} to {points.max()}."
        )
    return points


def note_on_related(n_tried: int, have_helped: bool | None) -> str:
    """Return what the report says of ``related``. None stands for members that had no trial."""
    if have_helped is None:
        return f"{n_tried:,} designs of related= became members without a trial"
    verdict = "they helped" if have_helped else "they did not help"
    return f"{n_tried:,} designs of related= were tried, and {verdict}"
