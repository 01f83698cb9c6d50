"""A start whose evaluations are made elsewhere."""

from __future__ import annotations

import copy
import os
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._checks import as_generator, require_callable
from .._evaluation.options import Options
from .._evaluation.repair import pointwise
from .._log.lines import InUse, Lines
from .._log.records import Asked
from .._methods.base import Method
from .._methods.sweep import Sweep
from .._runners import Runner
from .._scores import Score
from .._space import Points, keys_of
from .._space.bounds import read_bounds
from .._space.values import decode, shown
from .handing_out import Conversation, HandingOut, Question, ToldObjective
from .pipeline import Pipeline
from .plugins import own_copy
from .request import Request, stated_limits
from .result import Start
from .told import as_batch_of_one, place_among, told_points, told_scores

T = TypeVar("T")

_MOST_CATCH_UPS = 100
"""Times that a call begins again because other processes have told their results meanwhile."""
_UNRECORDED = "unknown"
"""In place of the digest of a round that a pickle of 0.2.0 had out."""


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

    _end_conversation: Callable[[], Any] | None = None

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
        related: Any = None,
    ) -> None:
        require_callable("repair", repair)
        self._options = Options(log=Lines() if log is None else log)
        generator = as_generator(rng)
        # Without a seed of the user's, a later call takes the seed from the log file.
        has_own_seed = log is None or rng is not None
        self._method = method
        self._bounds = own_copy(bounds, "bounds")
        self._n = n
        self._keywords: dict[str, Any] = {
            "include": own_copy(include, "include"),
            "repair": repair,
            "rng": copy.deepcopy(generator) if has_own_seed else None,
            "run_budget": run_budget,
            "log": None if log is None else str(self._options.log),
            "history": own_copy(history, "history"),
            "related": own_copy(related, "related"),
        }
        self._space = read_bounds(self._bounds)
        self._begin(generator)

    @property
    def _has_log_file(self) -> bool:
        return self._keywords["log"] is not None

    def _request(self, runner: Runner, generator: np.random.Generator | None = None) -> Request:
        keywords = self._keywords
        if generator is None:
            generator = as_generator(copy.deepcopy(keywords["rng"]))
        repair = keywords["repair"]
        return Request(
            self._method,
            self._n,
            self._space,
            ToldObjective(),
            runner,
            generator,
            seeded=keywords["rng"] is not None,
            include=keywords["include"],
            history=keywords["history"],
            related=keywords.get("related"),  # older pickles lack it
            options=self._options,
            limits=stated_limits(keywords["run_budget"]),
            repairs=[] if repair is None else [pointwise(repair)],
        )

    def _begin(self, generator: np.random.Generator | None = None) -> None:
        """Run the method from what the log holds now, up to its first question."""
        if self._end_conversation is not None:
            self._end_conversation()
        self._conversation = Conversation(partial(self._request, generator=generator))
        self._end_conversation = weakref.finalize(self, self._conversation.abandon)
        self._conversation.state()

    def _when_up_to_date(self, call: Callable[[], T]) -> T:
        """Make ``call``, after catching up with what other processes have written to the log."""
        for _ in range(_MOST_CATCH_UPS):
            with suppress(InUse):
                conversation = self._conversation
                if conversation.has_ended_with(InUse) or conversation.record.log.is_outdated:
                    self._begin()
                return call()
        return call()

    def _state(self) -> Question | Start:
        return self._conversation.state()

    def ask(self) -> NDArray[Any] | None:
        """The points that wait for a result, until all are told. None once `start` is ready."""
        return self._when_up_to_date(self._ask)

    def _ask(self) -> NDArray[Any] | None:
        question = self._state()
        if isinstance(question, Start):
            return None
        if not question.is_asked:
            self._conversation.answer({})
        return decode(self._space, question.codes)

    def tell(self, F: Any, G: Any = None, X: Any = None) -> None:
        """Give the results of the points that `ask` returned, in that order; or those of ``X``.

        Parameters
        ----------
        F
            For each point, one or several numbers to minimise; NaN for a failure.
        G
            For each point, one or several constraint values; those <= 0 are satisfied.
        X
            Any of the points that are out, in any order.
        """
        if X is None:
            self._tell_all(F, G)
            return
        codes = told_points(self._space, X)
        if len(codes) == 1:
            F = as_batch_of_one(F)
            G = as_batch_of_one(G)
        self._when_up_to_date(partial(self._tell_some, F, G, codes))

    @property
    def _has_unrecorded_round(self) -> bool:
        return self._conversation.record.unrecorded_round is not None

    def _tell_all(self, F: Any, G: Any) -> None:
        question = self._state()
        if isinstance(question, Start):
            raise ValueError("There is nothing to tell: the start is finished. Read it in .start.")
        if not question.is_asked:
            advice = "call ask() for the next points first"
            if self._has_unrecorded_round:
                advice += ", or name the points of an earlier round with X="
            raise ValueError(f"There is nothing to tell: {advice}.")
        scores = self._scores(F, G, len(question.codes))
        self._conversation.answer(dict(enumerate(scores)))

    def _scores(self, F: Any, G: Any, count: int) -> list[Score]:
        source = "earlier points"
        if self._keywords["history"] is not None and self._conversation.record.n_eval == 0:
            source = "the points of history="
        return told_scores(F, G, count, self._conversation.widths, source)

    def _tell_some(self, F: Any, G: Any, codes: Points) -> None:
        state = self._state()
        scores = self._scores(F, G, len(codes))
        waiting = codes[:0]
        if isinstance(state, Question) and state.is_asked:
            waiting = state.codes
        codes = self._as_handed_out(codes, waiting)
        if len(codes) == 0:
            return

        rows = {key: row for row, key in enumerate(keys_of(waiting))}
        keys = keys_of(codes)
        if all(key in rows for key in keys):
            answer = {rows[key]: score for key, score in zip(keys, scores, strict=True)}
            self._conversation.answer(answer)
        else:
            self._enter([(codes, scores)], ends_attempt=True)

    def _as_handed_out(self, codes: Points, waiting: Points) -> Points:
        """Return the told points with the digits that they went out with, or refuse them."""
        record = self._conversation.record
        told_before = record.evaluated_codes()
        out = np.vstack([waiting, record.codes_out()])
        out_or_told = np.vstack([out, told_before])
        exact = codes.copy()
        for i, code in enumerate(codes):
            place = place_among(self._space, code, out_or_told)
            is_near_a_told_point = place is not None and place >= len(out)
            if place is not None and not is_near_a_told_point:
                exact[i] = out[place]
            repeats = (exact[i] == np.vstack([told_before, exact[:i]])).all(axis=1).any()
            if repeats or is_near_a_told_point:
                point = shown(self._space, exact[i])
                raise ValueError(f"X, row {i} has been told already: {point}.")
            if place is None and not self._has_unrecorded_round:
                raise ValueError(
                    f"X, row {i} is not among the {len(waiting):,} points that are out: "
                    f"{shown(self._space, code)}. Give back all digits of what ask() returned."
                )
        return exact

    def _enter(
        self,
        rounds: Sequence[tuple[Points, Any]],
        *,
        ends_attempt: bool,
        has_round_out: bool = False,
    ) -> None:
        """Log results that the method is not waiting for, and let it begin again."""
        with Pipeline(self._request(HandingOut())).holding_the_log() as record:
            for codes, scores in rounds:
                record.enter(codes, [Score(*score) for score in scores], "an earlier round")
            if ends_attempt:
                record.reopen(diverged=True)
            if has_round_out:
                record.log.note(Asked(digest=_UNRECORDED))
            record.log.flush()
        self._begin()

    @property
    def start(self) -> Start:
        """The first generation, once `ask` has returned None."""
        start = self._when_up_to_date(self._state)
        if not isinstance(start, Start):
            raise ValueError("The start is not finished: ask and tell until ask() returns None.")
        if self._has_log_file:
            return start
        return replace(start, report=replace(start.report, n_logged=0))

    def __getstate__(self) -> Any:
        """A thread cannot be copied, so a copy makes the same call, and resumes from the log."""
        call = ((self._method, self._bounds, self._n), self._keywords)
        lines = [] if self._has_log_file else list(self._options.log)
        return call, lines

    def __setstate__(self, state: Any) -> None:
        arguments, self._keywords = state[0]
        self._method, self._bounds, self._n = arguments
        self._space = read_bounds(self._bounds)
        is_of_0_2_0 = len(state) == 3
        if self._has_log_file:
            self._options = Options(log=self._keywords["log"])
            self._begin()
        elif is_of_0_2_0:
            self._options = Options(log=Lines())
            self._migrate(rounds=state[1], has_round_out=state[2])
        else:
            self._options = Options(log=Lines(state[1]))
            self._begin()

    def _migrate(self, rounds: Sequence[tuple[Points, Any]], has_round_out: bool) -> None:
        """Take up a pickle of 0.2.0, which kept the told rounds and whether one was out."""
        method_has_changed = isinstance(self._method, Sweep)
        self._enter(rounds, ends_attempt=method_has_changed, has_round_out=has_round_out)
        may_be_random = self._keywords["repair"] is not None
        if has_round_out and not method_has_changed and not may_be_random:
            self.ask()  # this gives the very points that are out
