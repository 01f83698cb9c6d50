"""What an objective is: it turns points into calls, and the calls' results into scores."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._log.members import plain_attribute, point_key
from .._log.points import PointFormat
from .._log.records import Entry
from .._log.signature import ProblemSignature
from .._runners import Failure, Finished, Runner
from .._scores import Score, Widths
from .._space import Points
from .numbers import NoValue

ONE_ROW_ADVICE = (
    "The objective was called with one row. If it needs several, pass batch= to Sweep, and let "
    'it return NaN for a failure: with on_error="skip" it always gets one row a call.'
)


@dataclass(frozen=True)
class Job:
    """The calls that evaluate some points. A runner calls ``function`` on each of the ``tasks``."""

    function: Callable[[Any], Any]
    tasks: Any
    scores_in: Callable[[int, Any], Sequence[Score]]
    """Takes the position of a task and its result, and returns a score for each of its points."""
    points_of: Sequence[range] | None = None
    """The positions of each task's points. None if each task is one point."""
    context: AbstractContextManager[Any] = field(default_factory=nullcontext)
    """What must hold while the calls are made."""

    def points_in(self, task: int) -> range:
        return range(task, task + 1) if self.points_of is None else self.points_of[task]

    def outcome_of(self, finished: Finished) -> Sequence[Score] | Failure:
        """Return a score for each point of a finished call, or the failure that they share."""
        n_points = len(self.points_in(finished.task))
        result = finished.result
        if isinstance(result, Failure):
            return replace(result, n_points=max(result.n_points, n_points))
        try:
            scores = self.scores_in(finished.task, result)
        except NoValue as error:
            return Failure(error, n_points)
        if finished.seconds is None:
            return scores
        seconds_each = finished.seconds / n_points
        return [Score(*score[:-1], seconds_each) for score in scores]


class Inputs(NamedTuple):
    """What the objective is given, as JSON, where the point's variables do not say all of it."""

    genes: Any = None
    attributes: dict[str, Any] | None = None
    contents: dict[str, str] | None = None

    def describe(self, entry: Entry) -> None:
        """Add to the entry of the evaluation what tells its point from others."""
        if self.genes is not None and point_key(self.genes) != point_key(entry.x):
            entry.seen = self.genes
        entry.contents = self.contents
        if not self.attributes:
            return
        outputs = entry.score.extra or {}
        entry.attributes = {}
        for name, value in self.attributes.items():
            was_written = name in outputs and plain_attribute(outputs[name]) != value
            if not was_written:
                entry.attributes[name] = value
            elif entry.contents:
                entry.contents.pop(name, None)


_ONLY_VARIABLES = Inputs()


class Objective:
    """A host's way to evaluate. It does not change once it is made.

    This base class has no way to evaluate, and ``missing`` says how to give it one.
    """

    missing: str = "objective is None. Pass objective=, or use AskTell."
    """Why nothing can be evaluated. It is empty if points can be."""
    widths: Widths = Widths()
    """How many values F, G and H have, where that is known beforehand."""
    signs: Points | None = None
    """What the user's objective values are multiplied by so that less is better."""
    problem: str | None = None
    """What the host calls the problem, if it has a name."""
    one_point_a_call: bool = True

    def arguments(self, codes: Points) -> Any:
        """Return fresh points in the form that `job` takes: an array or a list."""
        return codes

    def job(self, arguments: Any, runner: Runner) -> Job:
        """Return the calls that evaluate the points, in a form that suits ``runner``."""
        raise ValueError("A method that calls scorer.score must have evaluates = True.")

    def inputs_in(self, argument: Any) -> Inputs:
        """Describe one of the `arguments` for the log, before it is evaluated."""
        return _ONLY_VARIABLES

    def fits(self, entry: Entry) -> bool:
        """Tell whether a logged evaluation has the outputs that this objective gives."""
        return self.widths.fits(entry.score)

    def hint(self, failure: Failure | None, has_worked: bool) -> str:
        """Say what else than the point may be behind a failure; with None, behind all of them."""
        return ""

    def adopt(self, code: Points, score: Score, *, afresh: bool) -> Score | None:
        """Return a score from elsewhere with this problem's constraints, or None if it cannot fit.

        With ``afresh``, constraints that can be computed apart from the objective are.
        """
        return score

    def signature(self, points: PointFormat | None = None) -> ProblemSignature:
        """Say what this objective's scores are about, at points of that format."""
        negated = []
        if self.signs is not None:
            negated = np.flatnonzero(self.signs < 0).tolist()
        if points is None:
            return ProblemSignature(None, negated, self.problem, None)
        options = points.nameless_options()
        contents = points.option_contents() or None
        return ProblemSignature(points.variables(), negated, self.problem, options, contents)

    def without_evaluations(self, reason: str) -> Objective:
        """Return a copy that evaluates nothing, but still knows which scores fit."""
        twin = copy.copy(self)
        twin.missing = reason
        return twin


def split_into_calls(X: Any, n_calls: int) -> tuple[list[Any], list[range]]:
    """Return the tasks of a vectorized objective, and the positions of each one's points."""
    tasks = np.array_split(X, min(n_calls, len(X)))
    points_of = []
    first = 0
    for task in tasks:
        points_of.append(range(first, first + len(task)))
        first += len(task)
    return tasks, points_of
