"""One reader for ``include``, ``history`` and ``related``, in every form that they take."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._log.lines import as_path
from .._log.log import Log, is_log
from .._log.points import PointFormat
from .._log.signature import ProblemSignature
from .._scores import Known, Widths
from .._space.rows import is_row
from .._space.values import read_rows
from .._space.variables import Choice
from .._tables.history import table_history, unlabelled
from .._tables.table import Table
from .arrays import are_arrays, has_only_keys_of_arrays, require_shapes
from .report import IN_GENES, Evaluated, Report
from .request import Request
from .result import Start
from .solutions import (
    Solution,
    is_data_frame,
    is_one_point,
    is_result,
    listed,
    solutions_in,
)

INCLUDE = "include"
HISTORY = "history"
RELATED = "related"


def parts_of(
    given: Any, name: str, is_a_value: Callable[[Any], bool] = lambda item: False
) -> Sequence[Any]:
    """Return the sources in the argument ``name``, which may be a list of several.

    ``include`` may also be one point, so text in its list is a path only if there is such a file.
    """
    if given is None:
        return []
    if isinstance(given, Iterator):
        given = listed(given, name)
    for item in given if isinstance(given, (list, tuple)) else ():
        if name == INCLUDE and isinstance(item, str | os.PathLike):
            if os.path.isfile(os.path.expanduser(item)) and not is_a_value(item):
                return given
        elif _is_a_whole_source(item):
            return [_report_in(part, name) for part in given]
    return [_report_in(given, name)]


def _report_in(part: Any, name: str) -> Any:
    if not isinstance(part, Evaluated):
        return part
    if part.report is None:
        raise ValueError(f"{name} is from a release before 0.5.0, which kept no points in it.")
    return part.report


def _is_a_whole_source(item: Any) -> bool:
    if is_stored(item) or isinstance(item, Start):
        return True
    return is_data_frame(item) or is_result(item) or are_arrays(item)


def is_stored(part: Any) -> bool:
    """Tell whether it is a file, a report or a `Table`, and so holds none of a host's objects."""
    return isinstance(part, str | os.PathLike | Report | Table | Evaluated)


def is_log_of_this_run(part: Any, own_log: Any, name: str) -> bool:
    """Tell whether ``part`` is the start's own log. Only ``history`` may be that."""
    if not (isinstance(part, str | os.PathLike) and isinstance(own_log, Path)):
        return False
    is_own = own_log.resolve() == as_path(name, part).resolve()
    if is_own and name != HISTORY:
        raise ValueError(
            f"{name}= is the run's own log {own_log}, which the run would resume and add to. Give "
            "this run a log with another path."
        )
    return is_own


