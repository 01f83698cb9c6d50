"""What a start remembers: every score, and the points themselves up to a size."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .._scores import Score, Scores, Widths
from .._space import Indices, Points

MAX_KEPT_VALUES = 2_000_000
"""Beyond this many numbers, only the better points are kept. That keeps a large pool small."""

Penalty = tuple[int, float]
"""A value that stands for a failure, with its column among F and then G."""


class Store:
    """Scores under a key made from the point. Others read its attributes, and never write them.

    Attributes
    ----------
    scores
        Every score that was added. A score's position here is its *id*.
    ids
        The id of each point's last score, by the point's key.
    codes
        The points that are kept, by id.
    """

    def __init__(self, n_variables: int, n_members: int, widths: Widths) -> None:
        self.scores: list[Score] = []
        self.ids: dict[bytes, int] = {}
        self.codes: dict[int, Points] = {}
        self.widths = widths
        self.penalties: list[Penalty] = []
        self._barred: set[int] = set()
        self._n_variables = n_variables
        self._most_points = max(MAX_KEPT_VALUES // n_variables, 4 * n_members)

    def add(self, key: bytes | None, code: Points | None, score: Score) -> int:
        """Add a score, and return its id. Without a ``key``, it is no point's last score."""
        self.widths = self.widths.including(score)
        new_id = len(self.scores)
        self.scores.append(score)
        if key is not None:
            self.ids[key] = new_id
        if code is not None:
            self.codes[new_id] = code
        if len(self.codes) > self._most_points:
            self._keep_the_better_half()
        return new_id

    def _keep_the_better_half(self) -> None:
        best = self.ranked()[: self._most_points // 2]
        # The copies let go of the large arrays that the points are rows of.
        self.codes = {i: self.codes[i].copy() for i in sorted(best.tolist())}

    def bar(self, ids: Iterable[int]) -> None:
        """Keep points from becoming members, since today's bounds or repair rule them out."""
        self._barred.update(ids)

    def take_for_failure(self, penalties: Iterable[Penalty]) -> None:
        """Let `collect` give NaN for these values from now on."""
        for penalty in penalties:
            if penalty not in self.penalties:
                self.penalties.append(penalty)

    def recall(self, key: bytes) -> Score | None:
        if key not in self.ids:
            return None
        return self.scores[self.ids[key]]

    def collect(self, ids: Sequence[int]) -> Scores:
        """Return the scores as a search sees them, with NaN for each penalty."""
        scores = self.as_returned(ids)
        columns = [*scores.F.T, *scores.G.T] if self.penalties else []
        for column, value in self.penalties:
            values = columns[column]
            values[values == value] = np.nan
        return scores

    def as_returned(self, ids: Sequence[int]) -> Scores:
        return Scores.collect(ids, [self.scores[i] for i in ids], self.widths)

    def points(self, ids: Sequence[int]) -> Points:
        return np.array([self.codes[i] for i in ids]).reshape(-1, self._n_variables)

    def eligible(self, ids: Iterable[int]) -> list[int]:
        """Return those of the ids whose points may become members, each once."""
        return [i for i in dict.fromkeys(ids) if i in self.codes and i not in self._barred]

    def ranked(self, among: Iterable[int] | None = None) -> Indices:
        """Return the ids of the eligible points that did not fail, best first."""
        scores = self.collect(self.eligible(self.codes if among is None else among))
        order = scores.ranking()
        return scores.ids[order[~scores.failed[order]]]
