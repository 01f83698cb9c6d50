"""One run of a method: known solutions, the search, filling up, and the report."""

from __future__ import annotations

from collections.abc import Container, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from types import TracebackType

import numpy as np

from .._checks import warn
from .._evaluation.budget import BudgetedEvaluator
from .._evaluation.limits import LimitReached
from .._evaluation.progress import Progress
from .._evaluation.repair import Repairer
from .._evaluation.scorer import Scorer, checked_unit_points, note_on_related
from .._evaluation.watch import FailureWatch
from .._log.records import Remarks
from .._log.replay import ReplayDiverged
from .._log.run import RunRecord
from .._scores import Known, Score, Widths
from .._space import Indices, Points, keys_of
from .contradiction import compare_with_history
from .known import History, admit, usable_history
from .members import Member, MemberSelection, candidates, codes_of, repeat_up_to
from .related import MOST_TRIED, admit_related
from .report import Report, attach_to, report_of
from .reporting import hand_over_in_values, kept_evaluations, members_in_values, pool_to_draw
from .request import Request


@dataclass
class Outcome:
    """What an adapter reads."""

    codes: Points
    scores: list[Score | None]
    report: Report
    history: list[Known]
    """The points of the history that have values."""
    n_left_behind: int
    """Logged evaluations that the host must count too. `RunRecord` says which."""


