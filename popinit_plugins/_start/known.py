"""Reading ``include`` and ``history``."""

from __future__ import annotations

import os
from collections.abc import Container, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._evaluation.repair import Repairer, is_unrepaired
from .._log.lines import as_path
from .._log.log import Log, is_log
from .._log.points import PointFormat
from .._log.signature import ProblemSignature, misfit
from .._scores import Known, Score, Widths
from .._space import Points, key_of, keys_of
from .._space.distances import distance_coordinates
from .._space.values import encode, in_space, read_rows
from .._tables.history import table_history, unlabelled
from .._tables.table import Table
from .choosing import choose_among
from .rearranging import require_free_values
from .report import IN_GENES, Report
from .request import Request
from .result import Start
from .solutions import INFEASIBLE, Solution, is_data_frame, is_one_point, listed, solutions_in

_ADVICE = "Leave it out of history=."


class History(NamedTuple):
    points: list[Known]
    notes: list[str]
    """Remarks for the report."""
    from_tables: Sequence[Known] = ()
    """The points that came from tables, in which nothing says whether a column is maximised."""


def read_include(request: Request) -> list[Known]:
    """Return the known solutions. They also show whether the space suits the program."""
    known = _known_in(request)
    if request.variation is not None and not request.repairs:
        require_free_values(request.space, request.variation, known)
    return known


def _known_in(request: Request) -> list[Known]:
    if request.include is None:
        return []
    solutions = solutions_in(
        request.include, "include", partial(is_one_point, request.space), request.objective.signs
    )
    codes = encode(request.space, [solution.row for solution in solutions], "include")
    known = []
    for i, (code, solution) in enumerate(zip(codes, solutions, strict=True)):
        score = None if solution.score is INFEASIBLE else solution.score
        if score is not None:
            _require_objectives(request, score, f"include, row {i}")
        known.append(Known(code, score, solution.source))
    return known


def admit(
    request: Request, include: Sequence[Known], repair: Repairer, notes: list[str]
) -> dict[bytes, Known]:
    """Return up to ``n`` distinct known solutions. Those without a score are repaired."""
    known: dict[bytes, Known] = {}
    for i, (code, score, source) in enumerate(include):
        if score is not None:
            _keep_source(request, code, source)  # the constraints may read its attributes
            score = request.objective.adopt(code, score, afresh=True)
        if score is None:
            code = _repaired(code, repair, f"include, row {i}")
        key = key_of(code)
        if key not in known or known[key].score is None:
            known[key] = Known(code, score)
            _keep_source(request, code, source)
    keys = list(known)

    def coordinates(rows: list[int]) -> Points:
        U = request.space.to_unit(np.array([known[keys[row]].code for row in rows]))
        return distance_coordinates(request.space, U)

    rows = choose_among([each.score for each in known.values()], request.n, notes, coordinates)
    return {keys[row]: known[keys[row]] for row in rows}


def _repaired(code: Points, repair: Repairer, where: str) -> Points:
    repaired = repair(code[None])
    if is_unrepaired(repaired)[0]:
        reason = repair.refusal or "the repair gives no finite point for it."
        raise ValueError(f"{where}: {reason}")
    return repaired[0]


def _keep_source(request: Request, code: Points, source: Any) -> None:
    if request.keep_source is not None:
        request.keep_source(code, source)


def read_history(request: Request) -> History:
    """Read all of ``history``, which may be a list of reports, tables and logs."""
    from_tables: list[Known] = []
    history = History([], [], from_tables)
    for part in parts_of(request.history):
        if _is_own_log(request, part):  # the start reads that anyway
            continue
        if _is_a_table(part):
            points = _read_table(request, part, history.notes)
            from_tables.extend(points)
        else:
            points = _read_part(request, part, history.notes)
        history.points.extend(points)
    return history


def _is_own_log(request: Request, part: Any) -> bool:
    if not isinstance(part, (str, os.PathLike)):
        return False
    path = as_path("history", part)
    own_log = request.options.log
    return isinstance(own_log, Path) and own_log.resolve() == path.resolve()


def _is_a_table(part: Any) -> bool:
    if isinstance(part, (str, os.PathLike)):
        return not is_log(as_path("history", part))
    return isinstance(part, Table) or is_data_frame(part)


def parts_of(history: Any) -> Sequence[Any]:
    if history is None:
        return []
    if isinstance(history, Iterator):
        history = listed(history, "history")
    if isinstance(history, (list, tuple)) and any(map(_is_a_whole_history, history)):
        return history
    return [history]


def _is_a_whole_history(item: Any) -> bool:
    return isinstance(item, (str, os.PathLike, Report, Start, Table)) or is_data_frame(item)


