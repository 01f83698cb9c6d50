"""From a request for a refined start to its members and its report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np

from .._checks import MAX_POINTS, require_integer, require_within_limit, warn
from .._evaluation.limits import Limits
from .._refined.program import Candidate, Program
from .._refined.search import Course, Search
from .._scores import WORST, Score, Scores
from .refined_known import read_history, read_include, read_related
from .refined_log import LABEL, Setting, note_early_end, take_up
from .report import Report, attach_to, note_if_unpaid, points_as_array, report_of

_SHARE_OF_THE_RUN = 0.5
_SHARE_OF_THE_GENERATIONS = 0.25
"""The start's cost comes on top of a number of generations, so it takes less of those."""
_POPULATIONS = 5
"""The default allowance if nothing says how long the run is."""
_MOST_POPULATIONS = 10
_LONG_RUN = 50
_POPULATIONS_IN_A_LONG_RUN = 2
"""In a run of more than `_LONG_RUN` populations, a climb costs more diversity than it gains, so
the start only draws."""


def check_budget(budget: int | None) -> None:
    if budget is not None:
        require_integer("budget", budget)
        require_within_limit("budget", budget, "evaluations", MAX_POINTS, "Use fewer.")


def refine(
    program: Program,
    n: int,
    *,
    budget: int | None,
    run: Limits,
    include: Any,
    history: Any,
    related: Any,
) -> tuple[list[Candidate], Report]:
    """Return up to ``n`` distinct members, and the report.

    An error that ends the start carries the report so far.
    """
    label = f"{LABEL}()" if budget is None else f"{LABEL}(budget={budget})"
    notes: list[str] = []
    known = read_include(program, include, n, notes)
    designs = read_related(program, related, n, notes)
    setting = _wanted_setting(program, n, budget, run)

    record = None if program.run is None else program.run.record
    if record is not None:
        logged_setting = take_up(record, program, label, n, known, setting)
        setting = logged_setting or setting
        if logged_setting is None:
            record = None
    logged = [] if record is None else record.entries_of_earlier_runs()
    earlier = read_history(program, history, logged, notes)

    in_stage = nullcontext if record is None or program.run is None else program.run.in_stage
    search = Search(program, n, *setting, in_stage)
    search.notes += notes
    try:
        members = search.run(known, earlier, designs)
    except BaseException as error:
        attach_to(error, _report(label, program, search, [], n_history=len(earlier)), record)
        raise
    n_failed = sum(each.score is not None and not each.score.is_informative for each in members)
    if n_failed:
        warn(f"{n_failed} of the {n} members failed to evaluate, and no others were found.")

    n_known = len(set(known) & set(members))
    report = _report(label, program, search, members, n_known=n_known, n_history=len(earlier))
    program.end_start(earlier, 0 if record is None else record.n_left_behind)
    if record is not None:
        if search.ran_out_of_time:
            note_early_end(record, len(search.evaluated), setting.climbs)
        note_if_unpaid(report, record)
    return members, report


def _wanted_setting(program: Program, n: int, budget: int | None, run: Limits) -> Setting:
    limits = _own_limits(n, budget, run)
    climbs = budget is not None or not _is_long(n, run)
    workers = 1
    if program.run is not None:
        program.run.watch.expect_population(n)
        workers = program.run.steady_workers
    return Setting(Course(int(limits.most), climbs, workers), limits, climbs)


def without_stand_ins(score: Score) -> Score:
    """Return a score with NaN where `SafeEvaluator` or `SafeMap` has marked a failure."""
    if not (np.abs(score.F) == WORST).all():
        return score
    G = np.where(np.equal(score.G, WORST), np.nan, score.G)
    H = np.where(np.equal(score.H, WORST), np.nan, score.H)
    return score._replace(F=np.full(len(score.F), np.nan), G=G, H=H)


def _own_limits(n: int, budget: int | None, run: Limits) -> Limits:
    if budget is None:
        budget = _default_budget(n, run)
    return Limits(run.evaluations, seconds=run.seconds / 2, target=run.target, cap=budget)


def _is_long(n: int, run: Limits) -> bool:
    return _LONG_RUN * n < min(run.evaluations, run.planned) < math.inf


def _default_budget(n: int, run: Limits) -> int:
    share = min(_SHARE_OF_THE_RUN * run.evaluations, n + _SHARE_OF_THE_GENERATIONS * run.planned)
    if share == math.inf:
        return _POPULATIONS * n
    most = _MOST_POPULATIONS * n
    if _is_long(n, run):
        most = _POPULATIONS_IN_A_LONG_RUN * n
    return int(max(n, min(share, most)))


def _report(
    label: str, program: Program, search: Search, members: Sequence[Candidate], **counts: Any
) -> Report:
    member_ids = set(map(id, members))
    is_member = [id(candidate) in member_ids for candidate in search.evaluated]
    shown = [program.shown(candidate.member) for candidate in members]
    each_score = [candidate.score or Score() for candidate in search.evaluated]
    scores = Scores.collect(range(len(each_score)), each_score, None)
    X = points_as_array([program.shown(candidate.member) for candidate in search.evaluated])
    return report_of(
        label,
        scores,
        each_score,
        search.stages,
        n_logged=program.n_logged,
        notes=tuple(search.notes),
        X=X,
        members=points_as_array(shown) if shown else None,
        _member_rows=np.flatnonzero(is_member),
        _kept=(X, scores.F, scores.G, scores.H, [score.extra for score in each_score]),
        _subject=program.objective.signature()._asdict(),
        **counts,
    )
