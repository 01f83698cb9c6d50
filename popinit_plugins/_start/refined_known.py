"""Known solutions for a refined start, whose members no space describes."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from .._evaluation.generators import undisturbed
from .._log.lines import as_path
from .._log.log import Log, is_log
from .._log.members import is_written_whole
from .._log.records import CHECKS, Entry
from .._refined.forms import MISFIT, is_one_like, shaped_like
from .._refined.program import Candidate, Program
from .._scores import Widths
from .._tables.table import Table
from .arrays import are_arrays, require_shapes
from .choosing import choose_among
from .reading import HISTORY, INCLUDE, RELATED, is_log_of_this_run, is_stored, parts_of
from .related import MOST_TRIED, worth_trying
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
        solutions = _solutions(program, example, history, HISTORY)
        candidates = _scored(_candidates(program, example, solutions, HISTORY))
        if is_written_whole(example):
            candidates += _readable(program, example, _solutions_in_log(logged))
        valid = [each for each in candidates if program.is_valid(each.member)]

    if len(valid) < len(candidates):
        n_invalid = len(candidates) - len(valid)
        notes.append(f"{n_invalid:,} members of the history break the bounds or the repair")
    return valid


def read_related(program: Program, related: Any, n: int, notes: list[str]) -> list[Candidate]:
    """Return the best members of a related problem's run, without their scores."""
    if related is None:
        return []
    with undisturbed(program.rng):
        example = program.example()
        solutions = _solutions(program, example, related, RELATED)
        designs = [Solution(each.row, None, each.source) for each in solutions]
        candidates = _candidates(program, example, designs, RELATED)
        valid = [row for row, each in enumerate(candidates) if program.is_valid(each.member)]
    if len(valid) < len(candidates):
        n_invalid = len(candidates) - len(valid)
        notes.append(f"{n_invalid:,} designs of related= break the bounds or the repair")
    scores = {row: solutions[row].score for row in valid}
    count = min(MOST_TRIED, max(n // 2, 1))
    rows = worth_trying(scores, lambda row: program.key(candidates[row].member), count)
    if not rows:
        notes.append("related= holds no design that can be tried")
    return [candidates[row] for row in rows]


def _solutions(program: Program, example: Any, given: Any, name: str) -> list[Solution]:
    solutions = []
    is_a_member = name == INCLUDE and isinstance(example, str) and isinstance(given, str)
    for part in parts_of(given, name):
        if is_stored(part) and not is_a_member:
            solutions += _stored(program, example, part, name)
            continue
        if are_arrays(part):
            require_shapes(part, name, None, Widths())
        solutions += solutions_in(
            part, name, partial(is_one_like, example), program.objective.signs
        )
    if name == INCLUDE:
        return solutions
    return [each for each in solutions if each.score is not INFEASIBLE]


def _stored(program: Program, example: Any, part: Any, name: str) -> list[Solution]:
    own_log = None if program.run is None else program.run.options.log
    if is_log_of_this_run(part, own_log, name):
        return []  # the start reads that anyway
    is_a_table = isinstance(part, Table)
    if is_a_table or not (isinstance(part, Report) or is_log(as_path(name, part))):
        raise ValueError(
            f"A refined start has no variables for a table's columns. Pass {name}= as individuals, "
            "arrays, a report or a log."
        )
    if not is_written_whole(example):
        raise ValueError(
            "A log or a report holds such members only as they print, so they cannot be made "
            f"again from it. Pass the earlier population as {name}=."
        )
    if isinstance(part, Report):
        evaluations = part._evaluations()
        return [Solution(x, s, None) for x, s in evaluations if name == HISTORY or s.is_informative]

    log = Log(as_path(name, part))
    if name != RELATED:
        advice = f"Leave it out of {name}=."
        program.objective.signature().require_same(log.signature, log.name, advice, exactly=False)
    return _solutions_in_log(log.believed(log.entries))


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
