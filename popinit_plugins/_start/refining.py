"""From a request for a refined start to its members and its report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._checks import MAX_POINTS, require_integer, require_within_limit, warn
from .._evaluation.limits import Limits
from .._refined.program import Candidate, Program
from .._refined.search import Search, ranked
from .._scores import WORST, Score, Scores
from .known import surplus_note
from .report import Report, points_as_array, report_of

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
    known: Sequence[Candidate],
    *,
    budget: int | None,
    run: Limits,
    subject: dict[str, Any] | None = None,
) -> tuple[list[Any], Report]:
    """Return up to ``n`` distinct members, and the report.

    An error that ends the start carries the report so far.
    """
    label = "Refined()" if budget is None else f"Refined(budget={budget})"
    climbs = budget is not None or not _is_long(n, run)
    search = Search(program, n, _own_limits(n, budget, run), climbs)
    if len(known) > n:
        search.notes.append(surplus_note(len(known), n, any(each.score for each in known)))
        known = _best_or_spread(known, n)
    try:
        members = search.run(known)
    except BaseException as error:
        with suppress(AttributeError, TypeError):  # an exception may refuse new attributes
            error.report = _report(label, program, search, 0, subject)  # type: ignore[attr-defined]
        raise

    n_failed = sum(each.score is not None and not each.score.is_informative for each in members)
    if n_failed:
        warn(f"{n_failed} of the {n} members failed to evaluate, and no others were found.")
    n_known = len(set(known) & set(members))
    return [each.member for each in members], _report(label, program, search, n_known, subject)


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


def _best_or_spread(known: Sequence[Candidate], n: int) -> list[Candidate]:
    """Return the best of those with scores, and then evenly spaced ones of the others."""
    chosen = ranked(each for each in known if each.score is not None)[:n]
    unscored = [each for each in known if each.score is None]
    places = np.linspace(0, len(unscored) - 1, n - len(chosen)).round().astype(int)
    return chosen + [unscored[place] for place in places]


def _report(
    label: str, program: Program, search: Search, n_known: int, subject: dict[str, Any] | None
) -> Report:
    each_score = [candidate.score or Score() for candidate in search.evaluated]
    scores = Scores.collect(range(len(each_score)), each_score, None)
    X = points_as_array([program.shown(candidate.member) for candidate in search.evaluated])
    return report_of(
        label,
        scores,
        each_score,
        search.stages,
        n_known=n_known,
        n_logged=program.n_logged,
        notes=tuple(search.notes),
        X=X,
        _kept=(X, scores.F, scores.G, scores.H, [score.extra for score in each_score]),
        _subject=subject,
    )
