"""The one path from a request to a population: known solutions, method, filling up, report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass

import numpy as np

from .._checks import add_note
from .._evaluation.limits import LimitReached
from .._evaluation.log import Diverged, Log
from .._evaluation.objective import Known
from .._evaluation.repair import Repairer
from .._evaluation.scorer import Scorer, checked_unit_points
from .._evaluation.scores import Score
from .._evaluation.spending import Spender
from .._evaluation.store import Store
from .._space import Points
from .known import admit, read_history, read_include, usable_history
from .members import Member, Roster, candidates, codes_of, repeat_up_to
from .report import Report, hand_over_in_values, kept_evaluations
from .request import Request


@dataclass
class Outcome:
    """What an adapter reads."""

    codes: Points
    scores: list[Score | None]
    report: Report


def run(request: Request) -> Outcome:
    """Make the population. Known solutions come first, then the method's points in order."""
    include, history, rng = read_include(request), read_history(request), request.rng
    if request.options.log is None:
        return _Attempt(request, include, history, None).run()
    with closing(
        Log(request.options.log, request.space, request.objective.signs, write=True)
    ) as log:
        log.resume(request.method.label, rng, request.seeded)
        seed = rng.bit_generator.state
        with suppress(Diverged):
            return _Attempt(request, include, history + log.history, log).run()
        rng.bit_generator.state = seed
        log.start_afresh(request.method.label, rng)
        return _Attempt(request, include, history + log.history, log).run()


class _Attempt:
    def __init__(
        self, request: Request, include: Sequence[Known], history: Sequence[Known], log: Log | None
    ) -> None:
        space, n, options = request.space, request.n, request.options
        self._request, self._log = request, log
        self._store = Store(len(space.variables), n)
        self._spender = Spender(
            space,
            request.objective,
            self._store,
            request.method.own_limits(space, n, request.limits),
            max(n, request.method.batch_size),
            options.skip_errors,
            options.retries,
            log,
            request.progress,
        )
        with ExitStack() as stack:
            stack.enter_context(closing(self._spender))
            self._repair = Repairer(space, request.repairs, request.storage, log)
            stack.enter_context(closing(self._repair))
            usable = usable_history(request, history)
            known = admit(request, include, self._repair)
            self._scorer = Scorer(self._spender, self._repair, list(known.values()), usable)
            self._open = stack.pop_all()
        self._known = [Member(key, solution.code) for key, solution in known.items()]
        if outside := len(history) - len(usable):
            self._scorer.notes.append(f"{outside:,} points of the history are outside the bounds")

    def run(self) -> Outcome:
        with self._open:
            try:
                members = self._members()
            except Diverged:
                raise
            except BaseException as error:
                self._attach_report(error)
                raise
        if self._log:
            self._log.require_replayed()
        report = self._report(members)
        members = repeat_up_to(members, self._request.n)
        scores = [self._store.recall(member.key) for member in members]
        return Outcome(codes_of(members, self._request.space), scores, report)

    def _members(self) -> list[Member]:
        request, scorer, store = self._request, self._scorer, self._store
        method, space, wanted = request.method, request.space, request.n - len(self._known)
        scoring = method.evaluates or request.options.skip_errors or request.distinct_scores
        scoring &= not request.objective.missing
        earlier = store.ranked(scorer.history_ids)
        # Members without scores cannot be compared with the history. Its better half is likely
        # to beat them, and gets up to half of their places.
        comparable = scoring and scorer.left >= wanted
        ready = earlier[: 0 if comparable else min((len(earlier) + 1) // 2, (wanted + 1) // 2)]
        U = np.empty((0, space.d))
        try:
            if scoring and request.options.retries:  # before retries can take what they need
                scorer.score_known()
            if wanted > len(ready) and (space.d or method.searches_fixed_spaces):
                U = method.points(space, wanted - len(ready), request.rng, scorer)
                U = checked_unit_points(U, space.d, f"{method.label} must return")
        except LimitReached as reason:
            scorer.notes.append(f"the search ended early, since {reason}")
            ready = store.ranked()
        self._spender.watching = False
        if method.evaluates and not wanted:
            scorer.notes.append(
                "include= fills the population, so nothing was searched. Pass those solutions as "
                "history= to search on from them"
            )

        # Members are scored if that is called for, and if the start can afford it.
        scoring &= scorer.n_eval > 0 or scorer.left >= wanted
        members = self._fill(store.points(ready.tolist()), U, scoring)
        if len(earlier) and scoring and not scorer.history_was_used:
            own = [store.ids[m.key] for m in members[len(self._known) :] if m.key in store.ids]
            ranked = store.ranked(list(dict.fromkeys([*own, *earlier.tolist()])))
            if np.isin(ranked[:wanted], own, invert=True).any():
                members = self._fill(store.points(ranked.tolist()), U, scoring)
        return members

    def _fill(self, ready: Points, U: Points, scoring: bool) -> list[Member]:
        roster = Roster(self._request, self._known, self._store, self._scorer if scoring else None)
        seen = {member.key for member in self._known}
        return roster.fill(candidates(self._request, ready, U, self._repair, seen))

    def _report(self, members: Sequence[Member] | None) -> Report:
        """Without members, that of a start that was cut short."""
        space, spender, scorer = self._request.space, self._spender, self._scorer
        paid, stages = self._store.collect(spender.paid), dict(Counter(spender.stages))
        numbers = {stage: i for i, stage in enumerate(stages)}
        X, kept = kept_evaluations(space, self._store, spender.paid, extras=members is None)
        mean, covariance = hand_over_in_values(space, scorer.hand_over)
        return Report(
            method=self._request.method.label,
            n_eval=len(paid),
            stages=stages,
            n_failed=int(paid.failed.sum()) + self._repair.n_failed,
            n_known=len(self._known),
            n_topped_up=sum(member.topped_up for member in members or ()),
            F=paid.F,
            violation=paid.violation,
            n_logged=spender.n_logged,
            n_history=len(scorer.history_ids),
            notes=tuple(scorer.notes),
            X=X,
            mean=mean,
            covariance=covariance,
            _stage_numbers=np.array([numbers[stage] for stage in spender.stages], np.intp),
            _kept=kept,
        )

    def _attach_report(self, error: BaseException) -> None:
        """So that nothing that was paid for is lost."""
        with suppress(AttributeError, TypeError):  # an exception may refuse new attributes
            error.report = self._report(None)  # type: ignore[attr-defined]
        if count := self._scorer.n_eval:
            where = "in this exception's .report. Pass that as history= to go on from them."
            if self._log:
                where = f"in {self._log.file.path}. Make the same call again to resume."
            add_note(error, f"The {count:,} evaluations that the start had finished are {where}")
