"""Trying the designs of a related problem: a few first, and more only if they beat fresh points."""

from __future__ import annotations

from ..._evaluation.scorer import Scorer, note_on_related
from ..._scores import Scores
from .archiving import ArchivingScorer
from .protocol import Situation

_FIRST = 3
_FRESH = 5
_MOST = 8
_SHARE = 0.5
"""The trial takes no more than this share of the allowance."""


def try_related(scorer: Scorer, archiving: ArchivingScorer, situation: Situation) -> int:
    """Score and archive some of the designs. Return how many were of no use."""
    room = int(_SHARE * situation.left)
    n_first = min(situation.whole_rounds(_FIRST), len(scorer.related), room // 2)
    if n_first <= 0:
        return 0
    first = _score(scorer, archiving, slice(n_first))

    U = situation.spread(min(situation.whole_rounds(_FRESH), room - n_first))
    fresh = archiving.evaluate(len(U), U.__getitem__, "spread", is_search=True)
    archiving.take_in(U.__getitem__, fresh)
    if not first.mostly_beat(fresh):
        scorer.notes.append(note_on_related(n_first, have_helped=False))
        return n_first

    n_more = min(situation.whole_rounds(_MOST - n_first), room - n_first - len(U))
    n_tried = min(n_first + max(n_more, 0), len(scorer.related))
    if n_tried > n_first:
        _score(scorer, archiving, slice(n_first, n_tried))
    scorer.notes.append(note_on_related(n_tried, have_helped=True))
    return 0


def _score(scorer: Scorer, archiving: ArchivingScorer, rows: slice) -> Scores:
    scores = scorer.score_related(rows)
    archiving.take_in(scorer.related[rows].__getitem__, scores)
    return scores
