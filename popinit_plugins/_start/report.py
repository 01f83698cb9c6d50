"""What a start cost and what it saw."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import moocore
import numpy as np
from numpy.typing import NDArray

from .._checks import add_note
from .._log.run import RunRecord
from .._scores import SHARED, Score, Scores
from .._space import Indices, Mask, Points
from .._space.values import object_array
from .._tables.export import (
    ON_FRONT,
    Names,
    checked_names,
    columns_of,
    require_distinct_texts,
    write_rows,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

IN_GENES = "in genes"
"""In a report's subject, this says that its points are not in the variables of its start."""
LACKS_CONSTRAINTS = "lacks constraints"
"""And this says that only the start has evaluated constraints, as in DEAP."""
_ALL_FROM_THE_LOG = (
    "the log answered everything. It cannot see a change in your model, so after one use a new "
    "log, with this one as related="
)

Kept = tuple[NDArray[Any], Points, Points, Points, list[Any]]
"""Points, F, G, H and other outputs: all that ``history=`` needs, the start's own history too."""


@dataclass(frozen=True, eq=False)
class Report:
    """What a start cost and what it saw; from `read_log`, a whole run. Print it for one line.

    Attributes
    ----------
    method
        The method and its parameters.
    n_eval
        Evaluations that the start made, with those that failed, were retried or came from the log.
    stages
        The same, by what they were spent on.
    n_failed
        Evaluations that raised or gave NaN, and points that the repair could not make finite.
    n_known, n_topped_up
        Members taken from ``include``; uniform members added where the method fell short.
    F, G, H, violation
        Of every evaluation, in order: the objectives as minimised, shape (n_eval, n_obj), the
        inequality and equality constraints, and their total violation. Read-only.
    n_logged, n_history
        Evaluations that the log answered; points of the history, which ``n_eval`` leaves out.
    notes
        Anything else that is worth knowing, such as why the search ended early.
    X
        The points behind ``F``, in the user's values. None beyond 2,000,000 numbers.
    mean, covariance
        From `Sweep`: where and how widely to go on searching, in the variables' own units.
        None with a `Choice`, a `Permutation` or over 2,000 variables.
    members
        The first generation's points, in the user's values. None beyond 2,000,000 numbers, and in
        the report of a log or of a start that did not finish.
    groups
        From `SequenceGroups`: a dict for each group of the pool, with the ``"mean"`` of its values
        and the number of ``"members"`` that it gave. None from other methods. With constraints,
        failures or several objectives, a point's value is its rank in the pool.

    Examples
    --------
    >>> from popinit_plugins import Opposition, initialize
    >>> report = initialize(Opposition(), [(0, 1)] * 3, 10, objective=sum, rng=1).report
    >>> print(report)
    Opposition(): 20 evaluations (10 on base points, 10 on opposites)
    >>> report.X.shape, report.F.shape
    ((20, 3), (20, 1))
    """

    method: str
    n_eval: int
    stages: dict[str, int]
    n_failed: int
    n_known: int
    n_topped_up: int
    F: Points = field(repr=False)
    violation: Points = field(repr=False)
    # These defaults also stand in for what a pickle of 0.1.0 lacks.
    n_logged: int = 0
    n_history: int = 0
    notes: tuple[str, ...] = ()
    X: NDArray[Any] | None = field(default=None, repr=False)
    mean: Points | None = field(default=None, repr=False)
    covariance: Points | None = field(default=None, repr=False)
    _stage_numbers: Indices | None = field(default=None, repr=False)
    _kept: Kept | None = field(default=None, repr=False)
    G: Points | None = field(default=None, repr=False)
    H: Points | None = field(default=None, repr=False)
    _errors: dict[int, str] | None = field(default=None, repr=False)
    _subject: dict[str, Any] | None = field(default=None, repr=False)
    """The problem's signature. It has ``variables`` only if ``X`` is as a log holds it."""
    _durations: Points | None = field(default=None, repr=False)
    _extra: dict[int, dict[str, Any]] | None = field(default=None, repr=False)
    members: NDArray[Any] | None = field(default=None, repr=False)
    groups: list[dict[str, Any]] | None = field(default=None, repr=False)
    _member_rows: Indices | None = field(default=None, repr=False)
    _pool: dict[str, Any] | None = field(default=None, repr=False)
    """The arguments of `draw_pool`, from a sequence method."""

    def __post_init__(self) -> None:
        for array in (self.F, self.G, self.H, self.violation, self.X, self.members):
            if array is not None:
                array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "G" not in state and state.get("X") is not None:  # 0.2.0 kept them only for history=
            _, _, G, H, _ = state["_kept"]
            n_history = len(G) - state["n_eval"]
            state = state | {"G": G[n_history:], "H": H[n_history:]}
        vars(self).update(state)

    @property
    def is_member(self) -> Mask:
        """For each evaluation, whether its point became a member of the first generation."""
        is_member = np.zeros(self.n_eval, bool)
        if self._member_rows is not None:
            is_member[self._member_rows] = True
        return is_member

    @property
    def errors(self) -> list[str | None]:
        """For each evaluation, what it raised, or None."""
        errors = self._errors or {}
        return [errors.get(row) for row in range(self.n_eval)]

    @property
    def durations(self) -> Points:
        """For each evaluation, the seconds that it took, or NaN if that is not known.

        The points of one vectorized call share its time equally.
        """
        if self._durations is None:
            return np.full(self.n_eval, np.nan)
        return self._durations.copy()

    @property
    def extra(self) -> list[dict[str, Any]]:
        """For each evaluation, its other outputs by name.

        They are what a pymoo problem put in ``out``, or DEAP's ``evaluate`` on the individual.
        """
        if self._extra is not None:
            outputs = [self._extra.get(row) for row in range(self.n_eval)]
        elif self.X is not None and self._kept is not None:  # 0.3.0 kept them only for history=
            all_outputs = self._kept[-1]
            outputs = all_outputs[len(all_outputs) - self.n_eval :]
        else:
            outputs = [None] * self.n_eval
        return [_without_marks(each) for each in outputs]

    @property
    def front(self) -> Indices:
        """The feasible rows that no other dominates, by their first objective: ``F[front]``."""
        rows = np.flatnonzero((self.violation == 0) & (self.F < np.inf).all(axis=1))
        if len(rows) == 0:
            return rows
        F = self.F[rows]
        if F.shape[1] == 1:
            is_on_front = F[:, 0] == F[:, 0].min()
        else:
            is_on_front = moocore.is_nondominated(F.clip(-1e300), keep_weakly=True)
        order = F[is_on_front, 0].argsort(kind="stable")
        return rows[is_on_front][order]

    def to_csv(
        self,
        path: str | os.PathLike[str],
        *,
        x: Names = None,
        F: Names = None,
        G: Names = None,
        H: Names = None,
    ) -> None:
        """Write every evaluation as a row of a table, for a spreadsheet or for ``history=``.

        The objectives have the signs that your function gave them. Text that a spreadsheet would
        take for a formula gets an apostrophe before it.

        Parameters
        ----------
        path
            The file to write.
        x, F, G, H
            Names for the columns of the variables, the objectives, and the inequality and equality
            constraints. If you name the scores, give `read_table` the same names to read them.
        """
        columns = self._columns({"x": x, "F": F, "G": G, "H": H})
        require_distinct_texts(self.X)
        write_rows(path, list(columns), zip(*columns.values(), strict=True))

    def to_frame(
        self, *, x: Names = None, F: Names = None, G: Names = None, H: Names = None
    ) -> DataFrame:
        """Return the table of `to_csv` as a pandas DataFrame. It takes the same names."""
        try:
            from pandas import DataFrame
        except ImportError:
            raise ImportError("to_frame needs pandas. Install it, or use to_csv.") from None
        return DataFrame(self._columns({"x": x, "F": F, "G": G, "H": H}))

    def _columns(self, names: dict[str, Names]) -> dict[str, Any]:
        if self.X is None or self.G is None or self.H is None or self._kept is None:
            raise ValueError("This report kept no points. Use log=, and export read_log's report.")
        stages, numbers = self._stage_of_each()
        others = {
            "stage": [stages[k] for k in numbers],
            ON_FRONT: np.isin(range(self.n_eval), self.front),
            "error": self.errors,
        }
        scores = {"F": self.F * self._signs(), "G": self.G, "H": self.H}
        return columns_of(self.X, scores, others, self.extra, names)

    def _signs(self) -> Points:
        """Return -1 for each objective that the user maximises, and 1 for the others."""
        signs = np.ones(self.F.shape[1])
        negated = (self._subject or {}).get("negated") or []
        signs[[k for k in negated if k < len(signs)]] = -1
        return signs

    def _stage_of_each(self) -> tuple[list[str], Indices]:
        if self._stage_numbers is None:  # 0.1.0 did not keep the order of the stages
            return ["evaluations"], np.zeros(self.n_eval, np.intp)
        return list(self.stages), self._stage_numbers

    def __deepcopy__(self, memo: dict[int, Any]) -> Report:
        # pymoo's save_history deep-copies the algorithm, and this with it, every generation.
        return self

    def __str__(self) -> str:
        text = f"{self.method}: {self.n_eval:,} evaluations"
        if self.stages:
            spent = ", ".join(f"{count:,} on {stage}" for stage, count in self.stages.items())
            text += f" ({spent})"
        counts = {
            "from the log": self.n_logged,
            "failed": self.n_failed,
            "points of history": self.n_history,
            "known members": self.n_known,
            "members topped up": self.n_topped_up,
        }
        parts = [f"{count:,} {what}" for what, count in counts.items() if count]
        return "; ".join([text, *parts, *self.notes])

    def plot(self, *, x: Names = None, F: Names = None, G: Names = None, H: Names = None) -> Figure:
        """Draw the best value so far against evaluations, by stage; or the front, if there is one.

        The members are marked. A sequence method's picture also has its pool, in the paper's order.
        The objectives have the signs that your function gave them, and the names in ``F``. The
        other names are taken only so that one set serves for `to_csv` too.
        """
        from .plots import Evaluations, Objectives, draw_report

        if self.n_eval == 0:
            raise ValueError(f"{self.method} made no evaluations, so there is nothing to plot.")
        title = f"{self.method}: {self.n_eval:,} evaluations"
        if self.n_failed:
            title += f", {self.n_failed:,} failed"
        objectives = Objectives(self.F, self._signs(), checked_names("F", F, self.F.shape[1]))
        evaluations = Evaluations(self.violation, self.is_member, *self._stage_of_each())
        return draw_report(title, objectives, evaluations, self._pool)

    def _evaluations(self) -> Iterator[tuple[Any, Score]]:
        if self._kept is None:
            raise ValueError(
                "This is a report from 0.1.0, which kept no points. Pass its population."
            )
        for x, F, G, H, extra in zip(*self._kept, strict=True):
            if LACKS_CONSTRAINTS in (self._subject or ()) and np.isnan(G).all():
                G = G[:0]
            if SHARED not in (extra or ()):
                yield x, Score(F.copy(), G.copy(), H.copy(), extra)


