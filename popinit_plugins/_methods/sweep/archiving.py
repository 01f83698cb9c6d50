"""The only code of Sweep that evaluates. It puts the results in the archive."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._evaluation.scorer import Scorer
from ..._scores import Scores
from ..._space import Indices, Mask, Points
from .archive import Archive
from .outputs import sure_penalties

logger = logging.getLogger("popinit_plugins.sweep")

MakePoints = Callable[[Indices], Points]
"""Returns some rows of a request, which may be too large to hold at once."""

_NEAR_COPY = 2e-3
"""Of a run of points this close together, as finite differences are, the first is archived."""
_WHOLE_REQUEST = 10**5
"""Of a request with more numbers than this, only the best points are archived."""
_GROWTH = 1.2
"""Penalties are looked for whenever the archive has grown by this factor."""


class ArchivingScorer:
    """Evaluates requests in rounds of ``batch`` points, and archives what is worth the room.

    Attributes
    ----------
    near_copies
        Up to ``n`` points that were paid for and not archived. They are members of last resort.
    """

    def __init__(self, scorer: Scorer, archive: Archive, batch: int, n: int, d: int) -> None:
        self.near_copies: list[Points] = []
        self._scorer = scorer
        self._archive = archive
        self._batch = batch
        self._n = n
        self._d = d
        self._size_at_last_look = 0

    def add_earlier_results(self) -> None:
        """Archive the known solutions and the history."""
        U, scores = self._scorer.earlier()
        self._archive.add(U, scores)

    def evaluate(self, count: int, make: MakePoints, label: str, *, is_search: bool) -> Scores:
        """Return the scores of a request of ``count`` points.

        An optimum often lies on a rule, so a search asks for the nearest valid points.
        """
        score = partial(self._scorer.score_lazily, stage=label, nearest=is_search)
        if self._batch == 1 or count <= self._batch:
            return score(count, make)
        rounds = []
        for first in range(0, count, self._batch):
            size = min(self._batch, count - first)
            rounds.append(score(size, partial(_from, make, first)))
        return Scores.joined(rounds)

    def take_in(self, make: MakePoints, scores: Scores) -> Points:
        """Archive what is worth the room of an evaluated request, and return all its outputs."""
        rows = np.arange(len(scores))
        if len(rows) > 1:
            is_kept = self._worth_keeping(make, scores)
            if not is_kept.all():
                room = self._n - len(self.near_copies)
                self.near_copies.extend(make(rows[~is_kept][:room]))
            rows = rows[is_kept]
        self._archive.add(make(rows), scores[rows])
        return self._archive.outputs_of(scores)

    def _worth_keeping(self, make: MakePoints, scores: Scores) -> Mask:
        is_kept = np.zeros(len(scores), bool)
        if len(scores) * self._d < _WHOLE_REQUEST:
            U = make(np.arange(len(scores)))
            from_the_last = np.abs(np.diff(U, axis=0, prepend=np.inf)).max(axis=1)
            is_kept = from_the_last > _NEAR_COPY
        if not is_kept.all():
            n_obj = scores.F.shape[1]
            is_kept[scores.ranking()[:n_obj]] = True
        return is_kept

    def find_penalties_if_grown(self) -> None:
        if len(self._archive) > _GROWTH * self._size_at_last_look:
            self.find_penalties()

    def find_penalties(self) -> None:
        """Have a constant that stands for a failure counted as one."""
        self._size_at_last_look = len(self._archive)
        if self._archive.blind:
            return
        _, scores = self._archive.unsorted()
        values = np.hstack([scores.F, scores.G]).clip(-1e300, 1e300)
        penalties = sure_penalties(values, self._archive.n_obj)
        if not penalties:
            return
        logger.info("Taken for a failure: %s", ", ".join(f"{value:g}" for _, value in penalties))
        self._scorer.take_for_failure(penalties)
        self._archive.rescore(self._scorer.scores_of(scores.ids))


def _from(make: MakePoints, first: int, rows: Indices) -> Points:
    return make(first + rows)
