"""The one way to evaluate a batch, for starts and generations: replay, run, retry and record."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, final

from .._log.records import CHECKS, Entry, Traceback
from .._log.replay import Replay, key_of_check
from .._log.run import RunRecord
from .._runners import Calls, Failure, Finished, Runner, subset
from .._scores import SHARED, Score
from . import explain
from .generators import on_a_side_stream, undisturbed
from .objective import Inputs, Job, Objective
from .options import Options
from .progress import Progress
from .watch import FailureWatch, Reference

_TRIES_OF_A_CHECK = 3
"""A simulator that fails now and then must not be taken for one that is down."""
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2

Book = Callable[[int | None, Entry], None]
"""Is told of each try of a row in the order asked, and with None of each check for an outage."""


class Batch(NamedTuple):
    """Points to evaluate. The functions take rows of it."""

    keys: Sequence[Hashable]
    """What the replay knows each point by."""
    stage: str
    arguments: Callable[[list[int]], Any]
    """Returns fresh points in the form that the objective takes."""
    as_json: Callable[[int], Any]
    """Returns a point as the log holds it."""
    shown: Callable[[int], str]
    """Returns a point as text for a message."""
    is_the_hosts: bool = False
    """Whether the points are a host's members, which the log knows by their places in the run."""


@dataclass
class _Round:
    """One try of some rows of a batch, and what has come of it so far.

    A *place* is a position among ``rows``.
    """

    batch: Batch
    rows: list[int]
    places_to_pay: list[int]
    """The points that the log does not answer."""
    room: float
    """How many more evaluations may be paid for after those."""
    is_last: bool
    batch_size: int
    arguments: Any = None
    inputs: dict[int, Inputs] = field(default_factory=dict)
    entries: dict[int, Entry] = field(default_factory=dict)
    """By row."""
    checks: dict[int, list[Entry]] = field(default_factory=dict)
    """By the row after which they were made."""
    n_reviewed: int = 0
    fatal_failures: dict[int, Failure] = field(default_factory=dict)
    is_ending: bool = False
    """Whether Ctrl-C came or the pool broke. No failure is believed from then on."""


