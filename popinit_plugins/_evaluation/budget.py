"""A start's budget: what it has paid for, and how much more it may evaluate."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from .._log.log import ADVICE, in_bulk
from .._log.records import CHECKS, Entry
from .._log.replay import Replay, ReplayDiverged
from .._log.run import Logged, RunRecord
from .._log.signature import misfit
from .._runners import Runner, subset
from .._scores import Known, Score, Widths
from .._space import Mask, Points, Space, keys_of
from .._space.values import in_space, shown
from .clock import Clock
from .evaluator import Batch, Book, Evaluator
from .limits import LimitReached, Limits
from .objective import Objective
from .options import Options
from .progress import Progress
from .repair import is_unrepaired
from .store import Store
from .watch import FailureWatch

_UNREPAIRABLE = Score(error="the repair gave no finite point")


class BudgetedEvaluator:
    """Evaluates a start's new points within its limits, and stores their scores in the order asked.

    ``generation`` is a batch size that is known to suit the user, for when batches must be cut.

    Attributes
    ----------
    paid, stages
        The id of every evaluation, in order; and beside it, its stage.
    """

    def __init__(
        self,
        space: Space,
        objective: Objective,
        runner: Runner,
        options: Options,
        record: RunRecord | None,
        *,
        limits: Limits,
        n_members: int,
        generation: int,
        watch: FailureWatch,
        progress: Progress,
    ) -> None:
        self.space = space
        self.limits = limits
        self.store = Store(len(space.variables), n_members, objective.widths)
        self.paid: list[int] = []
        self.stages: list[str] = []
        self.n_left_behind = 0 if record is None else record.n_left_behind
        self._record = record
        self._clock = Clock(limits, generation)
        self._progress = progress

        log = None
        self._carried: list[Logged] = []
        self._to_replay: list[Logged] = []
        if record is not None:
            log = record.log
            self._carried = _adopted(record.carried, objective, log.name)
            self._to_replay = _adopted(record.to_replay, objective, log.name)
        all_logged = self._carried + self._to_replay
        with in_bulk():
            self._replay = Replay((logged.key, logged.entry) for logged in all_logged)
        self._objective = objective
        self._evaluator = Evaluator(
            objective, runner, options, record, self._replay, watch, progress, who="The start"
        )
        # The store learns the widths only as results come, so a replay knows what it knew then.
        for logged in all_logged:
            assert log is not None
            if not self._evaluator.widths.fits(logged.entry.score):
                raise misfit(log.name, logged.entry.score, ADVICE)
            self._evaluator.expect_scores_like(logged.entry.score)

        # Where results come with their whole batch, a kill loses all of it.
        is_streamed = runner.streams and objective.one_point_a_call
        self._largest_batch = math.inf if log is None or is_streamed else generation

    @property
    def left(self) -> float:
        """Evaluations left as a method sees it, which is as when a replayed start first ran."""
        return self.limits.most - self.n_left_behind - len(self.paid)

    @property
    def room(self) -> float:
        """Evaluations that may still be paid for, beside those that the log holds."""
        return self.left - len(self._replay)

    @property
    def n_logged(self) -> int:
        return self._evaluator.n_logged

    @property
    def n_extra(self) -> int:
        """Retries, checks, and generations that were left. No method has planned for these."""
        return self._evaluator.n_retried + self._evaluator.n_checks + self.n_left_behind

    @property
    def widths(self) -> Widths:
        """The widths that a new score must have, by all that the log and the history hold."""
        return self._evaluator.widths

    @property
    def target_reached(self) -> bool:
        return self._clock.target_reached

    def is_logged(self, key: bytes) -> bool:
        return key in self._replay

    def announce(self, total: int) -> None:
        """Let the progress bar know how many evaluations to expect."""
        self._progress.expect(total)

    def require_room_in_log(self, n_evaluations: int) -> None:
        if self._record is not None:
            self._record.log.require_room(self._record.points.bytes_for(n_evaluations))

    def end_search(self) -> None:
        """Let the time and the target end nothing more. Members are evaluated regardless."""
        self._clock.stop()

    def follow_log_strictly(self) -> None:
        """Begin the method again if it leaves the log, since it gains by knowing logged points."""
        self._replay.follow_strictly()

    def remember(self, points: Sequence[Known]) -> list[int]:
        """Store the scores that known points carry, at no cost. Return the distinct points' ids."""
        scored = [known for known in points if known.score is not None]
        if not scored:
            return []
        keys = keys_of(np.array([known.code for known in scored]))
        for key, (code, score, _) in zip(keys, scored, strict=True):
            assert score is not None
            self._evaluator.expect_scores_like(score)
            if key not in self.store.ids or not score.failed:  # a later success counts
                self.store.add(key, code, score)
        return [self.store.ids[key] for key in dict.fromkeys(keys)]

    def look_for_target(self, ids: Sequence[int]) -> None:
        """End the search at its next batch if one of these points reaches the run's target."""
        if self._clock.has_target and ids:
            self._clock.note_scores(self.store.collect(ids))

    def evaluate(self, codes: Points, stage: str) -> list[int]:
        """Return the id of each point's score. Only the points that are new are evaluated."""
        keys = keys_of(codes)
        ids = self.store.ids
        for row in np.flatnonzero(is_unrepaired(codes)):
            if keys[row] not in ids:
                self.store.add(keys[row], None, _UNREPAIRABLE)

        new_rows = {key: row for row, key in enumerate(keys) if key not in ids}
        batch, book = self._batch_of(list(new_rows), codes[list(new_rows.values())], stage)
        for rows, room in self._within_the_limits(list(new_rows)):
            with self._keeping_time():
                self._evaluator.evaluate(batch, list(rows), room, book)
        return [ids[key] for key in keys]

    def _within_the_limits(self, keys: Sequence[bytes]) -> Iterator[tuple[range, float]]:
        """Yield the rows that may go out together, and the evaluations that they may cost."""
        is_unpaid = [key not in self._replay for key in keys]
        if len(keys) > self.left + self.n_extra and any(is_unpaid):
            raise ValueError(
                f"The method asked for {len(keys):,} more evaluations, but only "
                f"{int(self.left):,} of {int(self.limits.most):,} are left."
            )
        n_unpaid_before = np.cumsum([0, *is_unpaid])

        first = 0
        while first < len(keys):
            most_unpaid = n_unpaid_before[first] + max(self.room, 0)
            affordable_end = np.searchsorted(n_unpaid_before, most_unpaid, "right") - 1
            is_replaying = not is_unpaid[first]
            size = self._clock.next_batch_size(self._largest_batch, is_replaying=is_replaying)
            end = int(min(affordable_end, first + size))
            if end == first:
                raise LimitReached("the allowance was used up")
            if any(is_unpaid[first:end]):
                self.require_nothing_out(but=keys)
            # Retries must leave room for the first tries of the points that come later.
            n_unpaid_later = int(n_unpaid_before[-1] - n_unpaid_before[end])
            yield range(first, end), self.room - n_unpaid_later
            first = end

    def require_nothing_out(self, but: Sequence[bytes] = ()) -> None:
        """Raise `ReplayDiverged` if `AskTell` has points out that the method has not asked for."""
        if self._record is not None and self._record.waits_for_others(self.store.ids, set(but)):
            raise ReplayDiverged

    def wait_for(self, codes: Points, stage: str) -> None:
        """Evaluate points that are out already, whatever the limits say."""
        batch, book = self._batch_of(keys_of(codes), codes, stage)
        self._evaluator.evaluate(batch, list(range(len(codes))), self.room, book)

    def _batch_of(self, keys: Sequence[bytes], codes: Points, stage: str) -> tuple[Batch, Book]:
        def arguments(rows: list[int]) -> object:
            return self._objective.arguments(subset(codes, rows))

        def as_json(row: int) -> object:
            if self._record is None:
                return codes[row].copy()  # only a check for an outage needs it
            return self._record.points.to_json(codes[row])

        def book(row: int | None, entry: Entry) -> None:
            if row is None:
                self._book_check(entry)
            else:
                self._book(keys[row], codes[row], entry)

        batch = Batch(keys, stage, arguments, as_json, lambda row: shown(self.space, codes[row]))
        return batch, book

    @contextmanager
    def _keeping_time(self) -> Iterator[None]:
        """Tell the clock how fast the block's evaluations were, and whether one met the target."""
        began = time.monotonic()
        n_before = len(self.paid)
        n_logged_before = self.n_logged
        yield
        new_ids = self.paid[n_before:]
        self.look_for_target(new_ids)
        n_made = len(new_ids) - (self.n_logged - n_logged_before)
        self._clock.note_pace(n_made, time.monotonic() - began)

    def _book(self, key: bytes | None, code: Points, entry: Entry) -> None:
        self.paid.append(self.store.add(key, code, entry.score))
        self.stages.append(entry.stage)

    def _book_check(self, check: Entry) -> None:
        """Count a check for an outage. Its point has a score already, and keeps that."""
        if self._record is not None:
            code = np.array(self._record.points.from_json(check.x))
        else:
            code = check.x
        self._book(None, code, check)
        self.store.bar(self.paid[-1:])

    def book_logged(self, *, carried_only: bool = False) -> list[int]:
        """Count the start's logged evaluations that nobody has asked for, and return their ids."""
        n_before = len(self.paid)
        unasked = self._carried if carried_only else self._carried + self._to_replay
        for key, code, entry in unasked:
            if self._replay.is_next(key, entry):
                self._evaluator.take_logged(key)
                if entry.stage == CHECKS:
                    self._book_check(entry)
                else:  # a shared failure counts, but its point is still to be tried
                    self._book(None if entry.score.shared else key, code, entry)
        return self.paid[n_before:]

    def absorb_logged(
        self, satisfies_repair: Callable[[Points], Mask], *, carried_only: bool = False
    ) -> list[int]:
        """Do as `book_logged`, but return only the points that may still become members."""
        store = self.store
        ids = store.eligible(self.book_logged(carried_only=carried_only))
        codes, is_valid = in_space(self.space, store.points(ids))
        is_valid[is_valid] = satisfies_repair(codes[is_valid])
        store.bar(ids[k] for k in np.flatnonzero(~is_valid))
        valid_ids = store.eligible(ids)
        self.look_for_target(valid_ids)
        return valid_ids


def _adopted(evaluations: list[Logged], objective: Objective, source: str) -> list[Logged]:
    """Return logged evaluations with the objective's own constraints, or refuse them."""
    adopted = []
    for logged in evaluations:
        score = logged.entry.score
        fitted = score if score.error else objective.adopt(logged.code, score, afresh=False)
        if fitted is None or _n_constraints(fitted) < _n_constraints(score):
            raise misfit(source, score, ADVICE)
        if fitted is not score:
            logged = logged._replace(entry=replace(logged.entry, score=fitted))
        adopted.append(logged)
    return adopted


def _n_constraints(score: Score) -> int:
    return len(score.G) + len(score.H)
