"""A whole run: what lasts from its start through each of the host's batches."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._checks import add_note, warn
from .._log.index import HostPoint, PointIndex, up_to_a_success
from .._log.members import UNREADABLE
from .._log.points import PointFormat
from .._log.records import CHECKS, GENERATIONS, Entry
from .._log.replay import Replay, key_of_check
from .._log.run import RunRecord
from .._runners import Runner
from .._scores import Score
from .._space import Points
from .._space.values import shown_value
from .evaluator import Batch, Evaluator
from .first_batch import beginning_of
from .objective import Objective
from .options import Options
from .progress import Progress, RunProgress
from .watch import FailureWatch


class HostBatch(NamedTuple):
    """Points that a host wants evaluated. The functions take rows of it."""

    size: int
    arguments: Callable[[list[int]], Any]
    """Returns points in the form that the objective takes."""
    point: Callable[[int], HostPoint]
    """Returns a point as JSON."""
    restore: Callable[[int, Entry], None]
    """Gives the host's point the logged values, from which it differs only by rounding."""
    n_counted: int
    """The evaluations that the host has counted before."""


class Evaluated(NamedTuple):
    """What came of one batch of a host."""

    scores: list[Score]
    n_extra: int
    """Retries, and checks for an outage."""
    n_logged: int
    n_failed: int


