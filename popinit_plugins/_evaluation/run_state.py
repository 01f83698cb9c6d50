"""A whole run: what lasts from its start through each of the host's batches."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._checks import add_note, warn
from .._log.index import HostPoint, PointIndex, rounded_differently
from .._log.log import Log
from .._log.points import PointFormat
from .._log.records import CHECKS, GENERATIONS, Entry
from .._log.replay import Replay, key_of_check
from .._log.signature import ProblemSignature
from .._runners import Runner
from .._scores import Score
from .._space import Points
from .._space.values import shown_value
from .evaluator import Batch, Evaluator
from .first_batch import align_with_log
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
        self.watch = FailureWatch()
        self.progress = RunProgress() if options.progress else None
        self.last_scores: list[Score] = []
        self.example_outputs: dict[str, Any] = {}
        self._family = weakref.WeakSet() if family is None else family
        self._family.add(self)
        self._runner = options.runner()
        self._is_evaluating = False
        self._log: Log | None = None
        self._index: PointIndex | None = None
        self._history: list[Entry] = []
        self._signature: ProblemSignature | None = None
        self._has_seen_log = False
        self._has_begun = False
        self._first_place = 0
        self._function: Any = None
        self._remarks: set[str] = set()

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
        return self.options.log is not None or bool(self._history)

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

    def check_failure_value(
        self, scores: Sequence[Score], minimised_values: Any, scale_taker: str | None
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

    def prepare_log(self, log: Log) -> None:
        """Have logged failures tried again where that is due, when a run first opens it."""
        if not self._has_seen_log and (self.options.retry_failed or log.has_only_errors):
            log.forget_failures()
        self._has_seen_log = True

    def end_start(self, history: Sequence[Entry], scores: Sequence[Score | None]) -> None:
        """Take over from a start of ours, whose history the generations need not repeat."""
        self._has_begun = True
        self._history += history
        self._index = None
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
        self.watch.expect_population(batch.size)
        with self._opened_log(objective, choices):
            points = None
            if self._index is not None:
                points = list(map(batch.point, range(batch.size)))
                if not self._has_begun:
                    self._begin(points, draws_globally)
                self._allow_for_rounding(batch, points)
            self._has_begun = True
            evaluated = self._evaluate(objective, runner, batch, points)
        self.last_scores = evaluated.scores
        self._note_outputs(evaluated.scores)
        return evaluated

    @contextmanager
    def _opened_log(self, objective: Objective, choices: PointFormat | None) -> Iterator[None]:
        """Hold the log's lock, with the index up to date."""
        self._is_evaluating = True
        try:
            if self.options.log is not None:
                self._catch_up(objective, objective.signature(choices)._replace(variables=None))
            elif self._history and self._index is None:
                self._index = PointIndex(None, self._history)
            yield
        except BaseException as error:
            if self._log is not None and self._log.entries:
                add_note(error, self._log.summary())
            if self.progress is not None:
                self.progress.close()
            raise
        finally:
            self._is_evaluating = False
            if self._log is not None:
                self._log.release()
            if self.progress is not None:
                self.progress.end_batch()

    def _catch_up(self, objective: Objective, signature: ProblemSignature) -> None:
        log = self._log
        self._log = None  # until it has proved to be this run's
        if log is None or log.is_outdated:
            log = Log(self.options.log, write=True)
            self._index = None
        else:
            log.lock_again()
        try:
            if self._index is None or signature != self._signature:
                log.claim(signature, exactly=False)
                self.prepare_log(log)
                self._signature = signature
                self._index = PointIndex(log, self._history)
            self._index.catch_up(objective.widths)
        except BaseException:
            self._index = None
            log.close()
            raise
        self._log = log

    def _begin(self, points: list[HostPoint], draws_globally: bool) -> None:
        """Take up the log at the first batch of a run that had no start of ours."""
        log = self._log
        index = self._index
        if log is None or index is None:
            return
        tries = [index.tries_of(point) for point in points]
        if all(tries) and not index.has_informative_score:
            log.forget_failures()  # everything failed, and the cause may have passed

        logged_rows = [row for row, each in enumerate(tries) if each]
        in_rounded_form = rounded_differently(
            dict(enumerate(points)), index.in_places(range(len(points)))
        )
        is_mostly_logged = 2 * len({*logged_rows, *in_rounded_form}) > len(points)
        is_from_checkpoint = align_with_log(log, points, is_mostly_logged, draws_globally)
        if is_from_checkpoint:  # DEAP's checkpoints do not hold the count of evaluations
            places = [(tries[row][0].place or 0) - row for row in logged_rows]
            self._first_place = max(places) if is_mostly_logged and places else index.next_place

    def _places_of(self, batch: HostBatch) -> range:
        first = self._first_place + batch.n_counted
        return range(first, first + batch.size)

    def _allow_for_rounding(self, batch: HostBatch, points: list[HostPoint]) -> None:
        """Give points the values of their logged twins, and warn if the run has left its log."""
        assert self._index is not None
        most_tries = batch.size * (1 + self.options.retries)
        logged = self._index.next_unplaced(most_tries)
        logged += self._index.in_places(self._places_of(batch))
        if not logged:
            return
        unknown = {}
        claimed = set()
        for row, point in enumerate(points):
            tries = self._index.tries_of(point)
            claimed.update(tries)
            if not tries:
                unknown[row] = point
        unclaimed = [each for each in logged if each not in claimed and each.stage != CHECKS]
        matches = rounded_differently(unknown, unclaimed)
        for row, entry in matches.items():
            batch.restore(row, entry)
            points[row] = HostPoint(entry.x, points[row].attributes | (entry.attributes or {}))
            claimed.update(self._index.tries_of(points[row]))
        self._index.pass_over(claimed)

        if len(matches) < len(unknown) and not claimed.issuperset(unclaimed):
            self._warn_of_leaving(batch)

    def _warn_of_leaving(self, batch: HostBatch) -> None:
        assert self._log is not None
        self.warn_once(
            "leaving",
            f"After {batch.n_counted:,} evaluations, the run asks for other points than those in "
            f"the log {self._log.path}, and pays for them. That is as it should be if you have "
            "changed the seed or the algorithm, or had failures tried again. Otherwise something "
            "is random without a seed, such as an operator with a generator of its own.",
        )

    def _evaluate(
        self, objective: Objective, runner: Runner, batch: HostBatch, points: list[HostPoint] | None
    ) -> Evaluated:
        keys: Sequence[Hashable] = range(batch.size)
        if points is not None and self._log is not None:
            keys = [point.key for point in points]
        first_rows: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            first_rows.setdefault(key, row)

        def shown(row: int) -> str:
            return shown_value(batch.arguments([row])[0] if points is None else points[row].x)

        evaluator = Evaluator(
            objective,
            runner,
            self.options,
            self._log,
            self._replay_of(batch, points, first_rows),
            self.watch,
            self.progress or Progress(),
            who="The run",
            first_number=self._places_of(batch).start,
        )
        to_evaluate = Batch(
            keys, GENERATIONS, batch.arguments, lambda r: (points or [])[r].x, shown
        )
        scores = evaluator.evaluate(to_evaluate, list(first_rows.values()))
        score_of_each = [scores[first_rows[key]] for key in keys]
        self._count_repeats(keys, first_rows, score_of_each)
        if batch.n_counted == 0 and not any(score.is_informative for score in score_of_each):
            _warn_that_all_failed(score_of_each, objective)

        n_failed = evaluator.n_retried + sum(score.failed for score in score_of_each)
        n_copies = len(keys) - len(first_rows)  # the log answers them, once the first is in it
        n_logged = evaluator.n_logged + n_copies
        n_extra = evaluator.n_retried + evaluator.n_checks
        return Evaluated(score_of_each, n_extra, n_logged, n_failed)

    def _replay_of(
        self, batch: HostBatch, points: list[HostPoint] | None, first_rows: dict[Hashable, int]
    ) -> Replay:
        if self._index is None or points is None:
            return Replay()
        tries: list[tuple[Hashable, Entry]] = []
        for key, row in first_rows.items():
            tries += [(key, entry) for entry in self._index.tries_of(points[row])]
        first_place = self._places_of(batch).start
        for entry in self._index.in_places(range(first_place, first_place + len(tries))):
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