class Attempt:
    """A start from its beginning. With a log, a start may take several attempts.

    Use it in a ``with`` block. An error that leaves the block carries the report so far.
    """

    def __init__(
        self,
        request: Request,
        include: Sequence[Known],
        history: History,
        related: Points,
        record: RunRecord | None,
    ) -> None:
        self._request = request
        self._record = record
        self._watch = FailureWatch() if request.run is None else request.run.watch
        self._watch.expect_population(request.n)
        own_progress = Progress(request.display)
        run_progress = None if request.run is None else request.run.progress
        self._evaluator = _evaluator_of(request, record, self._watch, run_progress or own_progress)
        self._store = self._evaluator.store
        self._recalled: Remarks | None = None

        with ExitStack() as stack:
            stack.enter_context(closing(own_progress))
            self._repair = Repairer(
                request.space, request.repairs, request.storage, request.rng, record
            )
            stack.enter_context(closing(self._repair))

            earlier: list[Known] = []
            later: list[Known] = []
            own_keys: Container[bytes] = ()
            if record is not None:
                earlier = record.earlier
                later = record.later
                own_keys = record.keys
            usable = usable_history(request, history.points + earlier, self._repair, own_keys)
            if record is not None:
                record.keep_exact([each.code for each in usable.points])
            self._later = usable_history(request, later, self._repair, own_keys).points
            known = admit(request, include, self._repair, usable.notes)
            self._related = admit_related(related, self._repair, known)
            self._scorer = Scorer(
                self._evaluator, self._repair, list(known.values()), usable.points, self._related
            )
            self._open_resources = stack.pop_all()

        self._known = [Member(key, solution.code) for key, solution in known.items()]
        self._n_wanted = request.n - len(self._known)
        self._scorer.notes.extend(history.notes + usable.notes)
        self._has_history = bool(history.points)
        self._has_unscored = any(each.score is None for each in known.values())
        self._complaint: str | None = None

    def __enter__(self) -> Attempt:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        with self._open_resources:
            # AskTell ends an attempt whenever it catches up, and the user has its results anyway.
            is_silent = isinstance(error, ReplayDiverged) or self._request.runner.hands_out
            if error is not None and not is_silent:
                attach_to(error, self._report([]), self._record)

    @property
    def widths(self) -> Widths:
        return self._evaluator.widths

    def has_score(self, member: Member) -> bool:
        return member.key in self._store.ids

    def remarks(self) -> Remarks:
        """Return what the report says beyond the evaluations."""
        if self._recalled is not None:
            return self._recalled
        scorer = self._scorer
        penalties = list(self._store.penalties)
        groups = None if scorer.grouped_pool is None else scorer.grouped_pool.groups
        n_unrepaired = self._repair.n_failed
        return Remarks(list(scorer.notes), scorer.hand_over, penalties, n_unrepaired, groups)

    def satisfy_repair(self, members: Points) -> bool:
        """Tell whether the members of an earlier call would pass today's repair unchanged."""
        return bool(self._repair.keeps(members[len(self._known) :]).all())

    def restore(self, scored_members: Points, remarks: Remarks) -> None:
        """Take the place of `search`, for a start that the log shows to have finished."""
        self._recalled = remarks
        self._store.take_for_failure(remarks.penalties)
        self._evaluator.end_search()
        self._evaluator.book_logged()
        with suppress(LimitReached):  # this pays only for a line that was deleted
            self._scorer.score_codes(scored_members, "members")

    def wait_for(self, codes: Points) -> None:
        """Take the place of `search`, to collect points that the method no longer asks for."""
        self._evaluator.book_logged()
        self._evaluator.wait_for(codes, "an earlier round")

    def search(self) -> list[Member]:
        """Run the method, and return the members. There are n, unless the space is too small."""
        scorer = self._scorer
        must_score = self._request.must_score_members
        if must_score:  # these cost nothing, but a replay must not build on them
            self._evaluator.remember(self._later)
        history_ids = self._store.ranked(scorer.history_ids)

        ready_ids = self._history_that_gets_places(history_ids)
        seated = self._related_that_get_places(len(ready_ids))
        U = np.empty((0, self._request.space.d))
        has_ended_early = False
        try:
            U = self._method_points(self._n_wanted - len(ready_ids) - len(seated))
        except LimitReached as reason:
            scorer.notes.append(f"the search ended early, since {reason}")
            self._evaluator.absorb_logged(self._repair.keeps)
            ready_ids = self._store.ranked()
            has_ended_early = True
        self._evaluator.end_search()
        self._note_oddities()

        can_afford_scores = scorer.n_eval > 0 or scorer.left >= self._n_wanted
        with_scores = must_score and can_afford_scores
        members = self._fill(ready_ids, U, with_scores, seated)

        related_ids = []
        if with_scores and not (len(seated) or scorer.related_were_used or has_ended_early):
            related_ids = self._score_related()
        rival_ids = related_ids + self._evaluator.absorb_logged(self._repair.keeps)
        if not scorer.history_was_used:
            rival_ids += history_ids.tolist()
        if rival_ids and with_scores:
            members = self._with_better_rivals(members, rival_ids, U)
        self._evaluator.require_nothing_out()
        self._note_related(members, seated, related_ids)
        if self._complaint is not None:
            warn(self._complaint)
        if self._has_history:
            compare_with_history(
                self._request.space, self._store, history_ids, self._evaluator.paid
            )
        return members

    def _related_that_get_places(self, n_taken: int) -> Points:
        """Return the related designs that become members without being compared.

        Under a method that evaluates nothing, they get up to half of the places that are left.
        """
        if self._request.method.evaluates:
            return self._related[:0]
        return self._related[: (self._n_wanted - n_taken) // 2]

    def _score_related(self) -> list[int]:
        """Score a few related designs with what the method has left, and return their ids."""
        count = int(min(MOST_TRIED, len(self._related), self._n_wanted, self._evaluator.room))
        if count <= 0:
            return []
        ids: list[int] = self._scorer.score_related(slice(count)).ids.tolist()
        return ids

    def _note_related(self, members: list[Member], seated: Points, tried_ids: list[int]) -> None:
        scorer = self._scorer
        keys = {member.key for member in members}
        if len(seated):
            count = len(keys.intersection(keys_of(seated)))
            scorer.notes.append(note_on_related(count, None))
        elif tried_ids:
            member_ids = {self._store.ids.get(key) for key in keys}
            have_helped = not member_ids.isdisjoint(tried_ids)
            scorer.notes.append(note_on_related(len(tried_ids), have_helped))
        elif len(self._related) and not scorer.related_were_used:
            scorer.notes.append(
                "no design of related= was tried, for lack of evaluations or places"
            )

    def _history_that_gets_places(self, history_ids: Indices) -> Indices:
        """Return the points of the history that become members without being compared.

        Members without scores cannot be compared with the history. Its better half is likely to
        beat them, and gets up to half of their places.
        """
        if self._request.must_score_members and self._scorer.left >= self._n_wanted:
            return history_ids[:0]
        half_of_history = (len(history_ids) + 1) // 2
        half_of_places = (self._n_wanted + 1) // 2
        return history_ids[: min(half_of_history, half_of_places)]

    def _method_points(self, count: int) -> Points:
        request = self._request
        method = request.method
        space = request.space
        if request.must_score_members and request.options.retries:
            self._scorer.score_known()  # before retries can take what they need
        has_something_to_search = space.d > 0 or method.searches_fixed_spaces
        if count <= 0 or not has_something_to_search:
            return np.empty((0, space.d))
        U = method.points(space, count, request.rng, self._scorer)
        return checked_unit_points(U, space.d, f"{method.label} must return")

    def _note_oddities(self) -> None:
        notes = self._scorer.notes
        if self._request.method.evaluates and self._n_wanted == 0:
            argument = "related=" if self._has_unscored else "history="
            notes.append(
                "include= fills the population, so nothing was searched. Pass those solutions as "
                f"{argument} to search on from them"
            )
        if self._repair.refusal:
            reason = self._repair.refusal.removesuffix(".")
            notes.append(f"some points were replaced, since {reason}")

    def _fill(
        self, ready_ids: Indices, U: Points, with_scores: bool, seated: Points
    ) -> list[Member]:
        """Seat the known solutions, ``ready_ids``, ``seated``, ``U``, and then uniform points."""
        request = self._request
        ready = np.vstack([self._store.points(ready_ids.tolist()), seated])
        scorer = self._scorer if with_scores else None
        try:
            selection = MemberSelection(request, self._known, self._evaluator, scorer, self._watch)
        except LimitReached:  # the log has used up what the known solutions need
            selection = MemberSelection(request, self._known, self._evaluator, None, self._watch)
        seen = {member.key for member in self._known}
        members = selection.fill(candidates(request, ready, U, self._repair, seen))
        self._complaint = selection.complaint
        return members

    def _with_better_rivals(
        self, members: list[Member], rival_ids: list[int], U: Points
    ) -> list[Member]:
        """Let points of the history or the log replace the members that they beat."""
        new_members = members[len(self._known) :]
        own_ids = [self._store.ids[member.key] for member in new_members if self.has_score(member)]
        ranked_ids = self._store.ranked([*own_ids, *rival_ids])
        if np.isin(ranked_ids[: self._n_wanted], own_ids).all():
            return members
        return self._fill(ranked_ids, U, with_scores=True, seated=self._related[:0])

    def outcome(self, members: list[Member]) -> Outcome:
        n_topped_up = sum(member.topped_up for member in members)  # a repeat is not one more
        members = repeat_up_to(members, self._request.n)
        report = self._report(members, n_topped_up)
        scores = [self._store.recall(member.key) for member in members]
        return Outcome(
            codes_of(members, self._request.space),
            scores,
            report,
            self._history(),
            self._evaluator.n_left_behind,
        )

    def _history(self) -> list[Known]:
        store = self._store
        if self._request.history is None:
            return []
        ids = store.eligible(self._scorer.history_ids)
        known = [Known(store.codes[i], store.scores[i]) for i in ids]
        return [each for each in known if each.score is not None and not each.score.failed]

    def _report(self, members: list[Member], n_topped_up: int = 0) -> Report:
        request = self._request
        evaluator = self._evaluator
        remarks = self.remarks()
        X, kept = kept_evaluations(request.space, self._store, evaluator.paid, self._watch.voided)
        mean, covariance = hand_over_in_values(request.space, remarks.hand_over)
        member_ids = [self._store.ids[member.key] for member in members if self.has_score(member)]
        return report_of(
            request.method.label,
            self._store.as_returned(evaluator.paid),
            [self._store.scores[i] for i in evaluator.paid],
            evaluator.stages,
            n_unrepaired=remarks.n_unrepaired,
            n_known=len(self._known),
            n_topped_up=n_topped_up,
            n_logged=evaluator.n_logged,
            n_history=len(self._scorer.history_ids),
            notes=tuple(remarks.notes),
            X=X,
            mean=mean,
            covariance=covariance,
            members=members_in_values(members, request),
            groups=remarks.groups,
            _member_rows=np.flatnonzero(np.isin(evaluator.paid, member_ids)),
            _pool=pool_to_draw(self._scorer.grouped_pool, self._store, member_ids),
            _kept=kept,
            _subject=request.objective.signature()._asdict(),
        )


def _evaluator_of(
    request: Request, record: RunRecord | None, watch: FailureWatch, progress: Progress
) -> BudgetedEvaluator:
    method = request.method
    n_workers = request.runner.size
    if record is not None and request.runner.is_cluster:
        # A cluster grows and shrinks, and the start's points should not change with it.
        n_workers = record.openings[0].workers or n_workers
    limits = method.own_limits(request.space, request.n, request.limits)
    return BudgetedEvaluator(
        request.space,
        request.objective,
        request.runner,
        request.options,
        record,
        limits=replace(limits, workers=n_workers),
        n_members=request.n,
        generation=max(request.n, method.batch_size, n_workers),
        watch=watch,
        progress=progress,
    )