class RunState:
    """Evaluates a host's batches. Copies of a run share it.

    The log is locked only during a batch, since no host says when a run has ended.

    Attributes
    ----------
    token
        What the host's run is known by, or None before it has begun.
    record
        What the log holds for the run, or None without a log.
    last_scores
        Those of the latest batch, before failures were given values for the host.
    example_outputs
        The other outputs of an evaluation that worked.
    """

    def __init__(
        self, options: Options, token: Any = None, family: weakref.WeakSet[RunState] | None = None
    ) -> None:
        self.options = options
        self.token = token
        self.record = None
        if options.log is not None:
            self.record = RunRecord(options.log, retry_failed=options.retry_failed)
        self.watch = FailureWatch()
        self.progress = RunProgress() if options.progress else None
        self.last_scores: list[Score] = []
        self.example_outputs: dict[str, Any] = {}
        self._family = weakref.WeakSet() if family is None else family
        self._family.add(self)
        self._runner = options.runner()
        self._is_evaluating = False
        self._history = PointIndex()
        self._has_begun = False
        self._stage = GENERATIONS
        self._first_place = 0
        self._function: Any = None
        self._remarks: set[str] = set()
        self._due_warnings: list[str] = []

    def __deepcopy__(self, memo: dict[int, Any]) -> RunState:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        # A toolbox holds this beside its map, and takes it to workers that have no use for it.
        return dict, ()

    def next_run(self, token: Any) -> RunState:
        """Return the state of a new run. It gets new workers, which know nothing of the last."""
        for run in list(self._family):
            if not run._is_evaluating:
                run._close_own()
        run = RunState(self.options, token, self._family)
        if self.options.log is not None:  # the log outlasts the run
            run._function = self._function
        return run

    def close(self) -> None:
        for run in list(self._family):
            run._close_own()

    def _close_own(self) -> None:
        self._runner.close()
        if self.progress is not None:
            self.progress.close()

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

    @property
    def remembers_scores(self) -> bool:
        """Whether a point may be answered from the log or a history, without a call."""
        return self.record is not None or bool(self._history)

    def first_function(self, function: Any) -> Any:
        """Return the first function whose results this run has logged."""
        if self._function is None:
            self._function = function
        return self._function

    def describe_run(self, total: float, signs: Points | None) -> None:
        if self.progress is not None:
            self.progress.describe_run(total, signs)

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self._remarks:
            self._remarks.add(topic)
            warn(message)

    def warn_in_the_generations(self, message: str) -> None:
        """Have a warning given before the next batch, if the program has one."""
        self._due_warnings.append(message)

    def check_failure_value(
        self, scores: Sequence[Score], minimised_values: Any, scale_taker: str | None = None
    ) -> None:
        """Warn where the value that a failed point gets would mislead the host.

        ``minimised_values`` are those that the user has stated. ``scale_taker`` names an operator
        that takes its scale from the worst member.
        """
        if not any(score.failed for score in scores):
            return
        if minimised_values is None:
            if scale_taker is not None:
                self.warn_once(
                    "scale",
                    f"A failed point gets 1e100, and {scale_taker} takes its scale from the worst "
                    "member, so the search suffers. Pass failure_value=, with a value that is only "
                    "a little worse than any real one.",
                )
            return
        values = np.array([score.F for score in scores if not score.failed])
        if len(values) and (np.median(values, axis=0) > minimised_values).any():
            self.warn_once(
                "flattering",
                f"failure_value={self.options.failure_value} is better than most real values, so "
                "failed points will be selected. Choose a value that is worse than any real one.",
            )

    @contextmanager
    def in_stage(self, stage: str) -> Iterator[None]:
        """Log the block's batches as a refined start's, which has seen to the seed itself."""
        self._has_begun = True
        self._stage = stage
        try:
            yield
        finally:
            self._stage = GENERATIONS

    @property
    def has_begun(self) -> bool:
        return self._has_begun

    def end_start(self, history: Sequence[Entry], scores: Sequence[Score | None]) -> None:
        """Take over from a start of ours, whose history the generations need not repeat."""
        self._has_begun = True
        for entry in history:
            self._history.add(entry)
        self._note_outputs([score for score in scores if score is not None])
        if self.progress is not None:
            self.progress.end_batch()

    def evaluate(
        self,
        objective: Objective,
        runner: Runner,
        batch: HostBatch,
        choices: PointFormat | None = None,
        *,
        draws_globally: bool = False,
    ) -> Evaluated:
        """Evaluate a host's batch. ``choices`` has the variables with options.

        ``draws_globally`` is for a host whose only seed is that of `random`.
        """
        while self._due_warnings:
            warn(self._due_warnings.pop())
        self.watch.expect_population(batch.size)
        with self._holding_the_log(objective, choices):
            points = []
            if self.remembers_scores:
                points = list(map(batch.point, range(batch.size)))
                self._warn_if_unreadable(points)
            if self.record is not None:
                if not self._has_begun:
                    self._begin(self.record, batch, points, draws_globally)
                self._follow_the_log(self.record, batch, points)
            self._has_begun = True
            evaluated = self._evaluate(objective, runner, batch, points)
        self.last_scores = evaluated.scores
        self._note_outputs(evaluated.scores)
        return evaluated

    @contextmanager
    def _holding_the_log(self, objective: Objective, choices: PointFormat | None) -> Iterator[None]:
        record = self.record
        with ExitStack() as stack:
            self._is_evaluating = True
            stack.callback(self._end_batch)
            has_log = False
            try:
                if record is not None:
                    # The generations may leave the start's bounds, so the variables say nothing.
                    signature = objective.signature(choices)._replace(variables=None)
                    record.hold(signature, exactly=False)
                    stack.callback(record.log.release)
                    record.catch_up(objective.fits)
                    has_log = True
                yield
            except BaseException as error:
                if record is not None and has_log and record.log.entries:
                    add_note(
                        error, f"{record.log.summary()} {record.advice_on_last_errors()}".strip()
                    )
                if self.progress is not None:
                    self.progress.close()
                raise

    def _warn_if_unreadable(self, points: list[HostPoint]) -> None:
        if any(UNREADABLE in point.contents.values() for point in points):
            self.warn_once(
                "unreadable",
                "A member holds something whose content cannot be read, such as a lock or an open "
                "file. The log therefore tells members apart only by how they print, and two that "
                "print alike would share one score.",
            )

    def _end_batch(self) -> None:
        self._is_evaluating = False
        if self.progress is not None:
            self.progress.end_batch()

    def _begin(
        self, record: RunRecord, batch: HostBatch, points: list[HostPoint], draws_globally: bool
    ) -> None:
        self._first_place, is_new = beginning_of(record, points, draws_globally)
        if is_new and batch.n_counted == 0:
            self.warn_once(
                "leaving",
                f"The run asks for other points than those in the log {record.log.path}, so it is "
                "a new run, and pays up to its own limit. That is as it should be if you have "
                "changed the size, the seed or the start. Otherwise the first generation is "
                "random without a seed.",
            )

    def _places_of(self, batch: HostBatch) -> range:
        first = self._first_place + batch.n_counted
        return range(first, first + batch.size)

    def _follow_the_log(self, record: RunRecord, batch: HostBatch, points: list[HostPoint]) -> None:
        """Give points the values of their logged twins, and warn if the run has left its log."""
        new_rows = [row for row, point in enumerate(points) if not self._history.entries_at(point)]
        most_tries = batch.size * (1 + self.options.retries)
        twins, has_left = record.match(
            [points[r] for r in new_rows], self._places_of(batch), most_tries
        )
        for k, entry in twins.items():
            row = new_rows[k]
            batch.restore(row, entry)
            points[row] = points[row].as_in(entry)
        if has_left:
            self.warn_once(
                "leaving",
                f"After {batch.n_counted:,} evaluations, the run asks for other points than those "
                f"in the log {record.log.path}, and pays for them. That is as it should be if you "
                "have changed the algorithm or had failures tried again, or if the algorithm's "
                "path depends on its limit. Otherwise something is random without a seed, such as "
                "an operator with a generator of its own.",
            )

    def _evaluate(
        self, objective: Objective, runner: Runner, batch: HostBatch, points: list[HostPoint]
    ) -> Evaluated:
        keys: Sequence[Hashable] = range(batch.size)
        if self.record is not None:  # a point that stands twice in the batch is paid for once
            keys = [point.key for point in points]
        first_rows: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            first_rows.setdefault(key, row)

        def shown(row: int) -> str:
            return shown_value(points[row].x if points else batch.arguments([row])[0])

        evaluator = Evaluator(
            objective,
            runner,
            self.options,
            self.record,
            self._replay_of(batch, points, first_rows),
            self.watch,
            self.progress or Progress(),
            who="The run",
            first_number=self._places_of(batch).start,
        )
        to_evaluate = Batch(
            keys, self._stage, batch.arguments, lambda row: points[row].x, shown, is_the_hosts=True
        )
        scores = evaluator.evaluate(to_evaluate, list(first_rows.values()))
        score_of_each = [scores[first_rows[key]] for key in keys]
        self._count_repeats(keys, first_rows, score_of_each)
        if batch.n_counted == 0 and not any(score.is_informative for score in score_of_each):
            _warn_that_all_failed(score_of_each, objective)

        n_failed = evaluator.n_retried + sum(score.failed for score in score_of_each)
        n_copies = len(keys) - len(first_rows)  # the log answers them, once the first is in it
        n_extra = evaluator.n_retried + evaluator.n_checks
        return Evaluated(score_of_each, n_extra, evaluator.n_logged + n_copies, n_failed)

    def _replay_of(
        self, batch: HostBatch, points: list[HostPoint], first_rows: dict[Hashable, int]
    ) -> Replay:
        """Return what the history and the log hold for a batch."""
        if not points:
            return Replay()
        distinct = [points[row] for row in first_rows.values()]
        first = self._places_of(batch).start
        logged: list[list[Entry]] = [[]] * len(distinct)
        if self.record is not None:
            logged = self.record.tries_of_each(distinct, first)
        tries: list[tuple[Hashable, Entry]] = []
        for key, point, entries in zip(first_rows, distinct, logged, strict=True):
            of_history = up_to_a_success(self._history.entries_at(point))
            tries += [(key, entry) for entry in of_history or entries]
        if self.record is not None:
            for entry in self.record.in_places(range(first, first + len(tries))):
                if entry.stage == CHECKS:
                    tries.append((key_of_check(entry.number), entry))
        return Replay(tries)

    def _count_repeats(
        self, keys: Sequence[Hashable], first_rows: dict[Hashable, int], scores: list[Score]
    ) -> None:
        """Move the bar for the points that stand twice in a batch, since the host counts both."""
        if self.progress is not None:
            for row, key in enumerate(keys):
                if first_rows[key] != row:
                    self.progress.count(scores[row])

    def _note_outputs(self, scores: Sequence[Score]) -> None:
        for score in scores:
            if score.error is None and score.extra:
                self.example_outputs = self.example_outputs | score.extra
                return


def _warn_that_all_failed(scores: Sequence[Score], objective: Objective) -> None:
    reason = scores[0].error or "the objective gave NaN"
    hint = objective.hint(None, has_worked=False)
    warn(f"All {len(scores):,} first evaluations failed. The first: {reason}. {hint}".strip())