def _read_part(request: Request, part: Any, notes: list[str]) -> list[Known]:
    if isinstance(part, (str, os.PathLike)):
        return _read_log(request, as_path("history", part))
    if isinstance(part, Report):
        return _read_report(request, part)
    solutions = solutions_in(
        part, "history", partial(is_one_point, request.space), request.objective.signs
    )
    if solutions and all(map(_is_a_tables_row, solutions)):
        return _read_table(request, [solution.row for solution in solutions], notes)
    return _read_solutions(request, solutions)


def _is_a_tables_row(solution: Solution) -> bool:
    return isinstance(solution.row, Mapping) and solution.score is None


def _read_log(request: Request, path: Path) -> list[Known]:
    log = Log(path)
    points = PointFormat(request.space)
    signature = request.objective.signature(points)
    signature.require_same(log.signature, log.name, _ADVICE, exactly=False)
    return log.as_history(log.entries, points)


def _read_table(request: Request, source: Any, notes: list[str]) -> list[Known]:
    table = source if isinstance(source, Table) else unlabelled(source, request.space)
    return table_history(table, request.space, request.objective, notes)


def _read_report(request: Request, report: Report) -> list[Known]:
    if IN_GENES in (report._subject or ()):
        raise ValueError(
            "history is a report of individuals whose genes are not the start's variables. Pass "
            "the path of its log instead."
        )
    stored = ProblemSignature.from_dict(report._subject)
    # A report's objectives are minimised, so only two hosts that have signs can disagree.
    if not stored.negated or request.objective.signs is None:
        stored = stored._replace(negated=None)
    points = PointFormat(request.space)
    request.objective.signature(points).require_same(stored, "The report", _ADVICE, exactly=False)

    is_from_a_log = bool(stored.variables)
    if is_from_a_log:
        return [Known(np.array(points.from_json(x)), score) for x, score in report._evaluations()]
    solutions = [Solution(x, score, None) for x, score in report._evaluations()]
    return _read_solutions(request, solutions)


def _read_solutions(request: Request, solutions: Sequence[Solution]) -> list[Known]:
    for i, solution in enumerate(solutions):
        if solution.score is None:
            raise ValueError(
                f"history, row {i} has no score. Pass evaluated individuals, a report, a "
                "log's path, or a table. Points without scores belong in include=."
            )
    rows = [solution.row for solution in solutions]
    codes = read_rows(request.space, rows, "history", any_option=True)
    pairs = zip(codes, solutions, strict=True)
    return [Known(code, solution.score, solution.source) for code, solution in pairs]


def usable_history(
    request: Request, history: Sequence[Known], repair: Repairer, own_keys: Container[bytes]
) -> History:
    """Return the points that are in the space and satisfy the repair, with scores that fit.

    Those among ``own_keys`` are left to the log.
    """
    usable = History([], [])
    if not history:
        return usable
    codes, is_inside = in_space(request.space, np.array([known.code for known in history]))
    is_kept = is_inside.copy()
    is_kept[is_inside] = repair.keeps(codes[is_inside])

    keys = keys_of(codes)
    for i in np.flatnonzero(is_kept).tolist():
        _, score, source = history[i]
        assert score is not None
        if keys[i] not in own_keys:
            _keep_source(request, codes[i], source)
        score = _adopted(request, codes[i], score, f"history, row {i}")
        if keys[i] not in own_keys:
            usable.points.append(Known(codes[i], score))

    n_outside = (~is_inside).sum()
    if n_outside:
        usable.notes.append(
            f"{n_outside:,} points of the history are outside the bounds or options"
        )
    n_broken = (is_inside & ~is_kept).sum()
    if n_broken:
        usable.notes.append(f"{n_broken:,} points of the history break the repair")
    return usable


def _adopted(request: Request, code: Points, score: Score, where: str) -> Score:
    """Return a score of the history as this problem would have given it, or refuse it."""
    if not score.is_informative:
        return Score(error=score.error or "NaN in the history")
    _require_objectives(request, score, where)
    adopted = request.objective.adopt(code, score, afresh=False)
    if adopted is None:
        advice = "It needs a value for each of the problem's constraints, and no others."
        raise misfit(f"{where},", score, advice)
    return adopted


def _require_objectives(request: Request, score: Score, where: str) -> None:
    n_obj = request.objective.widths.F
    if not Widths(F=n_obj).fits(score):
        raise ValueError(
            f"{where} carries {len(score.F)} objective values, but the problem has {n_obj}. "
            "Pass the variables alone, as include=, to have them evaluated."
        )