@final
class Evaluator:
    """Evaluates batches. What ``replay`` holds of a point is used up before the point is paid for.

    Attributes
    ----------
    n_tries
        The evaluations so far, from ``first_number`` on, without the checks for an outage.
    n_logged, n_retried, n_checks
        Those that the log answered; those that were not a point's first; and the checks.
    widths
        The numbers of objectives and constraints, as far as they are known.
    """

    def __init__(
        self,
        objective: Objective,
        runner: Runner,
        options: Options,
        record: RunRecord | None,
        replay: Replay,
        watch: FailureWatch,
        progress: Progress,
        *,
        who: str,
        first_number: int = 0,
    ) -> None:
        self._objective = objective
        self._runner = runner
        self._options = options
        self._record = record
        self._log = None if record is None else record.log
        self._replay = replay
        self._watch = watch
        self._progress = progress
        self._who = who
        self.n_tries = first_number
        self.n_logged = 0
        self.n_retried = 0
        self.n_checks = 0
        self.widths = objective.widths

    def expect_scores_like(self, score: Score) -> None:
        """Refuse later scores with other widths than this one, or this one if it has others."""
        self.widths = self.widths.including(score)

    def evaluate(
        self, batch: Batch, rows: list[int], room: float = math.inf, book: Book | None = None
    ) -> dict[int, Score]:
        """Return the last score of each row. The rows must be distinct points.

        Retries and checks are made only as far as ``room`` allows, which counts all paid tries.
        """
        scores: dict[int, Score] = {}
        batch_size = len(rows)
        for n_rounds in itertools.count(1):
            places_to_pay = [k for k, row in enumerate(rows) if batch.keys[row] not in self._replay]
            room -= len(places_to_pay)
            may_retry = n_rounds <= self._options.retries
            is_last = not may_retry or room <= 0
            round_ = _Round(batch, rows, places_to_pay, room, is_last, batch_size)
            self._try(round_, book)
            room = round_.room
            for row, entry in round_.entries.items():
                scores[row] = entry.score

            rows = self._rows_to_retry(round_, may_retry)
            if not rows:
                break
            self.n_retried += len(rows)
        self._watch.close_batch(self._runner.size)
        return scores

    def take_logged(self, key: Hashable) -> Entry:
        """Count a logged evaluation that nobody has asked for, and return it."""
        entry = self._replayed(key)
        if entry.stage == CHECKS:
            self.n_checks += 1
            if entry.score.error is None:
                self._watch.confirm_failures()
        else:
            self.n_tries += 1
            self._watch.review(entry)
        return entry

    def _rows_to_retry(self, round_: _Round, may_retry: bool) -> list[int]:
        logged = []
        due = []
        for row in round_.rows:
            entry = round_.entries[row]
            if round_.batch.keys[row] in self._replay:
                logged.append(row)
            elif not entry.final and (may_retry or entry.score.shared):
                due.append(row)
        # Logged retries are free. The others are made only as far as the budget allows.
        n_affordable = int(max(min(round_.room, len(due)), 0))
        return sorted(logged + due[:n_affordable])

    def _try(self, round_: _Round, book: Book | None) -> None:
        """Get one result for each row. This is where every evaluation of the package is made."""
        # Arguments are made for logged points too, since making one may draw random numbers.
        round_.arguments = round_.batch.arguments(round_.rows)
        self._ask_the_log(round_)
        try:
            while places := self._places_to_call(round_):
                with self._calling(round_, places) as (job, calls):
                    for finished in calls:
                        self._record_call(round_, places, job, finished)
                        if round_.fatal_failures or self._watch.should_pause:
                            calls.stop()
        finally:
            self._count(round_, book)
        if round_.fatal_failures:
            raise explain.fatal_error(
                round_.fatal_failures,
                [row for row in round_.rows if row not in round_.entries],
                round_.batch.shown,
                who=self._who,
                objective=self._objective,
                runner=self._runner,
                has_worked=self._watch.has_worked,
            )

    def _ask_the_log(self, round_: _Round) -> None:
        batch = round_.batch
        if round_.places_to_pay:
            self._replay.require_on_path(batch.keys, self.n_tries + round_.places_to_pay[-1])
            self._progress.show()
        for row in round_.rows:
            if batch.keys[row] in self._replay:
                entry = self._replayed(batch.keys[row])
                round_.entries[row] = replace(entry, stage=batch.stage)

    def _places_to_call(self, round_: _Round) -> list[int]:
        """Review the failures so far, and return the points that are still to be paid for."""
        if round_.fatal_failures:
            return []
        if self._options.skip_errors:
            self._review(round_)
        places = [k for k in round_.places_to_pay if round_.rows[k] not in round_.entries]
        if self._watch.should_look_elsewhere:  # this order leaps about among the points
            places.sort(key=lambda place: place * _GOLDEN_RATIO % 1)
        return places

    @contextmanager
    def _calling(self, round_: _Round, places: list[int]) -> Iterator[tuple[Job, Calls]]:
        """Begin the calls. If the block is left early, those that have finished are still kept."""
        arguments = subset(round_.arguments, places)
        if self._record is not None:
            self._record.prepare_to_pay()
            for place, argument in zip(places, arguments, strict=True):
                round_.inputs[place] = self._objective.inputs_in(argument)
        with self._random_stream():
            job = self._objective.job(arguments, self._runner)
            with job.context:
                calls = self._runner.start(job.function, job.tasks)
                try:
                    yield job, calls
                except BaseException as error:
                    if isinstance(error, KeyboardInterrupt):
                        round_.is_ending = True
                    for finished in calls.abandon():
                        self._record_call(round_, places, job, finished)
                    raise

    def _count(self, round_: _Round, book: Book | None) -> None:
        self.n_tries += len(round_.entries)
        if book is None:
            return
        for row in sorted(round_.entries):
            book(row, round_.entries[row])
            for check in round_.checks.get(row, ()):
                book(None, check)

    def _replayed(self, key: Hashable) -> Entry:
        entry = self._replay.take(key)
        self.n_logged += 1
        if not entry.score.failed:
            self._watch.note_success()
        self._progress.count(entry.score)
        return entry

    def _random_stream(self) -> AbstractContextManager[None]:
        """Keep calls that a replay would not make from moving the host's random generators."""
        if not (self._options.logs_whole_run or self._runner.is_cluster):
            return nullcontext()
        if self._log is None:
            return on_a_side_stream(self.n_tries)
        return on_a_side_stream(len(self._log.entries))

    def _record_call(self, round_: _Round, places: list[int], job: Job, finished: Finished) -> None:
        points = job.points_in(finished.task)
        outcome = job.outcome_of(finished)
        if isinstance(outcome, Failure):
            for point in points:
                self._record_failure(round_, places[point], outcome, finished.seconds)
        else:
            for point, score in zip(points, outcome, strict=True):
                self._record_score(round_, places[point], score)
        if finished.changed_itself:
            explain.warn_of_lost_state()

    def _record_failure(
        self, round_: _Round, place: int, failure: Failure, seconds: float | None
    ) -> None:
        if failure.interrupted or failure.of_pool:
            round_.is_ending = True
        row = round_.rows[place]
        if round_.is_ending or (round_.is_last and not self._options.skip_errors):
            round_.fatal_failures[row] = failure
            return
        marks = {SHARED: True} if failure.n_points > 1 else None
        self._record_score(round_, place, Score(error=failure.text, extra=marks, seconds=seconds))
        if self._watch.is_new_kind(failure):
            if self._log is not None:
                self._log.note_traceback(Traceback(failure.kind, failure.report))
            hint = self._objective.hint(failure, self._watch.has_worked)
            explain.warn_of_first_failure(failure, round_.batch.shown(row), hint, self._options)

    def _record_score(self, round_: _Round, place: int, score: Score) -> None:
        failed = score.failed
        if failed and round_.is_ending:  # Ctrl-C may well be the cause
            return
        self.expect_scores_like(score)
        if not failed:
            self._watch.note_success()

        row = round_.rows[place]
        is_final = not failed or round_.is_last or score.infeasible
        entry = Entry(None, score, round_.batch.stage, self.n_tries + place, is_final)
        if round_.batch.is_the_hosts:
            entry.place = entry.number
        round_.entries[row] = entry
        if self._log is not None:
            entry.x = round_.batch.as_json(row)
            round_.inputs[place].describe(entry)
            self._log.write(entry)
        self._progress.count(score)
        self._watch.note_arrival(entry)

    def _review(self, round_: _Round) -> None:
        """Go through the results in the order asked, and check for an outage where that is due."""
        watch = self._watch
        if watch.is_hopeless:
            assert watch.first_failure is not None
            errors = self._void_the_outage()
            raise explain.hopeless_error(watch.first_failure, len(errors), self._objective)

        paid_places = set(round_.places_to_pay)
        has_reference = False
        for place in range(round_.n_reviewed, len(round_.rows)):
            entry = round_.entries.get(round_.rows[place])
            if entry is None:
                return
            round_.n_reviewed += 1
            if not (has_reference or entry.score.failed):
                watch.remember(self._reference(round_, place, entry))
                has_reference = True
            is_a_repeat = round_.batch.is_the_hosts and entry.place != self.n_tries + place
            if not is_a_repeat:  # a logged answer from another time says nothing about now
                watch.review(entry)
            if entry.score.error is not None:
                self._check_if_due(round_, place, was_paid=place in paid_places)

    def _reference(self, round_: _Round, place: int, entry: Entry) -> Reference:
        batch_of_one = copy.deepcopy(round_.arguments[place : place + 1])
        if not round_.batch.is_the_hosts:
            entry = replace(entry, x=round_.batch.as_json(round_.rows[place]))
        return Reference(self._objective, self._runner, batch_of_one, entry)

    def _check_if_due(self, round_: _Round, place: int, *, was_paid: bool) -> None:
        number = self.n_tries + place
        key = key_of_check(number)
        ends_hosts_batch = round_.batch.is_the_hosts and place == len(round_.rows) - 1
        whole_batch = round_.batch_size if ends_hosts_batch else None
        checks = round_.checks.setdefault(round_.rows[place], [])
        while key in self._replay:
            checks.append(self.take_logged(key))
        if was_paid and round_.room >= 1 and self._watch.is_check_due(whole_batch):
            self._check(round_, number, checks)

    def _check(self, round_: _Round, number: int, checks: list[Entry]) -> None:
        """Evaluate the reference again. If it fails now, end with the cause."""
        reference = self._watch.reference
        assert reference is not None
        for _ in range(int(min(_TRIES_OF_A_CHECK, round_.room))):
            failure, score = self._evaluate_again(reference)
            place = number if round_.batch.is_the_hosts else None
            entry = replace(reference.entry, score=score, stage=CHECKS, number=number, place=place)
            checks.append(entry)
            round_.room -= 1
            self.n_checks += 1
            if self._log is not None:
                self._log.write(entry)
            self._progress.count(score)
            if failure is None:
                self._watch.confirm_failures()
                return
            self._watch.note_arrival(entry)
        assert failure is not None
        errors = self._void_the_outage()
        raise explain.outage_error(failure, len(errors), has_log=self._log is not None)

    def _evaluate_again(self, reference: Reference) -> tuple[Failure | None, Score]:
        with undisturbed():
            job = reference.objective.job(copy.deepcopy(reference.batch_of_one), reference.runner)
            with job.context:
                (finished,) = reference.runner.start(job.function, job.tasks)
                outcome = job.outcome_of(finished)
        if not isinstance(outcome, Failure):
            return None, outcome[0]
        if outcome.interrupted:
            raise KeyboardInterrupt("An evaluation was interrupted.") from outcome.error
        return outcome, Score(error=outcome.text, seconds=finished.seconds)

    def _void_the_outage(self) -> list[Entry]:
        errors = self._watch.take_outage()
        if self._record is not None:
            self._record.forget_failures(errors)
        return errors
