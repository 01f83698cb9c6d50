"""Which of ``include`` and ``history`` this problem can use, and with what scores."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._evaluation.repair import Repairer, is_unrepaired
from .._log.signature import misfit
from .._scores import Known, Score, Scores, Widths
from .._space import Points, key_of, keys_of
from .._space.distances import distance_coordinates
from .._space.values import in_space, require_inside
from .choosing import choose_among
from .reading import HISTORY, INCLUDE, Reader
from .rearranging import require_free_values
from .request import Request
from .solutions import INFEASIBLE


class History(NamedTuple):
    points: list[Known]
    notes: list[str]
    """Remarks for the report."""


def read_include(request: Request, notes: list[str]) -> list[Known]:
    """Return the known solutions. They also show whether the space suits the program."""
    given = Reader(request, INCLUDE, notes).read(request.include)
    codes = np.array([each.code for each in given]).reshape(-1, len(request.space.variables))
    codes = require_inside(request.space, codes, INCLUDE)
    known = []
    for i, (_, score, source) in enumerate(given):
        if score is INFEASIBLE:
            score = None
        if score is not None:
            _require_objectives(request, score, f"include, row {i}")
        known.append(Known(codes[i], score, source))
    if request.variation is not None and not request.repairs:
        require_free_values(request.space, request.variation, known)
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
    notes: list[str] = []
    return History(Reader(request, HISTORY, notes).read(request.history), notes)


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

    usable = History(_with_means(usable.points, usable.notes), usable.notes)
    n_outside = (~is_inside).sum()
    if n_outside:
        usable.notes.append(
            f"{n_outside:,} points of the history are outside the bounds or options"
        )
    n_broken = (is_inside & ~is_kept).sum()
    if n_broken:
        usable.notes.append(f"{n_broken:,} points of the history break the repair")
    return usable


def _with_means(history: list[Known], notes: list[str]) -> list[Known]:
    """Give every row of a design that has several scores their mean."""
    keys = keys_of(np.array([known.code for known in history])) if history else []
    if len(set(keys)) == len(keys):
        return history
    scores_by_key: dict[bytes, list[Score]] = defaultdict(list)
    for key, (_, score, _) in zip(keys, history, strict=True):
        if score is not None and not score.failed:
            scores_by_key[key].append(score)

    means = {}
    for key, scores in scores_by_key.items():
        values = {np.hstack(score[:3]).tobytes() for score in scores}
        if len(values) > 1 and len(set(map(len, values))) == 1:
            each = Scores.collect(range(len(scores)), scores, None)
            F, G, H = (values.mean(axis=0) for values in (each.F, each.G, each.H))
            means[key] = scores[-1]._replace(F=F, G=G, H=H)
    if means:
        notes.append(f"{len(means):,} designs of the history have several scores, and got the mean")
    pairs = zip(keys, history, strict=True)
    return [known._replace(score=means.get(key, known.score)) for key, known in pairs]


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
