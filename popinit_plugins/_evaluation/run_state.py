"""A host's generations: what lasts from one of its batches to the next."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._checks import warn
from .._log.log import Log
from .._log.points import PointFormat, point_key
from .._log.records import GENERATIONS, Void
from .._log.replay import PointIndex, Replay
from .._log.signature import ProblemSignature
from .._runners import Runner
from .._scores import Score
from .._space.values import shown_value
from .evaluator import Batch, Evaluator
from .objective import Objective
from .options import Options


class Evaluated(NamedTuple):
    """What came of one batch of a host."""

    scores: list[Score]
    n_retried: int
    n_logged: int
    n_failed: int


class RunState:
    """Evaluates a host's batches. It holds the run's runner and log, and copies of a run share it.

    The log is locked only during a batch, since no host says when a run has ended.
    """

    def __init__(self, options: Options) -> None:
        self.options = options
        self._runner = options.runner()
        self._log: Log | None = None
        self._index: PointIndex | None = None
        self._signature: ProblemSignature | None = None
        self._has_worked = False
        self._function: Sequence[Any] | None = None

    def __deepcopy__(self, memo: dict[int, Any]) -> RunState:
        return self

    def close(self) -> None:
        self._runner.close()

    @property
    def steady_workers(self) -> int:
        """The number of workers, as far as a search may depend on it and still be resumed."""
        if self._runner.is_cluster and self.options.log is not None:
            return 1
        return self._runner.size

    def runner_for(self, options: Options, mapper: Any = None, name: str = "map=") -> Runner:
        """Return the run's own runner, unless the problem brings a map of its own."""
        if mapper is None:
            return self._runner
        return options.runner(mapper, name=name)

    def first_function(self, description: Sequence[Any]) -> Sequence[Any]:
        """Return the description of the first function whose results were logged."""
        if self._function is None:
            self._function = description
        return self._function

    @contextmanager
    def opened_log(self, objective: Objective, choices: PointFormat | None) -> Iterator[Log | None]:
        """Yield the log, locked and up to date. ``choices`` has the variables with options."""
        if self.options.log is None:
            yield None
            return
        try:
            yield self._caught_up(objective, objective.signature(choices)._replace(variables=None))
        finally:
            if self._log is not None:
                self._log.release()

    def _caught_up(self, objective: Objective, signature: ProblemSignature) -> Log:
        if self._log is None or self._log.is_outdated:
            self._log = Log(self.options.log, write=True)
            self._signature = None
            self._has_worked = False
        else:
            self._log.lock_again()
        if self._index is None or signature != self._signature:
            self._log.claim(signature, exactly=False)
            self._signature = signature
            self._index = PointIndex(self._log)
        self._index.catch_up(objective.widths)
        if self._index.has_informative_score:
            self._has_worked = True
        return self._log

    def evaluate(
        self,
        objective: Objective,
        runner: Runner,
        arguments: Callable[[list[int]], Any],
        points: Sequence[Any],
        *,
        is_first: bool,
    ) -> Evaluated:
        """Evaluate a batch, inside `opened_log`. With a log, ``points`` must be JSON."""
        keys: list[Hashable] = list(range(len(points)))
        if self._log is not None:
            keys = list(map(point_key, points))
        first_rows: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            first_rows.setdefault(key, row)

        replay = self._replay_of(list(first_rows), is_first)
        evaluator = Evaluator(
            objective,
            runner,
            self.options,
            self._log,
            replay,
            who="The run",
            has_worked=self._has_worked,
        )
        batch = Batch(
            keys, GENERATIONS, arguments, points.__getitem__, lambda row: shown_value(points[row])
        )
        scores = evaluator.evaluate(batch, list(first_rows.values()))
        if evaluator.has_worked or any(score.infeasible for score in scores.values()):
            self._has_worked = True
        if is_first and not self._has_worked:
            _warn_that_all_failed(list(scores.values()), objective)

        score_of_each = [scores[first_rows[key]] for key in keys]
        n_failed = evaluator.n_retried + sum(score.failed for score in score_of_each)
        return Evaluated(score_of_each, evaluator.n_retried, evaluator.n_logged, n_failed)

    def _replay_of(self, keys: list[Hashable], is_first: bool) -> Replay:
        if self._log is None or self._index is None:
            return Replay()
        is_logged = all(key in self._index for key in keys)
        if is_first and is_logged and not self._has_worked:
            self._log.note(Void())  # everything failed, and the cause may have passed
            self._index = PointIndex(self._log)
        return self._index.replay_of(keys)


def _warn_that_all_failed(scores: Sequence[Score], objective: Objective) -> None:
    reason = scores[0].error or "the objective gave NaN"
    hint = objective.hint(None, has_worked=False)
    warn(f"All {len(scores):,} first evaluations failed. The first: {reason}. {hint}".strip())