class Reader:
    """Reads the argument ``name``. The codes that it gives may lie outside the space."""

    def __init__(self, request: Request, name: str, notes: list[str]) -> None:
        self._request = request
        self._space = request.space
        self._name = name
        self._notes = notes
        self._trusts_scores = name != RELATED

    def read(self, given: Any) -> list[Known]:
        known = []
        for part in parts_of(given, self._name, self._is_an_option):
            # The start reads its own log anyway.
            if not is_log_of_this_run(part, self._request.options.log, self._name):
                known += self._read_part(part)
        return known

    def _is_an_option(self, item: Any) -> bool:
        choices = [each for each in self._space.variables if isinstance(each, Choice)]
        return any(choice.position(item) is not None for choice in choices)

    def _read_part(self, part: Any) -> list[Known]:
        if isinstance(part, str | os.PathLike):
            path = as_path(self._name, part)
            if is_log(path):
                return self._without_failures(self._read_log(path))
            return self._read_table(path)
        if isinstance(part, Report):
            return self._without_failures(self._read_report(part))
        if isinstance(part, Table) or self._has_columns(part):
            return self._read_table(part)

        objective = self._request.objective
        if are_arrays(part) or self._are_flat_arrays(part):
            widths = objective.widths if self._trusts_scores else Widths()
            require_shapes(part, self._name, len(self._space.variables), widths)
        is_one = partial(is_one_point, self._space)
        solutions = solutions_in(part, self._name, is_one, objective.signs)
        if self._name != INCLUDE and solutions and all(map(_is_a_tables_row, solutions)):
            return self._read_table([solution.row for solution in solutions])
        return self._coded(solutions)

    def _are_flat_arrays(self, part: Any) -> bool:
        """Tell whether it was meant as arrays, since one column cannot be all the variables."""
        if not has_only_keys_of_arrays(part) or "X" in (self._space.names or ()):
            return False
        return len(self._space.variables) > 1 and is_row(part["X"])

    def _has_columns(self, part: Any) -> bool:
        """Tell whether it is a DataFrame or a dict of columns, to be read as a table."""
        if is_data_frame(part):
            return self._name != INCLUDE or not self._holds_designs(part)
        if not isinstance(part, Mapping) or are_arrays(part) or self._are_flat_arrays(part):
            return False
        if self._name == INCLUDE and "F" not in part:  # one point, whose options may be lists
            return False
        return len(part) > 0 and all(map(is_row, part.values()))

    def _holds_designs(self, frame: Any) -> bool:
        """In ``include``, a DataFrame of the variables gives points, whatever else it holds."""
        names = self._space.names
        labels = list(frame.columns)
        has_scores = any(label in labels and label not in (names or ()) for label in ("F", "F0"))
        if not has_scores or len(labels) == len(self._space.variables):
            return True
        if not all(name in labels for name in names or range(len(self._space.variables))):
            return False
        self._notes.append(
            "the scores in the DataFrame of include= were not used. To trust them, pass it "
            "through read_table"
        )
        return True

    def _read_table(self, source: Any) -> list[Known]:
        needs_scores = self._name == HISTORY
        table = source
        if not isinstance(source, Table):
            table = unlabelled(source, self._space, needs_scores=needs_scores)
        objective = self._request.objective
        known = table_history(table, self._space, objective, self._notes, needs_scores=needs_scores)
        return self._without_failures(known)

    def _read_log(self, path: Path) -> list[Known]:
        log = Log(path)
        points = PointFormat(self._space)
        self._require_fit(log.signature, log.name, points)
        return log.as_history(log.entries, points)

    def _read_report(self, report: Report) -> list[Known]:
        if IN_GENES in (report._subject or ()):
            raise ValueError(
                f"{self._name} is a report of individuals whose genes are not the start's "
                "variables. Pass the path of its log instead."
            )
        stored = ProblemSignature.from_dict(report._subject)
        # A report's objectives are minimised, so only two hosts that have signs can disagree.
        if not stored.negated or self._request.objective.signs is None:
            stored = stored._replace(negated=None)
        points = PointFormat(self._space)
        self._require_fit(stored, "The report", points)

        evaluations = report._evaluations()
        is_from_a_log = bool(stored.variables)
        if is_from_a_log:
            return [Known(np.array(points.from_json(x)), score) for x, score in evaluations]
        return self._coded([Solution(x, score, None) for x, score in evaluations], any_option=True)

    def _require_fit(self, stored: ProblemSignature, where: str, points: PointFormat) -> None:
        signature = self._request.objective.signature(points)
        advice = f"Leave it out of {self._name}=."
        if not self._trusts_scores:
            stored = stored.of_designs(self._space.names)
        signature.require_same(stored, where, advice, exactly=False)

    def _coded(self, solutions: Sequence[Solution], *, any_option: bool = False) -> list[Known]:
        for i, solution in enumerate(solutions):
            if solution.score is None and self._name == HISTORY:
                raise ValueError(
                    f"history, row {i} has no score. Pass evaluated individuals, arrays, a report, "
                    "a log's path, or a table. Points without scores belong in include=."
                )
        rows = [solution.row for solution in solutions]
        any_option |= self._name != INCLUDE
        codes = read_rows(self._space, rows, self._name, any_option=any_option)
        pairs = zip(codes, solutions, strict=True)
        return [Known(code, solution.score, solution.source) for code, solution in pairs]

    def _without_failures(self, known: list[Known]) -> list[Known]:
        """A history keeps its failures, so that they are not tried again. No member needs them."""
        if self._name == HISTORY:
            return known
        readable = [each for each in known if not np.isnan(each.code).any()]
        return [each for each in readable if each.score is None or each.score.is_informative]


def _is_a_tables_row(solution: Solution) -> bool:
    return isinstance(solution.row, Mapping) and solution.score is None
