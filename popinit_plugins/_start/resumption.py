"""What a log means for a start.

- If the same call has finished before, its members are recalled.
- Otherwise the method runs, and the start's logged evaluations are replayed.
- If the method then asks for other points, it begins again, with the logged ones carried over.
- The evaluations of other starts and of the generations are history.
"""

from __future__ import annotations

from contextlib import closing
from typing import Any

from .._checks import VERSION
from .._evaluation.watch import AllFailed
from .._log.account import Account, sections_of
from .._log.as_json import from_json, to_json
from .._log.log import Log
from .._log.points import PointFormat
from .._log.records import DAMAGE, Opening
from .._log.replay import ReplayDiverged
from .._scores import Widths
from .attempt import Attempt, Outcome
from .finish import Finish
from .known import History, read_history, read_include
from .request import Request


def open_log(request: Request) -> Log:
    """Open the request's log for writing, or refuse one that is about another problem."""
    log = Log(request.options.log, write=True, shared=request.runner.hands_out)
    try:
        log.claim(request.objective.signature(PointFormat(request.space)), exactly=True)
    except BaseException:
        log.close()
        raise
    return log


def take_seed_from(log: Log, request: Request) -> None:
    """Unless the user chose the seed, set the generator to that of the method's last start."""
    sections = sections_of(log, request.method._continues)
    if request.seeded or not sections:
        return
    generator = request.rng.bit_generator
    try:
        state = from_json(sections[-1].opening.seed)
        if state["bit_generator"] == generator.state["bit_generator"]:
            generator.state = state
    except DAMAGE:
        raise ValueError(f"The seed in the log {log.path} is damaged.") from None


def open_account(log: Log, request: Request) -> Account:
    """Return the account of the start that has the request's method and present seed."""
    method = request.method
    seed = to_json(request.rng.bit_generator.state)
    opening = Opening(method.label, VERSION, seed, request.runner.size)
    return Account(log, request.space, opening, method._continues, waits=request.runner.hands_out)


class Resumption:
    """Makes a start that has a log, in as many attempts as that takes.

    Attributes
    ----------
    account
        That of the present attempt. `AskTell` reads it while the method waits for results.
    """

    account: Account
    _attempt: Attempt
    _seed: Any

    def __init__(self, request: Request) -> None:
        self._request = request

    @property
    def widths(self) -> Widths:
        """The widths that the next score must have."""
        return self._attempt.widths

    def run(self) -> Outcome:
        request = self._request
        self._include = read_include(request)
        self._history = read_history(request)
        with closing(open_log(request)) as log:
            if request.run is not None and request.options.logs_whole_run:
                request.run.prepare_log(log)
            elif request.options.retry_failed or log.has_only_errors:
                log.forget_failures()
            take_seed_from(log, request)
            self._seed = request.rng.bit_generator.state
            self._begin_again(log)
            if self._has_finished_with_nothing():
                self._forget_failures(log)
            has_old_failures = any(entry.score.failed for entry in log.believed(log.entries))

            while True:
                try:
                    return self._make_attempt()
                except ReplayDiverged:
                    self._carry_over(log)
                except AllFailed:
                    if not has_old_failures:
                        raise
                    has_old_failures = False
                    self._forget_failures(log)

    def _begin_again(self, log: Log) -> None:
        self._request.rng.bit_generator.state = self._seed
        self.account = open_account(log, self._request)

    def _has_finished_with_nothing(self) -> bool:
        """Tell whether the start has finished, although all of its evaluations failed."""
        own = self.account.carried + self.account.to_replay
        if not (own and self.account.finishes()):
            return False
        return not any(logged.entry.score.is_informative for logged in own)

    def _forget_failures(self, log: Log) -> None:
        """Have the logged failures tried again. Nothing else came, and their cause may be gone."""
        log.forget_failures()
        self._begin_again(log)

    def _carry_over(self, log: Log) -> None:
        """Prepare an attempt in which the method knows from the outset all that is paid for."""
        self._begin_again(log)
        codes_out = self.account.codes_out()
        if len(codes_out):
            self._attempt = Attempt(self._request, [], History([], []), self.account)
            with self._attempt:
                self._attempt.wait_for(codes_out)
        self.account.end_attempt()
        self._begin_again(log)

    def _make_attempt(self) -> Outcome:
        finish = Finish(self._request, self._include, self._history.points, self.account)
        self._attempt = Attempt(self._request, self._include, self._history, self.account)
        with self._attempt as attempt:
            members = finish.recall(attempt)
            if not members:
                members = attempt.search()
                finish.record(attempt, members)
        return attempt.outcome(members)