class Evaluated:
    """A result of another kind, whose `report` serves wherever a report does."""

    report: Report | None = None


def report_of(
    method: str,
    scores: Scores,
    each_score: Sequence[Score],
    stages: Sequence[str],
    *,
    n_unrepaired: int = 0,
    n_known: int = 0,
    n_topped_up: int = 0,
    **other_fields: Any,
) -> Report:
    """Make a report. ``scores``, ``each_score`` and ``stages`` have a row for every evaluation."""
    n_failed = sum(each_score[row].failed for row in np.flatnonzero(scores.failed).tolist())
    counts = dict(Counter(stages))
    stage_numbers = {stage: number for number, stage in enumerate(counts)}
    return Report(
        method=method,
        n_eval=len(scores),
        stages=counts,
        n_failed=n_failed + n_unrepaired,
        n_known=n_known,
        n_topped_up=n_topped_up,
        F=scores.F,
        G=scores.G,
        H=scores.H,
        violation=scores.violation,
        _stage_numbers=np.array([stage_numbers[stage] for stage in stages], np.intp),
        _errors={row: score.error for row, score in enumerate(each_score) if score.error},
        _durations=np.array([score.seconds for score in each_score], float),
        _extra={row: score.extra for row, score in enumerate(each_score) if score.extra},
        **other_fields,
    )


