"""The runner whose results come from `AskTell.tell`.

A method calls its scorer and waits for the answer, so it runs on a thread of its own. That thread
and the user's take turns: only one of them is ever running.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from .._evaluation.objective import Job, Objective
from .._log.run import RunRecord
from .._runners import Calls, Finished, Runner
from .._scores import Score, Widths
from .._space import Points
from .pipeline import Pipeline
from .request import Request
from .result import Start

Answer = dict[int, Score]
"""Scores by row of the question. An empty answer says only that the question has been asked."""


class Question(NamedTuple):
    """The points that the method waits for."""

    codes: Points
    is_asked: bool
    """Whether the user has been given them."""


class _Abandoned(BaseException):
    """Ends the method's thread once nobody can answer it."""


class ToldObjective(Objective):
    """The tasks are the points' codes, and the results that the user tells are scores already."""

    missing = ""

    def job(self, arguments: Any, runner: Runner) -> Job:
        return Job(_never_called, arguments, lambda task, score: [score])


def _never_called(code: Points) -> None:
    raise AssertionError("Only the user evaluates the points of AskTell.")


class HandingOut(Runner):
    """The runner of an `AskTell` that only writes to its log, and asks nothing."""

    hands_out = True


class Conversation(HandingOut):
    """Runs a start up to each of its questions. ``make_request`` is given this runner."""

    def __init__(self, make_request: Callable[[Runner], Request]) -> None:
        self._pipeline = Pipeline(make_request(self))
        self._questions: SimpleQueue[Question | Start | BaseException] = SimpleQueue()
        self._answers: SimpleQueue[Answer | None] = SimpleQueue()
        self._latest: Question | Start | BaseException | None = None
        threading.Thread(target=self._serve, daemon=True).start()

    # These run on the user's thread.

    @property
    def record(self) -> RunRecord:
        assert self._pipeline.record is not None
        return self._pipeline.record

    @property
    def widths(self) -> Widths:
        return self._pipeline.attempt.widths

    def has_ended_with(self, kind: type[BaseException]) -> bool:
        return isinstance(self._latest, kind)

    def state(self) -> Question | Start:
        """Wait for the method's question or its population, and raise whatever has ended it."""
        if self._latest is None:  # it is still None if Ctrl-C came while the method was thinking
            self._latest = self._questions.get()
        if isinstance(self._latest, BaseException):
            raise self._latest
        return self._latest

    def answer(self, answer: Answer) -> None:
        """Answer the question, and wait until the method has its next one."""
        self._latest = None
        self._answers.put(answer)
        self.state()

    def abandon(self) -> None:
        """Let the method's thread end."""
        self._answers.put(None)

    # These run on the method's thread.

    def start(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Calls:
        return _ToldCalls(self.put_question, tasks)

    def put_question(self, codes: Points) -> Answer:
        """Pass points to the user's thread, and wait. Meanwhile others may open the log."""
        record = self.record
        question = Question(codes, record.has_handed_out(codes))
        record.log.close()
        self._questions.put(question)
        answer = self._answers.get()
        if answer is None:
            raise _Abandoned
        record.hand_out(codes)
        return answer

    def _serve(self) -> None:
        try:
            self._questions.put(self._pipeline.start())
        except BaseException as error:
            self._questions.put(error)


class _ToldCalls(Calls):
    """Its function takes all the points that are left, and answers for any of them."""

    def __iter__(self) -> Iterator[Finished]:
        codes = np.asarray(self._tasks)
        rows_left = np.arange(len(codes))
        while len(rows_left):
            answer = self._function(codes[rows_left])
            for k, score in answer.items():
                yield Finished(int(rows_left[k]), score)
            rows_left = np.delete(rows_left, list(answer))
