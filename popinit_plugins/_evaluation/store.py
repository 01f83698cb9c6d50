"""What a start remembers: every score, and the points themselves up to a size."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._space import Indices, Points
from .scores import Score, Scores

MAX_KEPT_VALUES = 2_000_000
"""Beyond this many numbers, only the better points are kept. That keeps a large pool small."""


class Store:
    """Scores under a key made from the point. A point's ``id`` is where its last score stands."""

    def __init__(self, n_variables: int, n_members: int) -> None:
        self.scores: list[Score] = []
        self.ids: dict[bytes, int] = {}
        self.codes: dict[int, Points] = {}
        self.example: Score | None = None
        """The first score with values, which all others must match in shape."""
        self._width = n_variables
        self._room = max(MAX_KEPT_VALUES // n_variables, 4 * n_members)

    def check(self, score: Score) -> None:
        if score.error is None:
            like = self.example = self.example or score
            if (len(score.F), len(score.G), len(score.H)) != tuple(map(len, like[:3])):
                raise ValueError(
                    "Every point must have as many objective and constraint values as the first, "
                    f"{len(like.F)} and {len(like.G) + len(like.H)}, got {len(score.F)} and "
                    f"{len(score.G) + len(score.H)}. That holds for a history or log too."
                )

    def add(self, key: bytes, code: Points | None, score: Score) -> int:
        self.ids[key] = new = len(self.scores)
        self.scores.append(score)
        if code is not None:
            self.codes[new] = code
        if len(self.codes) > self._room:
            best = self.ranked()[: self._room // 2]
            self.codes = {i: self.codes[i].copy() for i in sorted(best.tolist())}
        return new

    def recall(self, key: bytes) -> Score | None:
        return self.scores[self.ids[key]] if key in self.ids else None

    def collect(self, ids: Sequence[int]) -> Scores:
        return Scores.collect(ids, [self.scores[i] for i in ids], self.example)

    def points(self, ids: Sequence[int]) -> Points:
        return np.array([self.codes[i] for i in ids]).reshape(-1, self._width)

    def ranked(self, among: Sequence[int] | None = None) -> Indices:
        """The ids of the points that are kept and did not fail, best first."""
        scores = self.collect(
            [i for i in (self.codes if among is None else among) if i in self.codes]
        )
        order = scores.ranking()
        return scores.ids[order[~scores.failed[order]]]
