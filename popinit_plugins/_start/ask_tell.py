"""A start whose evaluations are made elsewhere.

A method calls its scorer and waits for the answer, so it runs on a thread of its own. That thread
and the user's take turns: only one of them is ever running.
"""

from __future__ import annotations

import copy
import os
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import as_generator, require_callable
from .._evaluation.log import Log
from .._evaluation.objective import Objective, Receiver
from .._evaluation.repair import pointwise
from .._evaluation.scores import Score
from .._evaluation.store import Store
from .._methods.base import Method
from .._space import Points
from .._space.bounds import read_bounds
from .._space.values import decode
from .initialize import run_to_start
from .request import Options, Request, stated_limits
from .result import Start
from .told import told_scores


class _Abandoned(BaseException):
    """Ends the method's thread once nobody can answer it."""


class _Question(NamedTuple):
    codes: Points
    like: Score | None
    asked: bool


_ASKED = object()


class _Elsewhere(Objective):
    """Passes each batch to the user's thread, and waits. Meanwhile others may open the log."""

    missing = ""

    def __init__(self) -> None:
        self.questions: SimpleQueue[_Question | Start | BaseException] = SimpleQueue()
        self.answers: SimpleQueue[Any] = SimpleQueue()

    def attach(self, store: Store, log: Log | None) -> None:
        self._store, self._log = store, log

    def evaluate(self, codes: Points, receive: Receiver) -> None:
        asked = self._log is not None and self._log.was_asked(codes)
        while True:
            with self._log_released():
                self.questions.put(_Question(codes, self._store.example, asked))
                if (answer := self.answers.get()) is None:
                    raise _Abandoned
            if answer is not _ASKED:
                break
            asked = True
            if self._log:
                self._log.write_asked(codes)
        for i, score in enumerate(answer):
            receive(i, score)

    @contextmanager
    def _log_released(self) -> Iterator[None]:
        if self._log:
            self._log.close()
        yield
        if self._log:
            self._log.file.lock()

    def serve(self, request: Request) -> None:
        try:
            self.questions.put(run_to_start(request))
        except BaseException as error:
            self.questions.put(error)


class AskTell:
    """Make a first generation with an objective that lives elsewhere: a queue, a lab.

    It gives the same population as `initialize`, and its arguments mean the same. With ``log``,
    every round may be a new process that makes the same call.

    Examples
    --------
    >>> from popinit_plugins import AskTell, Opposition
    >>> steps = AskTell(Opposition(), [(-5, 5)] * 3, 10, rng=1)
    >>> while (X := steps.ask()) is not None:
    ...     steps.tell((X**2).sum(axis=1))
    >>> steps.start.X.shape, steps.start.n_eval
    ((10, 3), 20)
    """

    def __init__(
        self,
        method: Method,
        bounds: Any,
        n: int,
        *,
        include: Any = None,
        repair: Callable[[Any], Any] | None = None,
        run_budget: int | None = None,
        rng: int | np.random.Generator | None = None,
        log: str | os.PathLike[str] | None = None,
        history: Any = None,
    ) -> None:
        require_callable("repair", repair)
        bounds, include, history = (
            copy.deepcopy(list(given) if isinstance(given, Iterator) else given)
            for given in (bounds, include, history)
        )
        generator = as_generator(rng)
        seed = copy.deepcopy(generator) if log is None or rng is not None else None
        self._call = (method, bounds, n), {"include": include, "repair": repair, "rng": seed}
        self._call[1].update(run_budget=run_budget, log=log, history=history)
        self._told: list[tuple[Points, Any]] = []

        self._space, self._elsewhere = read_bounds(bounds), _Elsewhere()
        request = Request(
            method,
            n,
            self._space,
            self._elsewhere,
            generator,
            seeded=rng is not None,
            options=Options(include, history, log=log),
            limits=stated_limits(run_budget),
            repairs=[] if repair is None else [pointwise(repair)],
        )
        weakref.finalize(self, self._elsewhere.answers.put, None)
        self._latest: _Question | Start | BaseException | None = None
        threading.Thread(target=self._elsewhere.serve, args=(request,), daemon=True).start()
        self._state()

    def _state(self) -> _Question | Start:
        if self._latest is None:  # still so if Ctrl-C came while the method was thinking
            self._latest = self._elsewhere.questions.get()
        if isinstance(self._latest, BaseException):
            raise self._latest
        return self._latest

    def _answer(self, answer: Any) -> None:
        self._latest = None
        self._elsewhere.answers.put(answer)
        self._state()

    def ask(self) -> NDArray[Any] | None:
        """The points to evaluate now, the same until they are told. None once `start` is ready."""
        if isinstance(question := self._state(), Start):
            return None
        if not question.asked:
            self._answer(_ASKED)
        return decode(self._space, question.codes)

    def tell(self, F: Any, G: Any = None) -> None:
        """Give the results of the points that `ask` returned, in that order.

        Parameters
        ----------
        F
            For each point, one or several numbers to minimise; NaN for a failure.
        G
            For each point, one or several constraint values; those <= 0 are satisfied.
        """
        if isinstance(question := self._state(), Start):
            raise ValueError("There is nothing to tell: the start is finished. Read it in .start.")
        if not question.asked:
            raise ValueError("There is nothing to tell: call ask() for the next points first.")
        scores = told_scores(F, G, len(question.codes), question.like)
        if self._call[1]["log"] is None:
            self._told.append((question.codes, [tuple(score) for score in scores]))
        self._answer(scores)

    @property
    def start(self) -> Start:
        """The first generation, once `ask` has returned None."""
        if not isinstance(state := self._state(), Start):
            raise ValueError("The start is not finished: ask and tell until ask() returns None.")
        return state

    def __getstate__(self) -> Any:
        """A thread cannot be copied, so a copy makes the same call and is told the same."""
        return self._call, self._told, getattr(self._state(), "asked", False)

    def __setstate__(self, state: Any) -> None:
        (arguments, keywords), told, asked = state
        AskTell.__init__(self, *arguments, **copy.deepcopy(keywords))
        for codes, scores in told:
            if not np.array_equal(codes, getattr(self._state(), "codes", None)):  # type: ignore[arg-type]
                raise ValueError(
                    "This AskTell cannot be restored: its repair is random, or its method has "
                    "changed. Use log=, which survives both."
                )
            self._told.append((codes, scores))
            self._answer([Score(*score) for score in scores])
        if asked:
            self.ask()
