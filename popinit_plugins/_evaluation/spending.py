"""Paying for evaluations: the limits, the log, retries, errors and progress."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np

from .._checks import add_note
from .._space import Points, Space
from .._space.values import shown
from .limits import LimitReached, Limits
from .log import Log
from .objective import Failure, Objective
from .progress import Progress, Tick
from .scores import Score
from .store import Store


@dataclass
class Spender:
    """Evaluates new points, and puts their scores in the store in the order asked."""

    space: Space
    objective: Objective
    store: Store
    limits: Limits
    generation: int
    """A batch size that is known to suit the user, for when batches must be cut."""
    skip_errors: bool
    retries: int
    log: Log | None
    progress: Progress | None

    paid: list[int] = field(default_factory=list, init=False)
    """The id of every evaluation, in order; and beside it, its stage."""
    stages: list[str] = field(default_factory=list, init=False)
    n_logged: int = field(default=0, init=False)
    n_retried: int = field(default=0, init=False)
    total: int | None = field(default=None, init=False)
    """For the progress bar."""
    watching: bool = field(default=True, init=False)
    """Whether the time and the target still end the search. Members are evaluated regardless."""
    target_reached: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self._began, self._seconds_each = time.monotonic(), np.inf
        self._display = ExitStack()
        self.objective.attach(self.store, self.log)
        self._tick: Tick | None = None

    def close(self) -> None:
        self._display.close()

    @property
    def left(self) -> float:
        return self.limits.most - len(self.paid)

    def evaluate(self, keys: Sequence[bytes], codes: Points, stage: str) -> None:
        if len(keys) > self.left + self.n_retried:
            raise ValueError(
                f"The method asked for {len(keys):,} more evaluations, but only "
                f"{int(self.left):,} of {int(self.limits.most):,} are left."
            )
        done = 0
        while done < len(keys):
            size = min(len(keys) - done, self._next_size())
            rows, began = list(range(done, done + int(size))), time.monotonic()
            done += len(rows)
            unlogged = len(self.paid) - self.n_logged
            for tries_left in range(self.retries, -1, -1):
                self._try(keys, codes, rows, stage, last=not tries_left)
                if not tries_left:
                    break
                failed = [i for i in rows if self.store.scores[self.store.ids[keys[i]]].failed]
                # The rest of the batch comes before any second try.
                rows = failed[: int(np.clip(self.left - (len(keys) - done), 0, len(failed)))]
                if not rows:
                    break
                self.n_retried += len(rows)
            if made := len(self.paid) - self.n_logged - unlogged:
                self._seconds_each = (time.monotonic() - began) / made

    def _next_size(self) -> float:
        """How many points may go out at once, or `LimitReached`."""
        if self.left <= 0:
            raise LimitReached("retries used up the budget")
        size = self.left
        if self.log and not self.objective.streams:  # a kill loses the whole batch
            size = min(size, self.generation)
        if not self.watching:
            return size
        seconds = self.limits.seconds - (time.monotonic() - self._began)
        if self.target_reached or seconds <= 0:
            self.watching = False
            raise LimitReached("the target was reached" if self.target_reached else "time was up")
        if self.limits.target > -np.inf:
            return min(size, self.generation)
        if seconds < np.inf:
            return min(size, max(self.generation, seconds / 2 // max(self._seconds_each, 1e-9)))
        return size

    def _try(
        self, keys: Sequence[bytes], codes: Points, rows: list[int], stage: str, last: bool
    ) -> None:
        results: dict[int, Score] = {}
        fatal: list[tuple[int, Failure]] = []
        if self.progress and not self._tick:
            self._tick = self._display.enter_context(self.progress("start", self.total))

        def accept(row: int, score: Score) -> None:
            self.store.check(score)
            results[row] = score
            if self._tick:
                self._tick(1)

        def receive(i: int, result: Score | Failure) -> bool:
            if isinstance(result, Failure):
                if not self.skip_errors and (last or self.left <= len(keys) - rows[0]):
                    fatal.append((unknown[i], result))
                    return False
                result = Score(error=result.text)
            accept(unknown[i], result)
            if self.log:
                self.log.write(codes[unknown[i]], result)
            return not fatal

        try:
            for row in rows if self.log else ():
                if self.log and (score := self._replayed(self.log, keys[row], codes[row])):
                    accept(row, score)
                    self.n_logged += 1
            if unknown := [row for row in rows if row not in results]:
                if self.log:
                    self.log.require_replayed(but_for=keys)
                self.objective.evaluate(
                    codes if len(unknown) == len(codes) else codes[unknown], receive
                )
        finally:
            for row in sorted(results):
                self.paid.append(self.store.add(keys[row], codes[row], results[row]))
            self.stages += [stage] * len(results)
        if fatal:
            row, failure = min(fatal, key=lambda pair: pair[0])
            raise self._explained(failure, codes[row])
        self.notice_target(self.paid[-len(results) :])

    def _replayed(self, log: Log, key: bytes, code: Points) -> Score | None:
        score = log.replayed(key)
        if score is not None and score.error is None:
            adopted = self.objective.adopt(code, score, afresh=False)
            if adopted is None or self.objective.n_obj not in (None, len(score.F)):
                raise ValueError(
                    f"The log {log.file.path} has {len(score.F)} objective and "
                    f"{len(score.G) + len(score.H)} constraint values a point, unlike this "
                    "problem. Choose another path."
                )
            return adopted
        return score

    def notice_target(self, ids: Sequence[int]) -> None:
        if self.limits.target > -np.inf and len(scores := self.store.collect(ids)):
            hit = (scores.F.min(axis=1) <= self.limits.target) & (scores.violation == 0)
            self.target_reached |= bool(hit.any())

    def _explained(self, failure: Failure, code: Points) -> BaseException:
        where = f"the point {shown(self.space, code)}"
        if failure.n_points > 1:
            where = f"a batch of {failure.n_points:,} points, which begins with {where}"
        advice = 'Pass on_error="skip" to replace such points, or retries= to try them again.'
        add_note(failure.error, f"The start was evaluating {where}. {advice}")
        return failure.error
