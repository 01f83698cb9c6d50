"""The one way to evaluate a batch, for starts and generations: replay, run, retry and record."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, final

from .._log.log import Log
from .._log.points import point_key
from .._log.records import Entry
from .._log.replay import Replay
from .._runners import Failure, Finished, Runner, subset
from .._scores import SHARED, Score
from .explain import explained
from .generators import on_a_side_stream
from .objective import Job, Objective
from .options import Options
from .progress import Progress

Book = Callable[[int, Entry], None]
"""Is told of each try of a row, in the order asked, even if an error ends the batch."""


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


@dataclass
class _Round:
    """One try of some rows of a batch, and what has come of it so far."""

    batch: Batch
    rows: list[int]
    places_to_pay: list[int]
    """The positions, among ``rows``, of the points that the log does not answer."""
    is_last: bool
    entries: dict[int, Entry] = field(default_factory=dict)
    fatal_failures: dict[int, Failure] = field(default_factory=dict)
    seen: dict[int, Any] = field(default_factory=dict)
    """By place, what the function is given, where that may not be the point's variables."""
    is_ending: bool = False
    """Whether Ctrl-C came or the pool broke. No failure is believed from then on."""


@final
class Evaluator:
    """Evaluates batches. What ``replay`` holds of a point is used up before the point is paid for.

    Attributes
    ----------
    n_tries, n_logged, n_retried
        All evaluations so far; those that the log answered; those that were not a point's first.
    widths
        The numbers of objectives and constraints, as far as they are known.
    has_worked
        Whether any evaluation has succeeded.
    """

    def __init__(
        self,
        objective: Objective,
        runner: Runner,
        options: Options,
        log: Log | None,
        replay: Replay,
        *,
        who: str,
        progress: Progress | None = None,
        has_worked: bool = False,
    ) -> None:
        self._objective = objective
        self._runner = runner
        self._options = options
        self._log = log
        self._replay = replay
        self._who = who
        self._progress = progress or Progress()
        self.n_tries = 0
        self.n_logged = 0
        self.n_retried = 0
        self.widths = objective.widths
        self.has_worked = has_worked

    def expect_scores_like(self, score: Score) -> None:
        """Refuse later scores with other widths than this one, or this one if it has others."""
        self.widths = self.widths.including(score)

    def evaluate(
        self, batch: Batch, rows: list[int], room: float = math.inf, book: Book | None = None
    ) -> dict[int, Score]:
        """Return the last score of each row. The rows must be distinct points.

        Failures are tried again only as far as ``room`` allows, which counts all paid tries.
        """
        scores: dict[int, Score] = {}
        for n_rounds in itertools.count(1):
            places_to_pay = [k for k, row in enumerate(rows) if batch.keys[row] not in self._replay]
            room -= len(places_to_pay)
            may_retry = n_rounds <= self._options.retries
            round_ = _Round(batch, rows, places_to_pay, is_last=not may_retry or room <= 0)
            self._try(round_, book)
            for row, entry in round_.entries.items():
                scores[row] = entry.score

            rows = self._rows_to_retry(round_, may_retry, room)
            if not rows:
                break
            self.n_retried += len(rows)
        return scores

    def take_logged(self, key: Hashable) -> Entry:
        """Count a logged try that nobody has asked for, and return it."""
        self.n_tries += 1
        return self._replayed(key)

    def _rows_to_retry(self, round_: _Round, may_retry: bool, room: float) -> list[int]:
        logged = []
        due = []
        for row in round_.rows:
            entry = round_.entries[row]
            if round_.batch.keys[row] in self._replay:
                logged.append(row)
            elif not entry.final and (may_retry or entry.score.shared):
                due.append(row)
        # Logged retries are free. The others are made only as far as the budget allows.
        n_affordable = int(max(min(room, len(due)), 0))
        return sorted(logged + due[:n_affordable])

    def _try(self, round_: _Round, book: Book | None) -> None:
        """Get one result for each row: from the log where it has one, and else by a call."""
        batch = round_.batch
        # Arguments are made for logged points too, since making one may draw random numbers.
        arguments = batch.arguments(round_.rows)
        if round_.places_to_pay:
            self._replay.require_on_path(batch.keys, self.n_tries + round_.places_to_pay[-1])
            self._progress.show()

        for row in round_.rows:
            if batch.keys[row] in self._replay:
                entry = self._replayed(batch.keys[row])
                round_.entries[row] = replace(entry, stage=batch.stage)
        try:
            if round_.places_to_pay:
                self._pay(round_, subset(arguments, round_.places_to_pay))
        finally:
            self.n_tries += len(round_.entries)
            if book is not None:
                for row in sorted(round_.entries):
                    book(row, round_.entries[row])

        if round_.fatal_failures:
            raise explained(
                round_.fatal_failures,
                [row for row in round_.rows if row not in round_.entries],
                batch.shown,
                who=self._who,
                objective=self._objective,
                has_worked=self.has_worked,
            )

    def _replayed(self, key: Hashable) -> Entry:
        entry = self._replay.take(key)
        self.n_logged += 1
        if not entry.score.failed:
            self.has_worked = True
        self._progress.count_one()
        return entry

    def _pay(self, round_: _Round, arguments: Any) -> None:
        """Make the calls, and record each result as soon as it arrives."""
        if self._log is not None:
            self._log.prepare_to_write()
            for place, argument in zip(round_.places_to_pay, arguments, strict=True):
                round_.seen[place] = self._objective.as_seen(argument)
        with self._random_stream():
            job = self._objective.job(arguments, self._runner)
            with job.context:
                calls = self._runner.start(job.function, job.tasks)
                try:
                    for finished in calls:
                        self._receive(round_, job, finished)
                        if round_.fatal_failures:
                            calls.stop()
                except BaseException as error:
                    if isinstance(error, KeyboardInterrupt):
                        round_.is_ending = True
                    for finished in calls.abandon():  # these are paid for, so keep them
                        self._receive(round_, job, finished)
                    raise

    def _random_stream(self) -> AbstractContextManager[None]:
        """Keep calls that a replay would not make from moving the host's random generators."""
        if not (self._options.logs_whole_run or self._runner.is_cluster):
            return nullcontext()
        if self._log is None:
            return on_a_side_stream(self.n_tries)
        return on_a_side_stream(len(self._log.entries))

    def _receive(self, round_: _Round, job: Job, finished: Finished) -> None:
        task, result = finished
        points = range(task, task + 1) if job.points_of is None else job.points_of[task]
        if isinstance(result, Failure):
            failure = replace(result, n_points=max(result.n_points, len(points)))
            for point in points:
                self._record_failure(round_, round_.places_to_pay[point], failure)
            return
        for point, score in zip(points, job.scores_in(task, result), strict=False):
            self._record(round_, round_.places_to_pay[point], score)

    def _record_failure(self, round_: _Round, place: int, failure: Failure) -> None:
        if failure.interrupted or failure.of_pool:
            round_.is_ending = True
        if round_.is_ending or (round_.is_last and not self._options.skip_errors):
            round_.fatal_failures[round_.rows[place]] = failure
            return
        marks = {SHARED: True} if failure.n_points > 1 else None
        self._record(round_, place, Score(error=failure.text, extra=marks))

    def _record(self, round_: _Round, place: int, score: Score) -> None:
        failed = score.failed
        if failed and round_.is_ending:  # Ctrl-C may well be the cause
            return
        self.expect_scores_like(score)
        if not failed:
            self.has_worked = True

        row = round_.rows[place]
        batch = round_.batch
        is_final = not failed or round_.is_last or score.infeasible
        x = None if self._log is None else batch.as_json(row)
        entry = Entry(x, score, batch.stage, self.n_tries + place, is_final)
        round_.entries[row] = entry
        if self._log is not None:
            seen = round_.seen[place]
            if seen is not None and point_key(seen) != point_key(x):
                entry.seen = seen
            self._log.write(entry)
        self._progress.count_one()
