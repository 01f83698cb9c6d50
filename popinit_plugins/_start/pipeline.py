"""The one path from a request to a population.

With a log, a start may take several attempts:

- If the same call has finished before, its members are recalled.
- Otherwise the method runs, and the start's logged evaluations are replayed.
- If that would leave the logged generations, those become history, and count against the limit.
- If the method asks for other points, it begins again, with the logged ones carried over.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

from .._checks import VERSION
from .._evaluation.watch import AllFailed
from .._log.as_json import from_json, to_json
from .._log.points import PointFormat
from .._log.records import DAMAGE, Opening
from .._log.replay import ReplayDiverged
from .._log.run import RunRecord
from .attempt import Attempt, Outcome
from .finish import Finish, digest_of_points
from .known import History, read_history, read_include
from .related import read_related
from .report import note_if_unpaid
from .request import Request
from .result import Start, start_of


class Pipeline:
    """Makes one population. Known solutions come first, then the method's points in order.

    Attributes
    ----------
    record
        That of the run, or None without a log.
    attempt
        The present one. `AskTell` reads it while the method waits for results.
    """

    attempt: Attempt

    def __init__(self, request: Request) -> None:
        self._request = request
        notes: list[str] = []
        self._include = read_include(request, notes)
        history = read_history(request)
        self._related = read_related(request, history.notes)
        self._history = History(history.points, notes + history.notes)
        self.record = _record_of(request)

    def run(self) -> Outcome:
        record = self.record
        if record is None:
            with self._next_attempt() as attempt:
                members = attempt.search()
            return attempt.outcome(members)

        with self.holding_the_log():
            may_forget = record.has_failures
            while True:
                finish = self._finish(record)
                try:
                    with self._next_attempt() as attempt:
                        members = finish.recall(attempt)
                        if not (members or finish.must_leave_generations):
                            members = attempt.search()
                            finish.write(attempt, members)
                    if members:
                        return self._with_a_note_if_unpaid(attempt.outcome(members), record)
                    record.reopen(diverged=True, leaves_generations=True)
                except ReplayDiverged:
                    self._carry_over(record)
                except AllFailed:
                    if not may_forget:
                        raise
                    # Nothing else came, and whatever made the logged points fail may have passed.
                    may_forget = False
                    record.forget_failures()
                self._begin_again(record)

    def start(self) -> Start:
        """Make the population, as plain arrays."""
        outcome = self.run()
        return start_of(self._request.space, outcome.codes, outcome.scores, outcome.report)

    def _finish(self, record: RunRecord) -> Finish:
        return Finish(self._request, self._include, self._history.points, self._related, record)

    def _with_a_note_if_unpaid(self, outcome: Outcome, record: RunRecord) -> Outcome:
        if not self._request.runner.hands_out:  # each of AskTell's processes reads the whole log
            note_if_unpaid(outcome.report, record)
        return outcome

    def _next_attempt(self) -> Attempt:
        self.attempt = Attempt(
            self._request, self._include, self._history, self._related, self.record
        )
        return self.attempt

    @contextmanager
    def holding_the_log(self) -> Iterator[RunRecord]:
        """Lock the log, and find the request's start in it."""
        request = self._request
        record = self.record
        assert record is not None
        self._points = PointFormat(request.space)
        record.hold(request.objective.signature(self._points), exactly=True)
        with closing(record.log):
            if not request.seeded:
                self._take_seed_from(record)
            self._seed = request.rng.bit_generator.state
            self._begin_again(record)
            if record.older_finishes() and self._finish(record).has_taken_another_runs_start:
                record.disown_older_starts()
                self._begin_again(record)
            yield record

    def _take_seed_from(self, record: RunRecord) -> None:
        opening = record.last_opening(self._request.method._continues)
        if opening is None:
            return
        generator = self._request.rng.bit_generator
        try:
            state = from_json(opening.seed)
            if state["bit_generator"] == generator.state["bit_generator"]:
                generator.state = state
        except DAMAGE:
            raise ValueError(f"The seed in the log {record.log.path} is damaged.") from None

    def _begin_again(self, record: RunRecord) -> None:
        request = self._request
        request.rng.bit_generator.state = self._seed
        opening = Opening(
            request.method.label,
            VERSION,
            to_json(self._seed),
            request.runner.size,
            size=int(request.n),
            include=digest_of_points(self._include),
        )
        record.open_start(opening, request.method._continues)
        record.read_points(self._points)

    def _carry_over(self, record: RunRecord) -> None:
        """Prepare an attempt in which the method knows from the outset all that is paid for."""
        self._begin_again(record)
        codes_out = record.codes_out()
        if len(codes_out):
            self.attempt = Attempt(self._request, [], History([], []), self._related[:0], record)
            with self.attempt:
                self.attempt.wait_for(codes_out)
        record.reopen(diverged=True)


def _record_of(request: Request) -> RunRecord | None:
    options = request.options
    if options.log is None:
        return None
    if request.run is not None and options.logs_whole_run:
        return request.run.record
    shared = request.runner.hands_out
    return RunRecord(options.log, retry_failed=options.retry_failed, shared=shared)