def revise(report: Report, **fields: Any) -> None:
    """Change a report that is in the user's hands already."""
    vars(report).update(fields)


def note_if_unpaid(report: Report, record: RunRecord) -> None:
    """Say that the log has answered the run, and take that back if anything is paid for later."""
    n_answered = report.n_logged + record.n_in_generations
    if report.n_logged < report.n_eval or n_answered == 0:
        return
    record.before_paying(partial(_withdraw, report, _ALL_FROM_THE_LOG))
    revise(report, notes=(*report.notes, _ALL_FROM_THE_LOG))


def _withdraw(report: Report, note: str) -> None:
    revise(report, notes=tuple(each for each in report.notes if each != note))


def attach_to(error: BaseException, report: Report, record: RunRecord | None) -> None:
    """Give the error that ends a start the report so far, so that nothing that was paid is lost."""
    with suppress(AttributeError, TypeError):  # an exception may refuse new attributes
        error.report = report  # type: ignore[attr-defined]
    if report.n_eval == 0:
        return
    if record is None:
        where = "in this exception's .report. Pass that as history= to go on from them."
    else:
        where = f"in {record.log.path}. The same call resumes from them."
        where = f"{where} {record.advice_on_last_errors()}".strip()
    add_note(error, f"The {report.n_eval:,} evaluations that the start had finished are {where}")


def _without_marks(outputs: dict[str, Any] | None) -> dict[str, Any]:
    return {name: value for name, value in (outputs or {}).items() if name != SHARED}


def kept_outputs(score: Score, *, is_void: bool) -> dict[str, Any] | None:
    """Return a score's other outputs for ``history=``, which passes over a failure that is void."""
    return {SHARED: True} if is_void else score.extra


def points_as_array(points: list[Any], n_variables: int = 0) -> NDArray[Any]:
    """Return points as a start gives them, or as one object each if they are no equal lists."""
    if not points:
        return np.empty((0, n_variables))
    if not all(type(x) is list and len(x) == len(points[0]) for x in points):
        return object_array(points)
    kinds = {type(value) for x in points for value in x}
    if kinds in ({float}, {int}, {bool}):
        return np.array(points)
    return np.array([object_array(x) for x in points])
