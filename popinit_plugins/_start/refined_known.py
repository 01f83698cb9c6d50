"""Known solutions for a refined start, whose members no space describes."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._evaluation.generators import undisturbed
from .._log.lines import as_path
from .._log.log import Log
from .._log.members import is_written_whole
from .._log.records import CHECKS, Entry
from .._refined.forms import MISFIT, is_one_like, shaped_like
from .._refined.program import Candidate, Program
from .choosing import choose_among
from .known import parts_of
from .report import Report
from .solutions import INFEASIBLE, Solution, solutions_in


def read_include(program: Program, include: Any, n: int, notes: list[str]) -> list[Candidate]:
    """Return up to ``n`` distinct known solutions, as members."""
    if include is None:
        return []
    example = program.example()
    distinct: dict[object, Candidate] = {}
    for candidate in _candidates(
        program, example, _solutions(program, example, include, "include"), "include"
    ):
        key = program.key(candidate.member)
        if key not in distinct or distinct[key].score is None:
            distinct[key] = candidate
    known = list(distinct.values())
    return [known[row] for row in choose_among([each.score for each in known], n, notes)]


def read_history(
    program: Program, history: Any, logged: Sequence[Entry], notes: list[str]
) -> list[Candidate]:
    """Return the members of ``history``, and those of the ``logged`` entries that can be read."""
    if history is None and not logged:
        return []
    # A history must not change the draws, or naming a run's own log would make it another run.
    with undisturbed(program.rng):
        example = program.example()
        candidates = []
        for part in parts_of(history):
            solutions = _solutions_of_history(program, example, part)
            candidates += _scored(_candidates(program, example, solutions, "history"))
        if is_written_whole(example):
            candidates += _readable(program, example, _solutions_in_log(logged))
        valid = [each for each in candidates if program.is_valid(each.member)]

    if len(valid) < len(candidates):
        n_invalid = len(candidates) - len(valid)
        notes.append(f"{n_invalid:,} members of the history break the bounds or the repair")
    return valid


def _solutions(program: Program, example: Any, given: Any, name: str) -> list[Solution]:
    return solutions_in(given, name, partial(is_one_like, example), program.objective.signs)


def _solutions_of_history(program: Program, example: Any, part: Any) -> list[Solution]:
    if not isinstance(part, (str, os.PathLike, Report)):
        solutions = _solutions(program, example, part, "history")
        return [each for each in solutions if each.score is not INFEASIBLE]
    if not isinstance(part, Report) and _is_own_log(program, as_path("history", part)):
        return []  # the start reads that anyway
    if not is_written_whole(example):
        raise ValueError(
            "A log or a report holds such members only as they print, so they cannot be made "
            "again from it. Pass the earlier population as history=."
        )
    if isinstance(part, Report):
        return [Solution(x, score, None) for x, score in part._evaluations()]

    log = Log(part)
    advice = "Leave it out of history=."
    program.objective.signature().require_same(log.signature, log.name, advice, exactly=False)
    return _solutions_in_log(log.believed(log.entries))


def _is_own_log(program: Program, path: Path) -> bool:
    own_log = None if program.run is None else program.run.options.log
    return own_log is not None and own_log.resolve() == path.resolve()


def _solutions_in_log(entries: Iterable[Entry]) -> list[Solution]:
    telling = [each for each in entries if each.stage != CHECKS and each.score.is_informative]
    return [Solution(entry.evaluated, entry.score, None) for entry in telling]


def _candidates(
    program: Program, example: Any, solutions: Sequence[Solution], name: str
) -> list[Candidate]:
    candidates = []
    for i, (row, score, source) in enumerate(solutions):
        try:
            is_taken_whole = hasattr(row, "fitness") and hasattr(example, "fitness")
            genes = row if is_taken_whole else shaped_like(example, copy.deepcopy(row))
        except MISFIT:
            raise ValueError(
                f"{name}, row {i} must be like the {program.generator_name}'s members, such as "
                f"{example!r:.80}, got {row!r:.80}."
            ) from None
        candidates.append(program.candidate(genes, None if score is INFEASIBLE else score, source))
    return candidates


def _readable(program: Program, example: Any, solutions: Sequence[Solution]) -> list[Candidate]:
    """Return those of another run's members that this program could have made."""
    candidates = []
    for solution in solutions:
        try:
            candidates += _candidates(program, example, [solution], "the log")
        except ValueError:
            continue
    return [candidate for candidate in candidates if candidate.score is not None]


def _scored(candidates: list[Candidate]) -> list[Candidate]:
    for i, candidate in enumerate(candidates):
        if candidate.score is None:
            raise ValueError(
                f"history, row {i} has no score that fits this problem. Pass evaluated "
                "individuals, a report or a log's path. Points without scores belong in include=."
            )
    return candidates
