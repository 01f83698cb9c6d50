"""Reading ``include`` and ``history``."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from .._evaluation.log import Log
from .._evaluation.objective import Known
from .._evaluation.repair import Repairer
from .._evaluation.scores import Score
from .._space import keys_of
from .._space.values import encode, fitted, read_rows
from .report import Report
from .request import Request
from .result import Start
from .solutions import Solution, solutions_in, with_score_columns


def read_include(request: Request) -> list[Known]:
    if (include := request.options.include) is None:
        return []
    solutions = solutions_in(include, "include", request.space, request.objective.signs)
    codes = encode(request.space, [solution.row for solution in solutions], "include")
    known = [Known(code, s.score, s.source) for code, s in zip(codes, solutions, strict=True)]
    for i, solution in enumerate(known):
        _require_objectives(request, solution.score, f"include, row {i}")
    return known


def admit(request: Request, include: Sequence[Known], repair: Repairer) -> dict[bytes, Known]:
    """The distinct known solutions. One with a score stays as it is; any other is repaired."""
    known: dict[bytes, Known] = {}
    for i, (code, score, source) in enumerate(include):
        if score is not None:
            score = request.objective.adopt(code, score, afresh=True)
        if score is None and np.isnan(code := repair(code[None])[0])[0]:
            raise ValueError(f"include, row {i}: the repair gives no finite point for it.")
        key = keys_of(code[None])[0]
        if key not in known or known[key].score is None:
            known[key] = Known(code, score)
            request.objective.remember(code, source)
    if len(known) > request.n:
        raise ValueError(
            f"include holds {len(known)} solutions, but the population has only {request.n} "
            f"members. Pass at most {request.n}, or pass scored ones as history=."
        )
    return known


def read_history(request: Request) -> list[Known]:
    """All of ``history``, which may be a list of reports, tables and logs."""
    given = request.options.history
    if isinstance(given, Iterator):
        given = list(given)
    whole = (str, os.PathLike, Report, Start)
    several = isinstance(given, (list, tuple)) and any(
        isinstance(part, whole) or hasattr(part, "itertuples") for part in given
    )
    parts = given if several else [] if given is None else [given]
    return [known for part in parts for known in _read_part(request, part)]


def _read_part(request: Request, given: object) -> list[Known]:
    space, signs = request.space, request.objective.signs
    if isinstance(given, (str, os.PathLike)):
        with closing(Log(given, space, signs, write=False)) as log:
            return log.history
    if isinstance(given, Report):
        solutions = [Solution(x, score, None) for x, score in given._evaluations()]
    else:
        solutions = solutions_in(given, "history", space, signs)
        solutions = [with_score_columns(solution, space, signs) for solution in solutions]
    if unscored := [i for i, solution in enumerate(solutions) if solution.score is None]:
        raise ValueError(
            f"history, row {unscored[0]} has no score. Pass evaluated individuals, a report, a "
            "log's path, or a DataFrame with the scores in F or F0, F1, ... and G0, G1, ... "
            "Points without scores belong in include=."
        )
    codes = read_rows(space, [solution.row for solution in solutions], "history", any_option=True)
    return [Known(code, s.score, s.source) for code, s in zip(codes, solutions, strict=True)]


def usable_history(request: Request, history: Sequence[Known]) -> list[Known]:
    """The points that are in the space, with scores that fit the problem."""
    if not history:
        return []
    codes, wrong = fitted(request.space, np.array([known.code for known in history]))
    usable = []
    for i in np.flatnonzero(~wrong.any(axis=1) & ~request.space.broken_rule(codes)[0]).tolist():
        _, score, source = history[i]
        assert score is not None
        if score.failed:
            score = Score(error=score.error or "NaN in the history")
        else:
            _require_objectives(request, score, f"history, row {i}")
            if (score := request.objective.adopt(codes[i], score, afresh=False)) is None:
                raise ValueError(
                    f"history, row {i} does not carry a value for each of the problem's "
                    "constraints. Pass the points as include= to have them evaluated."
                )
        request.objective.remember(codes[i], source)
        usable.append(Known(codes[i], score))
    return usable


def _require_objectives(request: Request, score: Score | None, where: str) -> None:
    if score is not None and request.objective.n_obj not in (None, len(score.F)):
        raise ValueError(
            f"{where} carries {len(score.F)} objective values, but the problem has "
            f"{request.objective.n_obj}. Pass the variables alone, as include=, to have them "
            "evaluated."
        )
